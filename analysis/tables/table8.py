"""Table 8: time, gap and tracking error over all windows, a column for each setting."""

import math

import pandas as pd

from analysis.rendering.table import Cell, Table, amount, number
from analysis.statistics.charges import tally
from analysis.study import Study
from analysis.tables.spread import measured_column, published_column, spread_rows, weighting
from analysis.tables.verdicts import verdict_tables
from analysis.tracking import published
from analysis.tracking.holdings import hold
from trackbench.text import counted, listed

_PARTS = (("Of the mean gap", "Solution lacks"), ("Of the mean gap", "Bound lacks"))
_COUNTS = ("In all", "Solved", "Failed", "No solution")


def tables(study: Study, *, paper: bool = False, drift: bool = False) -> list[Table]:
    return [*spreads(study, paper=paper, drift=drift), *verdict_tables(study)]


def spreads(study: Study, *, paper: bool = False, drift: bool = False) -> list[Table]:
    groups = study.complete.groupby(["machine", "k"], dropna=False)
    return [_table(study, runs, paper, drift) for _, runs in groups]


def _table(study: Study, runs: pd.DataFrame, paper: bool, drift: bool) -> Table:
    count, k = runs["instance"].nunique(), runs["k"].iloc[0]
    subject, measures = counted(count, "model"), [runs["cost_time"], runs["cost_gap"]]
    notes = [
        f"{study.limits()} Times include preparation. A run that failed or ran out of time counts "
        "as the limit, and one without a solution as a gap of 100%.",
        *weighting(runs),
        *study.left_out(study.complete),
    ]
    if tracked := bool(runs["window"].notna().all()):
        subject = f"{counted(count, 'window')} at K={'none' if pd.isna(k) else k}"
        measures.append(_tracking_errors(study, runs, drift))
        notes.append(
            "Tracking error is the portfolio's cumulative return minus the index's over the "
            f"holding period, with {'drifting' if drift else 'fixed'} weights."
        )
    by_instance = [
        m.groupby([runs["instance"], runs["setting"]]).mean().unstack() for m in measures
    ]
    if (lacking := by_instance[-1].isna().any(axis=1)).any():
        by_instance[-1] = by_instance[-1][~lacking]
        names = listed(lacking.index[lacking], 12)
        notes.append(f"Left out of the tracking error, as some setting has no portfolio: {names}.")

    unknown = runs.loc[runs["optimum"].isna(), "instance"].unique()
    if has_optima := len(unknown) == 0:
        notes.append("The known optima split the gap: a run without a solution lacks 100% itself.")
    elif len(unknown) < count:
        notes.append(f"The gap is not split, as no optimum is known of {listed(unknown)}.")
    header, columns = [], []
    for name, own in runs.groupby("setting", sort=False):
        kinds = [True, own["status"] == "solved", own["failed"], ~own["verified"]]
        counts = [amount(tally(own, chosen)) for chosen in kinds]
        header.append(name)
        counts += _gap_in_parts(own) if has_optima else []
        columns.append([*measured_column([values[name] for values in by_instance]), *counts])
        figures = published.TABLE_8.get(published.name_in_paper(study.results.settings[name]) or "")
        if paper and figures and tracked:
            header.append(f"{name} (published)")
            columns.append(published_column(figures))
    if paper:
        notes.append(f"{published.NOTE} Its figures are for K=20.")
    title = study.title(f"Table 8. {subject}", runs["machine"].iloc[0])
    rows = spread_rows(len(measures), _COUNTS, columns, _PARTS if has_optima else ())
    return Table(title, ["Measure", "Statistic", *header], rows, notes, 2)


def _gap_in_parts(runs: pd.DataFrame) -> list[Cell]:
    gap = runs["cost_gap"]
    lacking = runs["true_gap"].mask(runs["failed"]).fillna(1).clip(upper=gap)
    parts = (part.groupby(runs["instance"]).mean().mean() for part in (lacking, gap - lacking))
    return [number(part, ".2%") for part in parts]


def _tracking_errors(study: Study, runs: pd.DataFrame, drift: bool) -> pd.Series:
    def tracking_error(name: str, record: str, verified: bool) -> float:
        instance = study.results.instances[name]
        holding = verified and hold(instance, record, instance.tracking["step"], drift=drift)
        return holding.tracking_error if holding else math.nan

    errors = map(tracking_error, runs["instance"], runs["path"], runs["verified"])
    return pd.Series(errors, runs.index)
