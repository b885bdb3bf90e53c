"""Table 7: a row for each setting, a column for each window."""

import pandas as pd

from analysis.rendering.table import Cell, Number, Rows, Table, number
from analysis.statistics.charges import by_machine
from analysis.statistics.wording import explanation
from analysis.study import Study
from analysis.tables.verdicts import verdict_tables
from analysis.tracking import published


def tables(study: Study, *, paper: bool = False) -> list[Table]:
    times = [_table(study, machine, runs, paper) for machine, runs in by_machine(study.charged)]
    return times if _has_too_few_runs(study) else [*times, *verdict_tables(study)]


def _has_too_few_runs(study: Study) -> bool:
    return all(finding.verdict == "too few instances" for finding in study.rivals)


def _table(study: Study, machine: str, runs: pd.DataFrame, paper: bool) -> Table:
    instances = list(runs["instance"].unique())
    cells = {key: _cell(group) for key, group in runs.groupby(["setting", "instance"])}
    header = ["Setting", *instances]
    rows: Rows = [
        [setting, *(cells.get((setting, instance), "not run") for instance in instances)]
        for setting in study.results.settings
    ]
    notes = [f"{study.limits()} Preparation is included; replicates are averaged."]
    if paper:
        header += ["A (published)", "B (published)"]
        for row, setting in zip(rows, study.results.settings.values(), strict=True):
            times = published.TABLE_7.get(published.name_in_paper(setting) or "")
            row += map(number, times) if times else ["", ""]
        notes.append(f"{published.NOTE} It does not say which two windows, at K=20, A and B are.")
    notes += study.left_out(study.charged)
    if study.findings and _has_too_few_runs(study):
        reason = explanation(study.findings[0], study.baseline)
        notes.append(f"Verdict: too few instances. {reason}")
    return Table(study.title("Table 7. Solution time in seconds", machine), header, rows, notes)


def _cell(runs: pd.DataFrame) -> Cell:
    """A time that is only a limit is text, so that no spreadsheet takes it for a result."""
    statuses = set(runs["status"])
    seconds = runs["cost_time"].mean()
    if statuses == {"solved"}:
        return Number(seconds, f"{seconds:.2f}")
    if runs["heuristic"].all() and not runs["failed"].any():
        return f"{seconds:.2f} ({'no bound' if runs['verified'].any() else 'no solution'})"
    if unusual := statuses - {"solved", "time_limit", "tick_limit", "other_limit"}:
        return ", ".join(sorted(unusual))
    gap = f"gap {runs['cost_gap'].mean():.1%}" if runs["verified"].any() else "no solution"
    return f">{seconds:.2f} ({gap})"
