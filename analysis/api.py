"""The public functions that read results."""

import re
from pathlib import Path
from typing import Unpack

import numpy as np
import pandas as pd

from analysis.results.elsewhere.results import ForeignResults
from analysis.results.given_frames import public_runs
from analysis.results.runs import Folders, as_paths, load_results
from analysis.tables import build_tables, open_study
from analysis.tracking.holdings import holdings_frame
from trackbench.errors import ResultsError
from trackbench.files import write_atomically
from trackbench.keywords import (
    ComparisonOptions,
    FigureFormat,
    FilePath,
    TableKind,
    TableOptions,
    checks_keywords,
)
from trackbench.plans import own_folder
from trackbench.text import counted


@checks_keywords(ResultsError)
def load_runs(folders: Folders, experiment: str | None = None) -> pd.DataFrame:
    """Return a row for each run, with the columns of runs.csv. It is read from the records.

    Args:
        folders: A results folder, or a list of its shards.
        experiment: Which of its experiments, as `trackbench status` names it. By default, the last.

    Raises:
        ResultsError: That is no results folder, or it has no such experiment.
    """
    return public_runs(load_results(folders, experiment))


@checks_keywords(ResultsError)
def load_holdings(folders: Folders, experiment: str | None = None) -> pd.DataFrame:
    """Return a row for each stock of each checked portfolio, dated by its window's last day.

    The arguments are those of `load_runs`.
    """
    return holdings_frame(load_results(folders, experiment))


@checks_keywords(ResultsError)
def load_traces(folders: Folders, experiment: str | None = None) -> pd.DataFrame:
    """Return a row for each change of a run's incumbent or bound, with its `run_id` and `seconds`.

    The arguments are those of `load_runs`.
    """
    runs = load_results(folders, experiment).runs.drop_duplicates("run_id")
    points = np.concatenate([np.empty((0, 3)), *runs["trace"]])
    lengths = [len(trace) for trace in runs["trace"]]
    traces = pd.DataFrame(points, columns=["seconds", "incumbent", "bound"])
    traces.insert(0, "run_id", np.repeat(runs["run_id"].to_numpy(), lengths))
    return traces


@checks_keywords(ResultsError)
def compare_settings(
    folders: Folders | pd.DataFrame, **options: Unpack[ComparisonOptions]
) -> pd.DataFrame:
    """Return a row for each K and each setting but the baseline: its verdict, ratio and interval.

        compare_settings(runs, margin=0.2)[["setting", "verdict", "ratio", "low", "high"]]

    Args:
        folders: A results folder, or a list of its shards; a DataFrame from `run_experiment` or
            `load_runs`, or some of its rows; or any other runs, as a DataFrame, or as one or
            several tables or folders of logs. docs/other-runs.md says how those are read.
        options: `baseline`, `metric`, `margin` and the other flags of `trackbench compare`.
            `trackbench.keywords.ComparisonOptions` describes each.

    Raises:
        ResultsError: The runs or an option cannot be used.
    """
    return open_study(folders, options, takes_table=True).verdicts()


class _TablesByTitle(dict[str, pd.DataFrame]):
    def __missing__(self, title: str) -> pd.DataFrame:
        """Programs written against 0.1.0 spell a count in a title with a bracketed plural."""
        current = re.sub(r"(\d+) (\w+)\(s\)", lambda m: counted(int(m[1]), m[2]), str(title))
        if current not in self:
            raise KeyError(title)
        return self[current]


@checks_keywords(ResultsError)
def make_tables(
    kind: TableKind, folders: Folders, **options: Unpack[TableOptions]
) -> dict[str, pd.DataFrame]:
    """Return the tables that the command of that name prints, unrounded and by title.

    Args:
        kind: "table7", "table8", "compare", "machines", "portfolios" or "holdings".
        folders: A results folder, or a list of its shards or machines.
        options: That command's flags. `trackbench.keywords.TableOptions` describes each.

    Raises:
        ResultsError: The folder or an option cannot be used.
    """
    tables = build_tables(kind, folders, **options)
    return _TablesByTitle({table.title: table.frame() for table in tables})


@checks_keywords(ResultsError)
def write_report(
    folders: Folders,
    out: FilePath | None = None,
    figures: FigureFormat = "svg",
    *,
    cost: float = 0.0,
    **options: Unpack[ComparisonOptions],
) -> Path:
    """Write the HTML report, and its figures into `figures/` beside it. Return the page's path.

    Args:
        folders: A results folder, or a list of its shards; or tables or folders of logs.
        out: The page. The default is report.html in the results folder or, for runs from
            elsewhere, in a new folder NAME_report.
        figures: The format of the figures' own files.
        cost: Basis points on each amount that is bought or sold. Returns are given net of it.
        options: Those of `compare_settings`.

    Raises:
        ResultsError: The folder or an option cannot be used.
    """
    from analysis.figures.style import save_figures
    from analysis.page.building import build_report

    study = open_study(as_paths(folders), options, takes_table=True)
    first = study.results.folders[0]
    # The page at the top of a folder is kept for the last experiment.
    own = own_folder(first.path, first.experiment_id) if options.get("experiment") else first.path
    if isinstance(study.results, ForeignResults):
        own = study.results.report_folder
    path = Path(out or own / "report.html")
    report = build_report(study, cost)
    write_atomically(path, report.html)
    save_figures(report.drawings, path.parent / "figures", figures)
    return path
