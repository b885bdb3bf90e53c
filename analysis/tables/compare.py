"""The tables of `analysis.compare`."""

import numpy as np
import pandas as pd

from analysis.rendering.table import Cell, Rows, Table, amount, number
from analysis.statistics.beyond import FEWEST_INSTANCES
from analysis.statistics.charges import geometric_mean, instance_means, tally
from analysis.study import Study
from analysis.tables.effects import effects_tables
from analysis.tables.logs import log_tables
from analysis.tables.spread import weighting
from analysis.tables.verdicts import tests_table, verdict_tables
from trackbench.text import listed

_BRACKETS = (0, 1, 10, 100, 1000)
_LUCKY_RATIO = 0.8
_MOST_DRAWS = 5_000


def tables(study: Study) -> list[Table]:
    return [*verdict_tables(study), *evidence(study), *log_tables(study)]


def evidence(study: Study) -> list[Table]:
    by_machine = list(study.complete.groupby("machine"))
    found = [_summary(study, machine, runs) for machine, runs in by_machine]
    if study.findings:
        found.append(tests_table(study))
        found += [_brackets(study, machine, runs) for machine, runs in by_machine]
    return found + effects_tables(study) + _two_windows(study)


def _summary(study: Study, machine: str, runs: pd.DataFrame) -> Table:
    options = study.options
    means = {m: instance_means(runs, m, options.shift(m)) for m in ("time", "work", "nodes")}
    notes = [
        f"{study.limits()} Time, ticks and nodes are shifted geometric means (shifts "
        f"{options.shift_time:g} s, {options.shift_ticks:g} and {options.shift_nodes:g}), with "
        "preparation. Unfinished runs count as the limit in time, and as far as they got in ticks "
        "and nodes. The rest are means. No solution counts as a gap of 100%.",
        *weighting(runs),
        *study.left_out(study.complete),
    ]
    for measure, words in (("work", "ticks"), ("nodes", "nodes")):
        lacking = means[measure].dropna(axis=1, how="all").isna().any(axis=1)
        means[measure] = means[measure][~lacking]
        if lacking.any():
            names = listed(lacking.index[lacking])
            notes.append(f"Left out of the {words}, as some setting has none there: {names}.")
    if study.has_several_k:
        notes.append("It covers every K together.")
    if runs["solver"].nunique() > 1:
        notes.append("Ticks of different solvers cannot be compared.")

    columns = ["cost_gap", "primal_integral", "cost_integral", "prepare_time"]
    plain = runs.groupby(["setting", "instance"])[columns].mean().groupby("setting").mean()
    is_solved = runs["weight"] * (runs["status"] == "solved")
    solved = is_solved.groupby([runs["instance"], runs["setting"]]).sum().unstack()
    rows: Rows = [
        [
            name,
            amount(round(float(solved[name].sum()), 9)),
            *(
                number(geometric_mean(means[measure][name], options.shift(measure)), spec)
                for measure, spec in (("time", ".3f"), ("work", ",.0f"), ("nodes", ",.0f"))
            ),
            *map(number, plain.loc[name], (".2%", ".3f", ".3f", ".3f")),
        ]
        for name in study.results.settings
    ]
    pools = {"virtual best": study.candidates}
    if controls := [name for name in study.results.settings if name not in study.candidates]:
        pools["virtual best of noise"] = [study.baseline, *controls]
        notes.append(
            "The virtual best takes the fastest setting on each instance, and so collects luck: "
            "the virtual best of noise, between the baseline and its control, shows how much."
        )
    for name, pool in pools.items():
        if len(pool) > 1:
            most = amount(round(float(solved[pool].max(axis=1).sum()), 9))
            best = geometric_mean(means["time"][pool].min(axis=1), options.shift_time)
            rows.append([f"({name})", most, number(best, ".3f"), *[""] * 6])
    each = amount(tally(runs, runs["setting"] == study.baseline))
    header = ["Setting", f"Solved of {each}", "Time (s)", "Ticks", "Nodes", "Gap"]
    header += ["Primal integral", "Primal-dual integral", "Preparation (s)"]
    return Table(study.title("Summary", machine), header, rows, notes)


def _brackets(study: Study, machine: str, runs: pd.DataFrame) -> Table:
    shift = study.options.shift_time
    times = instance_means(runs, "time", shift)
    candidates = runs[runs["setting"].isin(study.candidates)]
    solvable = candidates.groupby("instance")["finished"].any()[times.index]
    slowest = times[study.candidates].max(axis=1)
    brackets = {f"{least} s or more": solvable & (slowest >= least - 1e-9) for least in _BRACKETS}
    brackets = {name: chosen for name, chosen in brackets.items() if chosen.any()}

    def ratio(name: str, chosen: pd.Series) -> Cell:
        own, base = (
            geometric_mean(times.loc[chosen, column], shift) for column in (name, study.baseline)
        )
        return number(own / base if base > 0 else None, ".3f")

    rows: Rows = [["(instances)", *(int(chosen.sum()) for chosen in brackets.values())]]
    rows += [
        [name, *(ratio(name, c) for c in brackets.values())]
        for name in times
        if name != study.baseline
    ]
    note = (
        "A bracket holds the instances that some setting finished and on which the slowest took "
        "that long. Choosing them by the baseline's time alone would flatter every other setting."
    )
    title = study.title("Ratio of time, by difficulty", machine)
    if not brackets:
        return Table(title, ["Setting"], [], ["No run finished."])
    return Table(title, ["Setting", *brackets], rows, [note])


def _two_windows(study: Study) -> list[Table]:
    """Repeat the paper's Table 7 on every pair of instances."""
    if study.complete["instance"].nunique() < FEWEST_INSTANCES or not study.findings:
        return []
    metric = study.options.metric
    # One run of each, as in the paper: means of replicates would hide the noise.
    single = study.complete.drop_duplicates(["instance", "setting"])
    costs = instance_means(single, metric, 0.0)
    gains = costs.div(costs[study.baseline], axis=0).drop(columns=study.baseline)
    count = len(gains)
    if count * (count - 1) // 2 <= _MOST_DRAWS:
        first, second = np.triu_indices(count, 1)
    else:
        random = np.random.default_rng(0)
        first = random.integers(count, size=_MOST_DRAWS)
        second = (first + random.integers(1, count, size=_MOST_DRAWS)) % count
    a, b = gains.to_numpy()[first], gains.to_numpy()[second]
    lucky = [
        pd.DataFrame(ratios <= _LUCKY_RATIO, columns=gains.columns)
        for ratios in (np.sqrt(a * b), np.maximum(a, b))
    ]
    rows: Rows = [[name, *(number(hits[name].mean(), ".1%") for hits in lucky)] for name in gains]
    if len(rivals := [name for name in gains if name in study.candidates]) > 1:
        rows.append(
            ["(any but the control)", *(number(h[rivals].any(axis=1).mean(), ".1%") for h in lucky)]
        )
    note = (
        f"The share of {len(first):,} pairs of instances on which the "
        f"{metric} would have looked 20% better or more, in one run of each."
    )
    title = study.title("How often two instances alone show a gain of 20%")
    return [
        Table(title, ["Setting", "On average over the two", "On each of the two"], rows, [note])
    ]
