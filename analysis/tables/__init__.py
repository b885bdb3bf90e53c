"""A `Study` in; the `Table`s of a command out. Each kind is a module with `tables(study, ...)`."""

from importlib import import_module
from typing import Unpack, get_args

import pandas as pd

from analysis.options import Options
from analysis.rendering.table import Table
from analysis.results.elsewhere.hints import KEYWORDS, Hints
from analysis.results.elsewhere.loading import are_from_elsewhere, load_foreign
from analysis.results.elsewhere.results import ForeignResults
from analysis.results.given_frames import results_of_frame
from analysis.results.runs import NO_DATA_FRAME, Folders, Results, as_paths, load_results
from analysis.study import Study
from trackbench.errors import ResultsError, suggestion
from trackbench.keywords import ComparisonOptions, TableKind, TableOptions, keywords_of
from trackbench.log import log
from trackbench.text import as_flag

KINDS = get_args(TableKind)


def open_study(
    source: Folders | pd.DataFrame, options: ComparisonOptions, *, takes_table: bool = False
) -> Study:
    """`takes_table` allows runs from elsewhere, or a DataFrame, in place of results folders."""
    results = _results(source, options, takes_table)
    study = Study(results, Options.of(options, usual_metric=results.folders[0].metric))
    if isinstance(results, ForeignResults):
        for sentence in results.summary:
            log.info("%s", sentence)
    for warning in results.warnings:
        log.warning("%s", warning)
    return study


def _results(
    source: Folders | pd.DataFrame, options: ComparisonOptions, takes_table: bool
) -> Results:
    experiment = options.get("experiment")
    refusal = ResultsError(
        "--experiment: goes with a results folder. Tables and logs hold one experiment."
    )
    if isinstance(source, pd.DataFrame):
        if not takes_table:
            raise ResultsError(NO_DATA_FRAME)
        if experiment is not None:
            raise refusal
        return results_of_frame(source, Hints.of(options))
    paths = as_paths(source)
    if takes_table and are_from_elsewhere(paths):
        if experiment is not None and all(path.exists() for path in paths):
            raise refusal
        return load_foreign(paths, Hints.of(options))
    for keyword in KEYWORDS:
        if options.get(keyword) is not None:
            raise ResultsError(
                f"{as_flag(keyword)}: goes with runs from elsewhere, not with a results folder."
            )
    return load_results(paths, experiment).require_runs()


def build_tables(kind: TableKind, folders: Folders, **options: Unpack[TableOptions]) -> list[Table]:
    if kind not in KINDS:
        raise ResultsError(f"There are no tables {kind!r}. {suggestion(kind, KINDS)}")
    make = import_module(f"{__name__}.{kind}").tables
    own = {
        name: value
        for name, value in options.items()
        if name not in ComparisonOptions.__annotations__
    }
    if unknown := sorted(own.keys() - keywords_of(make)):
        raise ResultsError(f"The tables {kind!r} do not take the keyword {unknown[0]!r}.")
    subject: Study | list[Study]
    if kind == "machines":  # Their folders need not agree, so they are not read as one.
        subject = [open_study(path, options) for path in as_paths(folders)]
    else:
        subject = open_study(folders, options, takes_table=kind == "compare")
    tables: list[Table] = make(subject, **own)
    return tables
