"""The report: one HTML page, with its styles, script and figures inside it."""

import base64
import re
import shlex
from dataclasses import dataclass

import pandas as pd
from jinja2 import Environment, PackageLoader, StrictUndefined, Template

from analysis.figures.comparison import comparison_figures
from analysis.figures.portfolios import trade_off_figure
from analysis.figures.scene import MOST_SETTINGS
from analysis.figures.style import Drawing
from analysis.page.data import page_data
from analysis.page.intervals import MOST_ROWS, interval_figures
from analysis.rendering.table import Rows, Table
from analysis.results.elsewhere.results import ForeignResults
from analysis.statistics.wording import three_digits
from analysis.study import Study
from analysis.tables import compare, table8
from analysis.tables.advice import advice
from analysis.tables.instances import instance_tables
from analysis.tables.logs import log_tables
from analysis.tables.machines import machine_table, split_by_machine
from analysis.tables.portfolios import shows_trade_off, trade_off_of_baseline
from analysis.tables.tuning import parameters_table, trials_table
from analysis.tables.verdicts import verdict_tables
from analysis.tracking.strategies import has_one_market
from trackbench.records import FAILED
from trackbench.text import counted

_IMPORT = re.compile(r'^import {[^}]*} from "[^"]+";\n', re.MULTILINE)
_MOST_FAILURES = 500
_MOST_FOR_TABLE_8 = 40
_COLUMNS_OF_FAILURES = {
    "instance": "Instance",
    "setting": "Setting",
    "status": "Status",
    "cause": "Cause",
    "run_id": "Run (its log is in logs/)",
}


@dataclass(frozen=True)
class Report:
    html: str
    drawings: list[Drawing]


@dataclass(frozen=True)
class _OutOfSample:
    table: Table
    drawing: Drawing


def build_report(study: Study, cost: float = 0.0) -> Report:
    results = study.results
    folder = results.folders[0]
    drawings = comparison_figures(study)
    out_of_sample = _out_of_sample(study, cost)
    tables = [*verdict_tables(study, explained=False), *compare.evidence(study)]
    if len(results.settings) <= _MOST_FOR_TABLE_8:
        tables += table8.spreads(study)
    tuning = [parameters_table(folder.tuning), trials_table(folder.tuning)] if folder.tuning else []
    repeat = ["trackbench", "run", "--params", str(folder.path)]
    repeat += ["--experiment", folder.experiment_id, "--out", "results/repeat"]
    if folder.needs_trust:
        repeat.append("--trust")

    summary = results.summary if isinstance(results, ForeignResults) else []

    def labelled(tables: list[Table]) -> list[Table]:
        return [table.renamed(study.labels) for table in tables]

    html = _template().render(
        study=study,
        folder=folder,
        advice=advice(study),
        intervals=interval_figures(study),
        most_intervals=MOST_ROWS,
        tuning=tuning,
        out_of_sample=out_of_sample,
        instances=instance_tables(study),
        tables=labelled(tables),
        logs=labelled(log_tables(study)),
        drawings=drawings,
        most_drawn=MOST_SETTINGS if len(results.settings) > MOST_SETTINGS else None,
        data=page_data(study),
        failures=_failures_table(results.runs, is_foreign=bool(summary)),
        summary=summary,
        settings=_settings_table(study),
        machines=machine_table(split_by_machine(study)),
        repeat=shlex.join(repeat),
    )
    if out_of_sample:
        drawings.append(out_of_sample.drawing)
    return Report(html, drawings)


def _out_of_sample(study: Study, cost: float) -> _OutOfSample | None:
    """None for the paper's own model, and for a folder that was shared without its returns."""
    can_be_held = has_one_market(study.results) and study.baseline in set(study.charged["setting"])
    if not cost and not (can_be_held and shows_trade_off(study, cost)):
        return None
    try:
        points, table = trade_off_of_baseline(study, cost)
    except FileNotFoundError:
        if cost:
            raise
        return None
    return _OutOfSample(table, trade_off_figure(study, points))


def _template() -> Template:
    loader = PackageLoader("analysis.page")
    environment = Environment(loader=loader, autoescape=True, undefined=StrictUndefined)
    environment.filters["base64"] = lambda data: base64.b64encode(data).decode()
    environment.filters["counted"] = counted
    environment.filters["three_digits"] = three_digits
    environment.filters["without_imports"] = lambda script: _IMPORT.sub("", script)
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    # A script is put in as it stands, so that its braces are not taken for the template's.
    environment.globals["source_of"] = lambda name: loader.get_source(environment, name)[0]
    return environment.get_template("report.html.j2")


def _failures_table(runs: pd.DataFrame, *, is_foreign: bool) -> Table:
    failed = runs.loc[runs["status"].isin(FAILED), list(_COLUMNS_OF_FAILURES)]
    rows = failed.head(_MOST_FAILURES).fillna("").to_numpy().tolist()
    notes = []
    if len(rows) < len(failed):
        rest = "" if is_foreign else "; runs.csv has all"
        notes.append(f"These are the first {_MOST_FAILURES}{rest}.")
    headings = _COLUMNS_OF_FAILURES | ({"run_id": "Read from"} if is_foreign else {})
    return Table("Failed runs", list(headings.values()), rows, notes)


def _settings_table(study: Study) -> Table:
    rows: Rows = []
    for name, setting in study.results.settings.items():
        changed = ", ".join(f"{key}={value}" for key, value in setting.parameters.items())
        label = study.labels[name]
        unchanged = "none shown" if isinstance(study.results, ForeignResults) else "none changed"
        rows.append([label, setting.solver_and_version, setting.formulation, changed or unchanged])
    return Table("Settings", ["Setting", "Solver", "Formulation", "Parameters"], rows)
