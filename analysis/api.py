"""The functions that a notebook calls. `options` are the commands' flags, with underscores."""

import re
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from analysis.results.runs import COLUMNS, Folders, load_results
from analysis.tables import build_tables, open_study
from analysis.tracking.holdings import holdings_frame
from trackbench.files import write_atomically
from trackbench.plans import own_folder
from trackbench.text import counted


def load_runs(folders: Folders, experiment: str | None = None) -> pd.DataFrame:
    """Return the rows of `runs.csv`, read from the records, of one folder or of its shards."""
    return load_results(folders, experiment).runs[COLUMNS]


def load_holdings(folders: Folders, experiment: str | None = None) -> pd.DataFrame:
    """Return a row for each stock of each checked portfolio, dated by its window's last day."""
    return holdings_frame(load_results(folders, experiment))


def load_traces(folders: Folders, experiment: str | None = None) -> pd.DataFrame:
    """Return a row for each change of a run's incumbent or bound."""
    runs = load_results(folders, experiment).runs.drop_duplicates("run_id")
    points = np.concatenate([np.empty((0, 3)), *runs["trace"]])
    traces = pd.DataFrame(points, columns=["seconds", "incumbent", "bound"])
    traces.insert(0, "run_id", np.repeat(runs["run_id"].to_numpy(), [*map(len, runs["trace"])]))
    return traces


def compare_settings(folders: Folders, **options: Any) -> pd.DataFrame:
    """Return a row for each K and each setting but the baseline: its verdict, ratio and interval.

    `folders` may also be one CSV file of runs.
    """
    return open_study(folders, takes_csv=True, **options).verdicts()


class _TablesByTitle(dict[str, pd.DataFrame]):
    def __missing__(self, title: str) -> pd.DataFrame:
        """Programs written against 0.1.0 spell a count in a title with a bracketed plural."""
        current = re.sub(r"(\d+) (\w+)\(s\)", lambda m: counted(int(m[1]), m[2]), str(title))
        if current not in self:
            raise KeyError(title)
        return self[current]


def make_tables(kind: str, folders: Folders, **options: Any) -> dict[str, pd.DataFrame]:
    """Return, unrounded and by title, the tables that `python -m analysis.<kind>` prints."""
    tables = build_tables(kind, folders, **options)
    return _TablesByTitle({table.title: table.frame() for table in tables})


def write_report(
    folders: Folders, out: str | Path | None = None, figures: str = "svg", **options: Any
) -> Path:
    """Write the HTML report, and its figures into `figures/` beside it. Return the page's path."""
    from analysis.figures.style import save_figures
    from analysis.page.building import build_report

    study = open_study(folders, **options)
    first = study.results.folders[0]
    # The page at the top of a folder is always the last experiment's.
    own = own_folder(first.path, first.experiment_id) if options.get("experiment") else first.path
    path = Path(out or own / "report.html")
    report = build_report(study)
    write_atomically(path, report.html)
    save_figures(report.drawings, path.parent / "figures", figures)
    return path
