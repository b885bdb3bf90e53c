"""The functions that a notebook calls. `options` are the commands' flags, with underscores."""

from pathlib import Path
from typing import Any

import pandas as pd

from analysis.files import replace_file
from analysis.results import COLUMNS, Folders, load_results
from analysis.tables import build_tables, open_study
from analysis.verdicts import findings_frame


def load_runs(folders: Folders) -> pd.DataFrame:
    """Return the rows of `runs.csv`, read from the records, of one folder or of its shards."""
    return load_results(folders).runs[COLUMNS]


def compare_settings(folders: Folders, **options: Any) -> pd.DataFrame:
    """Return a row for each setting but the baseline: its verdict, ratio, interval and p-value."""
    study = open_study(folders, **options)
    return findings_frame(study.findings, study.baseline, study.options)


def make_tables(kind: str, folders: Folders, **options: Any) -> dict[str, pd.DataFrame]:
    """Return, unrounded and by title, the tables that `python -m analysis.<kind>` prints."""
    return {table.title: table.frame() for table in build_tables(kind, folders, **options)}


def write_report(
    folders: Folders, out: str | Path | None = None, figures: str = "svg", **options: Any
) -> Path:
    """Write the HTML report, and its figures into `figures/` beside it. Return the page's path."""
    from analysis.drawing import save_figures
    from analysis.page import build_report

    study = open_study(folders, **options)
    path = Path(out or study.results.folders[0].path / "report.html")
    report = build_report(study)
    replace_file(path, report.html.encode(errors="replace"))
    save_figures(report.drawings, path.parent / "figures", figures)
    return path
