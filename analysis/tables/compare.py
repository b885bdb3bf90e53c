"""The tables of `analysis.compare`."""

import numpy as np
import pandas as pd

from analysis.rendering.table import Cell, Table, number
from analysis.statistics.charges import geometric_mean, instance_means
from analysis.statistics.intervals import FEWEST_INSTANCES
from analysis.study import Study
from analysis.tables.effects import effects_tables
from analysis.tables.verdicts import tests_table, verdict_table

_BRACKETS = (0, 1, 10, 100, 1000)
_LUCKY_RATIO = 0.8
_MOST_DRAWS = 5_000


def tables(study: Study) -> list[Table]:
    return [verdict_table(study), *evidence(study)]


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
    columns = ["cost_gap", "primal_integral", "cost_integral", "prepare_time"]
    by_instance = runs.groupby(["setting", "instance"])[columns].mean()
    plain = by_instance.groupby("setting").mean()
    solved = (runs["status"] == "solved").groupby(runs["setting"]).sum()
    each = len(runs) // len(solved)
    rows: list[list[Cell]] = [
        [
            name,
            int(solved[name]),
            *(
                number(geometric_mean(means[measure][name], options.shift(measure)), spec)
                for measure, spec in (("time", ".3f"), ("work", ",.0f"), ("nodes", ",.0f"))
            ),
            *map(number, plain.loc[name], (".2%", ".3f", ".3f", ".3f")),
        ]
        for name in study.results.settings
    ]
    notes = [
        f"{study.limits()} Time, ticks and nodes are shifted geometric means (shifts "
        f"{options.shift_time:g} s, {options.shift_ticks:g} and {options.shift_nodes:g}), with "
        "preparation, and with unfinished runs as far as they got. The rest are means. No solution "
        "counts as a gap of 100%."
    ]
    if runs["solver"].nunique() > 1:
        notes.append("Ticks of different solvers cannot be compared.")
    pools = {"virtual best": study.candidates}
    if controls := [name for name in study.results.settings if name not in study.candidates]:
        pools["virtual best of noise"] = [study.baseline, *controls]
        notes.append(
            "The virtual best takes the fastest setting on each instance, and so collects luck: "
            "the virtual best of noise, between the baseline and its control, shows how much."
        )
    for name, pool in pools.items():
        if len(pool) > 1:
            pooled = runs[runs["setting"].isin(pool)]
            is_solved = pooled["status"] == "solved"
            any_solved = is_solved.groupby([pooled["instance"], pooled["replicate"]]).any()
            best = geometric_mean(means["time"][pool].min(axis=1), options.shift_time)
            rows.append([f"({name})", int(any_solved.sum()), number(best, ".3f"), *[""] * 6])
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

    rows: list[list[Cell]] = [["(instances)", *(int(chosen.sum()) for chosen in brackets.values())]]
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
    costs = instance_means(study.complete, metric, 0.0)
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
    rows: list[list[Cell]] = [
        [name, *(number(hits[name].mean(), ".1%") for hits in lucky)] for name in gains
    ]
    if len(rivals := [name for name in gains if name in study.candidates]) > 1:
        rows.append(
            ["(any but the control)", *(number(h[rivals].any(axis=1).mean(), ".1%") for h in lucky)]
        )
    note = (
        f"The share of {len(first):,} pairs of instances on which the "
        f"{metric} would have looked 20% better or more."
    )
    title = study.title("How often two instances alone show a gain of 20%")
    return [
        Table(title, ["Setting", "On average over the two", "On each of the two"], rows, [note])
    ]
