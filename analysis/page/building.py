"""The report: one HTML page, with its styles, script and figures inside it."""

import base64
import shlex
from dataclasses import dataclass

import pandas as pd
from jinja2 import Environment, PackageLoader, StrictUndefined

from analysis.figures.comparison import MOST_SETTINGS, comparison_figures
from analysis.figures.style import Drawing
from analysis.page.data import page_data
from analysis.page.intervals import MOST_ROWS, interval_figures
from analysis.rendering.table import Rows, Table
from analysis.study import Study
from analysis.tables import compare, table8
from analysis.tables.logs import log_tables
from analysis.tables.machines import machine_table, split_by_machine
from analysis.tables.tuning import parameters_table, trials_table
from analysis.tables.verdicts import verdict_tables
from trackbench.records import FAILED
from trackbench.text import counted

_MOST_FAILURES = 500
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
    environment.filters["counted"] = counted
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    first = results.folders[0]
    data, tuning = page_data(study), first.tuning
    tables = [
        *verdict_tables(study, explained=False),
        *compare.evidence(study),
        *(table8.spreads(study) if is_small else []),
    ]
    repeat = ["trackbench", "run", "--params", str(first.path), "--experiment", first.experiment_id]
    html = environment.get_template("report.html.j2").render(
        study=study,
        folder=first,
        intervals=interval_figures(study),
        most_intervals=MOST_ROWS,
        tuning=[parameters_table(tuning), trials_table(tuning)] if tuning else [],
        tables=[table.renamed(study.labels) for table in tables],
        logs=[table.renamed(study.labels) for table in log_tables(study)],
        drawings=drawings,
        most_drawn=MOST_SETTINGS if len(results.settings) > MOST_SETTINGS else None,
        data=data,
        failures=_failures_table(results.runs),
        settings=_settings_table(study),
        machines=machine_table(split_by_machine(study)),
        repeat=shlex.join([*repeat, "--out", "results/repeat"]),
    )
    return Report(html, drawings)


def _failures_table(runs: pd.DataFrame) -> Table:
    failed = runs[runs["status"].isin(FAILED)].head(_MOST_FAILURES)
    rows = (
        failed[["instance", "setting", "status", "cause", "run_id"]].fillna("").to_numpy().tolist()
    )
    return Table(
        "Failed runs",
        ["Instance", "Setting", "Status", "Cause", "Run (its log is in logs/)"],
        rows,
        [f"These are the first {_MOST_FAILURES}; runs.csv has all."]
        * (len(rows) == _MOST_FAILURES),
    )


def _settings_table(study: Study) -> Table:
    rows: Rows = [
        [
            *(study.labels[name], f"{s.solver} {s.solver_version}", s.formulation),
            ", ".join(f"{key}={value}" for key, value in s.parameters.items()) or "none changed",
        ]
        for name, s in study.results.settings.items()
    ]
    return Table("Settings", ["Setting", "Solver", "Formulation", "Parameters"], rows)
