"""A row for each instance: what each setting cost on it, and the ratio to the baseline."""

import pandas as pd

from analysis.options import Basis
from analysis.rendering.table import Cell, Rows, Table, number
from analysis.statistics.charges import by_machine, instance_means
from analysis.study import Study

_MOST_CELLS = 20_000
_FORMATS = {"time": ".3f", "ticks": ",.1f", "quality": ".3f"}
_UNITS = {"time": "Seconds", "ticks": "Ticks", "quality": "Primal integral"}


def instance_tables(study: Study) -> list[Table]:
    return [_table(study, machine, runs) for machine, runs in by_machine(study.complete)]


def _table(study: Study, machine: str, runs: pd.DataFrame) -> Table:
    metric: Basis = "quality" if study.heuristics else study.options.metric
    costs = instance_means(runs, metric, study.options.shift(metric))
    others = list(costs.columns.drop(study.baseline))
    finished = runs.groupby(["instance", "setting"])["finished"].agg(["sum", "size"])
    finished_of = dict(zip(finished.index, finished.to_numpy().tolist(), strict=True))
    most_rows = max(_MOST_CELLS // len(costs.columns), 1)

    def cost(instance: str, setting: str) -> Cell:
        shown = number(costs[setting][instance], _FORMATS[metric])
        done, made = finished_of[instance, setting]
        if metric == "quality":
            return shown
        return shown if done == made else f"{shown} ({done} of {made} finished)"

    def ratio(instance: str, setting: str) -> Cell:
        base = costs[study.baseline][instance]
        counts = [finished_of[instance, name] for name in (setting, study.baseline)]
        is_known = metric == "quality" or all(done == made for done, made in counts)
        return number(costs[setting][instance] / base if is_known and base > 0 else None)

    header = ["Instance", study.baseline_label]
    for setting in others:
        header += [study.labels[setting], "Ratio"]
    rows: Rows = []
    for instance in costs.index[:most_rows]:
        row = [instance, cost(instance, study.baseline)]
        for setting in others:
            row += [cost(instance, setting), ratio(instance, setting)]
        rows.append(row)
    unfinished = (
        " A run that did not finish counts as far as its limit let it go, and then no ratio is "
        "given."
    )
    notes = [
        "Each cost is the shifted geometric mean of the replicates, with preparation. A ratio is "
        "to the baseline, and below 1 is better. One instance's ratio is mostly noise, so quote "
        f"the verdicts.{'' if metric == 'quality' else unfinished}",
        *study.left_out(study.complete),
    ]
    if len(rows) < len(costs):
        notes.append(f"These are the first {len(rows):,} of {len(costs):,} instances.")
    return Table(study.title(f"{_UNITS[metric]} by instance", machine), header, rows, notes)
