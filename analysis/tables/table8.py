"""Table 8: time, gap and tracking error over all windows, a column for each setting."""

import math

import pandas as pd

from analysis.rendering.table import Table, amount, number
from analysis.statistics.charges import tally
from analysis.study import Study
from analysis.tables.quality import quality_tables, without_bounds
from analysis.tables.spread import (
    GAP,
    TIME,
    TRACKING_ERROR,
    Column,
    measured_column,
    published_column,
    spread_rows,
    weighting,
)
from analysis.tables.verdicts import verdict_tables
from analysis.tracking import published
from analysis.tracking.holdings import hold
from analysis.tracking.strategies import drifts
from trackbench.text import counted, k_in_words, listed


def tables(study: Study, *, paper: bool = False, drift: bool = False) -> list[Table]:
    return [
        *spreads(study, paper=paper, drift=drift),
        *quality_tables(study),
        *verdict_tables(study),
    ]


def spreads(study: Study, *, paper: bool = False, drift: bool = False) -> list[Table]:
    drift = drifts(study.results, asked=drift)
    groups = study.complete.groupby(["machine", "k"], dropna=False)
    return [_table(study, runs, paper, drift) for _, runs in groups]


def _table(study: Study, runs: pd.DataFrame, paper: bool, drift: bool) -> Table:
    notes = [
        f"{study.limits()} Times include preparation. A run that failed or ran out of time counts "
        "as the limit, and one without a solution as a gap of 100%.",
        *without_bounds(study),
        *weighting(runs),
        *study.left_out(study.complete),
    ]
    measures = {
        TIME: _by_instance(runs, runs["cost_time"]),
        GAP: _by_instance(runs, runs["cost_gap"]),
    }
    instances = runs["instance"].nunique()
    subject = counted(instances, "model")
    are_windows = bool(runs["window"].notna().all())
    if are_windows:
        k = runs["k"].iloc[0]
        noun = "window" if runs["window"].nunique() == instances else "model"
        subject = f"{counted(instances, noun)} at {k_in_words(None if pd.isna(k) else k)}"
        measures[TRACKING_ERROR], notes_on_errors = _tracking_errors(study, runs, drift)
        notes += notes_on_errors

    without_optimum = runs.loc[runs["optimum"].isna(), "instance"].unique()
    has_optima = len(without_optimum) == 0
    if has_optima:
        notes.append("The known optima split the gap: a run without a solution lacks 100% itself.")
    elif len(without_optimum) < instances:
        notes.append(f"The gap is not split, as no optimum is known of {listed(without_optimum)}.")

    header = ["Measure", "Statistic"]
    columns = []
    for name in runs["setting"].unique():
        own = runs[runs["setting"] == name]
        column = _column(own, {measure: values[name] for measure, values in measures.items()})
        header.append(name)
        columns.append(column | _gap_in_parts(own) if has_optima else column)
        figures = published.TABLE_8.get(published.name_in_paper(study.results.settings[name]) or "")
        if paper and figures and are_windows:
            header.append(f"{name} (published)")
            columns.append(published_column(figures))
    if paper:
        notes.append(f"{published.NOTE} Its figures are for K=20.")
    title = study.title(f"Table 8. {subject}", runs["machine"].iloc[0])
    return Table(title, header, spread_rows(columns), notes, labels=2)


def _by_instance(runs: pd.DataFrame, values: pd.Series) -> pd.DataFrame:
    """Return instances by settings: the mean over the replicates."""
    return values.groupby([runs["instance"], runs["setting"]]).mean().unstack()


def _column(runs: pd.DataFrame, measures: dict[str, pd.Series]) -> Column:
    counts = {
        "In all": tally(runs),
        "Solved": tally(runs, runs["status"] == "solved"),
        "Failed": tally(runs, runs["failed"]),
        "No solution": tally(runs, ~runs["verified"]),
    }
    return measured_column(measures, {kind: amount(count) for kind, count in counts.items()})


def _gap_in_parts(runs: pd.DataFrame) -> Column:
    gap = runs["cost_gap"]
    of_solution = runs["true_gap"].mask(runs["failed"]).fillna(1).clip(upper=gap)
    parts = {"Solution lacks": of_solution, "Bound lacks": gap - of_solution}
    return {
        ("Of the mean gap", name): number(part.groupby(runs["instance"]).mean().mean(), ".2%")
        for name, part in parts.items()
    }


def _tracking_errors(
    study: Study, runs: pd.DataFrame, drift: bool
) -> tuple[pd.DataFrame, list[str]]:
    """Return those of the instances on which every setting has a portfolio, and notes."""

    def tracking_error(name: str, record: str, verified: bool) -> float:
        holding = hold(study.results.instances[name], record, drift=drift) if verified else None
        return holding.tracking_error if holding else math.nan

    of_runs = map(tracking_error, runs["instance"], runs["path"], runs["verified"])
    errors = _by_instance(runs, pd.Series(list(of_runs), runs.index))
    notes = [
        "Tracking error is the portfolio's cumulative return minus the index's over the "
        f"holding period, with {'drifting' if drift else 'fixed'} weights."
    ]
    is_lacking = errors.isna().any(axis=1)
    if is_lacking.any():
        names = listed(errors.index[is_lacking], 12)
        notes.append(f"Left out of the tracking error, as some setting has no portfolio: {names}.")
    return errors[~is_lacking], notes
