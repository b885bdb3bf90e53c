"""A `Study` in; the `Table`s of a command out. Each kind is a module with `tables(study, ...)`."""

from dataclasses import fields
from importlib import import_module
from typing import Any

from analysis.options import Options
from analysis.rendering.table import Table
from analysis.results.plain_csv import load_csv
from analysis.results.runs import Folders, as_paths, load_results
from analysis.study import Study
from trackbench.errors import ResultsError
from trackbench.log import log

KINDS = (
    "table7",
    "table8",
    "compare",
    "portfolios",
    "machines",
    "holdings",
)


def open_study(
    folders: Folders, *, takes_csv: bool = False, experiment: str | None = None, **options: Any
) -> Study:
    paths = as_paths(folders)
    is_file = takes_csv and len(paths) == 1 and paths[0].is_file()
    if is_file and experiment is not None:
        raise ResultsError("--experiment: goes with a results folder, and a CSV file holds one.")
    results = load_csv(paths[0]) if is_file else load_results(paths, experiment).require_runs()
    study = Study.of(results, **options)
    for warning in study.results.warnings:
        log.warning("%s", warning)
    return study


def build_tables(kind: str, folders: Folders, **flags: Any) -> list[Table]:
    if kind not in KINDS:
        raise ResultsError(f"There are no tables {kind!r}. Choose from: {', '.join(KINDS)}.")
    common = ["experiment", *(field.name for field in fields(Options))]
    options = {name: flags.pop(name) for name in common if name in flags}
    # Folders of different machines need not agree, so they are not read as one.
    if kind == "machines":
        subject: object = [open_study(path, **options) for path in as_paths(folders)]
    else:
        subject = open_study(folders, takes_csv=kind == "compare", **options)
    tables: list[Table] = import_module(f"{__name__}.{kind}").tables(subject, **flags)
    return tables
