"""The report: one HTML page, with its styles, script and figures inside it."""

import base64
import shlex
from dataclasses import dataclass

import pandas as pd
from jinja2 import Environment, PackageLoader, StrictUndefined

from analysis.figures.comparison import MOST_SETTINGS, comparison_figures
from analysis.figures.style import Drawing
from analysis.rendering.table import Cell, Rows, Table, exact, number
from analysis.statistics.wording import explanation
from analysis.study import Study
from analysis.tables import compare, table8
from analysis.tables.machines import machine_table, split_by_machine
from analysis.tables.verdicts import verdict_tables
from trackbench.records import FAILED
from trackbench.text import counted

_MOST_ROWS = 5_000
_MOST_FOR_TABLE_8 = 40


@dataclass(frozen=True)
class Report:
    html: str
    drawings: list[Drawing]


def build_report(study: Study) -> Report:
    results = study.results
    drawings = comparison_figures(study)
    is_small = len(results.settings) <= _MOST_FOR_TABLE_8
    environment = Environment(
        loader=PackageLoader("analysis.page"), autoescape=True, undefined=StrictUndefined
    )
    environment.filters["base64"] = lambda data: base64.b64encode(data).decode()
    environment.filters |= {"exact": exact, "counted": counted}
    first = results.folders[0]
    html = environment.get_template("report.html.j2").render(
        study=study,
        folder=first,
        verdicts=[
            (study.label(f), f.verdict, explanation(f, study.baseline)) for f in study.findings
        ],
        tables=[
            *verdict_tables(study, explained=False),
            *compare.evidence(study),
            *(table8.spreads(study) if is_small else []),
        ],
        drawings=drawings,
        most_drawn=MOST_SETTINGS if len(results.settings) > MOST_SETTINGS else None,
        runs=_runs_table(results.runs),
        failures=_failures_table(results.runs),
        settings=_settings_table(study),
        machines=machine_table(split_by_machine(study)),
        repeat=shlex.join(
            ["python", "-m", "harness.run", "--params", str(first.path), "--out", "results/repeat"]
        ),
    )
    return Report(html, drawings)


def _whole(value: object) -> Cell:
    return number(None) if pd.isna(value) else number(float(str(value)), ",.0f")


def _runs_table(runs: pd.DataFrame) -> Table:
    rows: Rows = [
        [
            *(run.instance, run.setting, run.replicate, run.machine, run.status),
            *(number(run.total_time), _whole(run.ticks), _whole(run.nodes)),
            *(number(run.objective, ".6g"), number(run.bound, ".6g"), number(run.gap, ".2%")),
            "yes" if run.verified else "no",
        ]
        for run in runs.head(_MOST_ROWS).itertuples()
    ]
    header = ["Instance", "Setting", "Replicate", "Machine", "Status", "Time (s)", "Ticks", "Nodes"]
    notes = [f"These are the first {_MOST_ROWS:,} of {len(runs):,}; runs.csv has all."] * (
        len(runs) > _MOST_ROWS
    )
    return Table("", [*header, "Objective", "Bound", "Gap", "Verified"], rows, notes)


def _failures_table(runs: pd.DataFrame) -> Table:
    failed = runs[runs["status"].isin(FAILED)].head(_MOST_ROWS)
    rows = (
        failed[["instance", "setting", "status", "cause", "run_id"]].fillna("").to_numpy().tolist()
    )
    return Table(
        "Failed runs", ["Instance", "Setting", "Status", "Cause", "Run (its log is in logs/)"], rows
    )


def _settings_table(study: Study) -> Table:
    rows: Rows = [
        [
            *(name, f"{s.solver} {s.solver_version}", s.formulation),
            ", ".join(f"{key}={value}" for key, value in s.parameters.items()) or "none changed",
        ]
        for name, s in study.results.settings.items()
    ]
    return Table("Settings", ["Setting", "Solver", "Formulation", "Parameters"], rows)
