"""The tables of `analysis.compare`."""

import numpy as np
import pandas as pd

from analysis.rendering.table import Cell, Rows, Table, number
from analysis.statistics.beyond import FEWEST_INSTANCES
from analysis.statistics.charges import by_machine, geometric_mean, instance_means
from analysis.study import Study
from analysis.tables.advice import advice_tables
from analysis.tables.effects import effects_tables
from analysis.tables.logs import log_tables
from analysis.tables.quality import quality_tables
from analysis.tables.summary import summary_table
from analysis.tables.verdicts import tests_table, verdict_tables
from trackbench.arrays import Indices

_BRACKETS = (0, 1, 10, 100, 1000)
"""Each bracket holds the instances that take at least so many seconds."""
_LUCKY_RATIO = 0.8
_MOST_DRAWS = 5_000


def tables(study: Study) -> list[Table]:
    return [*verdict_tables(study), *evidence(study), *log_tables(study), *advice_tables(study)]


def evidence(study: Study) -> list[Table]:
    machines = by_machine(study.complete)
    found = [summary_table(study, machine, runs) for machine, runs in machines]
    found += quality_tables(study)
    if study.findings:
        found.append(tests_table(study))
    if all(finding.basis == "quality" for finding in study.findings):
        return found + effects_tables(study)  # The rest compare times.
    exact_runs = study.complete[~study.complete["heuristic"]]
    found += [_by_difficulty(study, machine, runs) for machine, runs in by_machine(exact_runs)]
    return found + effects_tables(study) + _two_instances_alone(study, exact_runs)


def _by_difficulty(study: Study, machine: str, runs: pd.DataFrame) -> Table:
    title = study.title("Ratio of time, by difficulty", machine)
    shift = study.options.shift_time
    times = instance_means(runs, "time", shift)
    of_candidates = runs[runs["setting"].isin(study.candidates)]
    is_solvable = of_candidates.groupby("instance")["finished"].any()[times.index]
    slowest = times[study.exact_candidates].max(axis=1)
    brackets = {}
    for least in _BRACKETS:
        is_inside = is_solvable & (slowest >= least - 1e-9)
        if is_inside.any():
            brackets[f"{least} s or more"] = times[is_inside]
    if not brackets:
        return Table(title, ["Setting"], [], ["No run finished."])

    def ratio(setting: str, bracket: pd.DataFrame) -> Cell:
        own = geometric_mean(bracket[setting], shift)
        base = geometric_mean(bracket[study.baseline], shift)
        return number(own / base if base > 0 else None, ".3f")

    rows: Rows = [["(instances)", *map(len, brackets.values())]]
    for setting in times.columns.drop(study.baseline):
        rows.append([setting, *(ratio(setting, bracket) for bracket in brackets.values())])
    note = (
        "A bracket holds the instances that some setting finished and on which the slowest took "
        "that long. Choosing them by the baseline's time alone would flatter every other setting."
    )
    return Table(title, ["Setting", *brackets], rows, [note])


def _two_instances_alone(study: Study, runs: pd.DataFrame) -> list[Table]:
    """Repeat the paper's Table 7 on every pair of instances."""
    if runs["instance"].nunique() < FEWEST_INSTANCES:
        return []
    metric = study.options.metric
    # One run of each, as in the paper: means of replicates would hide the noise.
    single_runs = runs.drop_duplicates(["instance", "setting"])
    costs = instance_means(single_runs, metric, 0.0)
    ratios = costs.div(costs[study.baseline], axis=0).drop(columns=study.baseline)

    first, second = _pairs_of_instances(len(ratios))
    on_first = ratios.to_numpy()[first]
    on_second = ratios.to_numpy()[second]
    gains_on_average = np.sqrt(on_first * on_second) <= _LUCKY_RATIO
    gains_on_each = np.maximum(on_first, on_second) <= _LUCKY_RATIO

    def row(label: str, settings: list[str]) -> list[Cell]:
        """How often any of the settings shows the gain."""
        chosen = ratios.columns.isin(settings)
        shares = [
            gains[:, chosen].any(axis=1).mean() for gains in (gains_on_average, gains_on_each)
        ]
        return [label, *(number(share, ".1%") for share in shares)]

    rows = [row(setting, [setting]) for setting in ratios.columns]
    rivals = [setting for setting in ratios.columns if setting in study.candidates]
    if len(rivals) > 1:
        rows.append(row("(any but the control)", rivals))
    note = (
        f"The share of {len(first):,} pairs of instances on which the "
        f"{metric} would have looked 20% better or more, in one run of each."
    )
    title = study.title("How often two instances alone show a gain of 20%")
    header = ["Setting", "On average over the two", "On each of the two"]
    return [Table(title, header, rows, [note])]


def _pairs_of_instances(count: int) -> tuple[Indices, Indices]:
    """Return the positions of every pair or, if there are too many, of pairs drawn at random."""
    if count * (count - 1) // 2 <= _MOST_DRAWS:
        return np.triu_indices(count, 1)
    random = np.random.default_rng(0)
    first = random.integers(count, size=_MOST_DRAWS)
    second = (first + random.integers(1, count, size=_MOST_DRAWS)) % count
    return first, second
