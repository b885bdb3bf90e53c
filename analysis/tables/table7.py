"""Table 7: a row for each setting, a column for each window."""

import pandas as pd

from analysis.rendering.table import Cell, Number, Rows, Table, number
from analysis.statistics.wording import explanation
from analysis.study import Study
from analysis.tables.verdicts import verdict_tables
from analysis.tracking import published


def tables(study: Study, *, paper: bool = False) -> list[Table]:
    by_machine = study.charged.groupby("machine")
    times = [_table(study, machine, runs, paper) for machine, runs in by_machine]
    return times if _too_few(study) else [*times, *verdict_tables(study)]


def _too_few(study: Study) -> bool:
    return all(finding.verdict in ("too few instances", "noise") for finding in study.findings)


def _table(study: Study, machine: str, runs: pd.DataFrame, paper: bool) -> Table:
    instances = list(runs["instance"].unique())
    cells = {key: _cell(group) for key, group in runs.groupby(["setting", "instance"])}
    rows: Rows = []
    for name, setting in study.results.settings.items():
        row: list[Cell] = [name, *(cells.get((name, i), "not run") for i in instances)]
        if paper:
            times = published.TABLE_7.get(published.name_in_paper(setting) or "")
            row += map(number, times) if times else ["", ""]
        rows.append(row)
    notes = [f"{study.limits()} Preparation is included; replicates are averaged."]
    if paper:
        notes.append(f"{published.NOTE} It does not say which two windows, at K=20, A and B are.")
    notes += study.left_out(study.charged)
    if study.findings and _too_few(study):
        notes.append(
            f"Verdict: too few instances. {explanation(study.findings[0], study.baseline)}"
        )
    header = ["Setting", *instances, *(["A (published)", "B (published)"] if paper else [])]
    return Table(study.title("Table 7. Solution time in seconds", machine), header, rows, notes)


def _cell(runs: pd.DataFrame) -> Cell:
    """A time that is only a limit is text, so that no spreadsheet takes it for a result."""
    statuses, seconds = set(runs["status"]), runs["cost_time"].mean()
    if statuses == {"solved"}:
        return Number(seconds, f"{seconds:.2f}")
    if odd := statuses - {"solved", "time_limit", "tick_limit", "other_limit"}:
        return ", ".join(sorted(odd))
    gap = f"gap {runs['cost_gap'].mean():.1%}" if runs["verified"].any() else "no solution"
    return f">{seconds:.2f} ({gap})"
