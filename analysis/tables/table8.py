"""Table 8: time, gap and tracking error over all windows, a column for each setting."""

import math

import pandas as pd

from analysis.rendering.table import Cell, Table
from analysis.study import Study
from analysis.tables.spread import measured_column, published_column, spread_rows
from analysis.tables.verdicts import verdict_table
from analysis.tracking import published
from analysis.tracking.holdings import hold
from trackbench.text import counted

_COUNTS = ("In all", "Solved", "Failed", "No solution")


def tables(study: Study, *, paper: bool = False, drift: bool = False) -> list[Table]:
    groups = study.complete.groupby(["machine", "k"], dropna=False)
    return [*(_table(study, runs, paper, drift) for _, runs in groups), verdict_table(study)]


def _table(study: Study, runs: pd.DataFrame, paper: bool, drift: bool) -> Table:
    tracked = bool(runs["window"].notna().all())
    header, columns = [], []
    for name, own in runs.groupby("setting", sort=False):
        header.append(name)
        columns.append(_column(study, own, tracked, drift))
        figures = published.TABLE_8.get(published.name_in_paper(study.results.settings[name]) or "")
        if paper and figures and tracked:
            header.append(f"{name} (published)")
            columns.append(published_column(figures))
    count, k = runs["instance"].nunique(), runs["k"].iloc[0]
    subject = counted(count, "model")
    if tracked:
        subject = f"{counted(count, 'window')} at K={'none' if pd.isna(k) else k}"
    notes = [f"{study.limits()} Times include preparation; a failed run counts as the limit."]
    if tracked:
        notes.append(
            "Tracking error is the portfolio's cumulative return minus the index's over the "
            f"holding period, with {'drifting' if drift else 'fixed'} weights."
        )
    if not runs["verified"].all():
        notes.append(
            "Runs without a solution have no gap or tracking error, so those rows leave them out."
        )
    if paper:
        notes.append(f"{published.NOTE} Its figures are for K=20.")
    title = study.title(f"Table 8. {subject}", runs["machine"].iloc[0])
    rows = spread_rows(2 + tracked, _COUNTS, columns)
    return Table(title, ["Measure", "Statistic", *header], rows, notes, 2)


def _column(study: Study, runs: pd.DataFrame, tracked: bool, drift: bool) -> list[Cell]:
    def tracking_error(name: str, record: str, verified: bool) -> float:
        instance = study.results.instances[name]
        holding = verified and hold(instance, record, instance.tracking["step"], drift=drift)
        return holding.tracking_error if holding else math.nan

    series = [
        runs["total_time"].mask(runs["failed"], runs["cost_time"]),
        runs["gap"].mask(runs["failed"]),
    ]
    if tracked:
        errors = map(tracking_error, runs["instance"], runs["path"], runs["verified"])
        series.append(pd.Series(errors, runs.index))
    counts = [runs["status"] == "solved", runs["failed"], ~runs["verified"]]
    per_instance = [values.groupby(runs["instance"]).mean() for values in series]
    return [*measured_column(per_instance), len(runs), *(int(flags.sum()) for flags in counts)]
