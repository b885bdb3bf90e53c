"""The public table of runs: handing it to a user, and judging it when it comes back.

A verdict needs more than the table has: the limits, the traces, and how often the runs were looked
at. So the table remembers its folder, and its rows are judged as that folder has them.
"""

from dataclasses import replace
from numbers import Real
from pathlib import Path
from typing import TypedDict

import pandas as pd

from analysis.results.elsewhere.hints import Hints
from analysis.results.elsewhere.loading import results_of_table
from analysis.results.frames import COLUMNS
from analysis.results.runs import Results, load_results
from trackbench.errors import ResultsError
from trackbench.keywords import Metric
from trackbench.log import log
from trackbench.schedule import Schedule

_ORIGIN = "trackbench"
"""The key in the DataFrame's `attrs`."""
_NAMES = ["instance", "setting", "replicate", "machine"]
_MEASURES = ["status", "time", "prepare_time", "ticks", "nodes", "objective", "bound", "gap", "k"]
"""Those of them that the table still has must be as they are stored."""


class _Origin(TypedDict):
    """It is plain data, since pandas writes `attrs` to a Parquet file as JSON."""

    folders: list[str]
    experiment: str | None
    settings: list[str]
    """The first is the baseline."""
    metric: Metric
    looks: dict[str, dict[str, int]] | None


def public_runs(results: Results) -> pd.DataFrame:
    ids = {folder.experiment_id for folder in results.folders}
    frame = results.runs[COLUMNS]
    frame.attrs[_ORIGIN] = _Origin(
        folders=[str(folder.path.absolute()) for folder in results.folders],
        experiment=ids.pop() if len(ids) == 1 else None,
        settings=list(results.settings),
        metric=results.folders[0].metric,
        looks=results.schedule.looks if results.schedule else None,
    )
    return frame


def results_of_frame(frame: pd.DataFrame, hints: Hints) -> Results:
    """Judge some or all of a folder's rows as the folder would, and any other table as a CSV."""
    if frame.empty:
        raise ResultsError("the DataFrame: holds no run.")
    table = frame.reset_index() if _has_names_in_index(frame) else frame
    origin: _Origin | None = frame.attrs.get(_ORIGIN)
    if origin:
        stored = _as_stored(table, origin) if hints == Hints() else None
        return _with_looks_of(origin, stored or _as_changed(table, origin, hints))
    results = _as_csv(frame, hints)
    if "run_id" in table:
        log.warning(
            "The DataFrame has lost its link to a results folder, as merging does. So it is judged "
            "as a CSV file is: without limits or traces, and with no allowance for the looks of "
            "replicates auto. Unless you give them, the metric is time and the baseline is %r, "
            "that of the first row.",
            results.baseline(None),
        )
    return results


def _as_csv(frame: pd.DataFrame, hints: Hints) -> Results:
    text = frame.to_csv(index=_has_names_in_index(frame))
    return results_of_table(text, Path("the DataFrame"), hints)


def _as_stored(table: pd.DataFrame, origin: _Origin) -> Results | None:
    try:
        return _same_runs(load_results(origin["folders"], origin["experiment"]), table)
    except ResultsError:  # The folder is gone.
        return None


def _as_changed(table: pd.DataFrame, origin: _Origin, hints: Hints) -> Results:
    """The experiment's metric and its order of settings still hold."""
    log.warning(
        "The DataFrame is not as its results folder has it, so it is judged as a CSV file is: "
        "without limits or traces."
    )
    results = _as_csv(table, hints)
    names = dict.fromkeys([*origin["settings"], *results.settings])
    return replace(
        results,
        folders=[replace(folder, metric=origin["metric"]) for folder in results.folders],
        settings={name: results.settings[name] for name in names if name in results.settings},
    )


def _with_looks_of(origin: _Origin, results: Results) -> Results:
    """The folder may have gone on since the table was made."""
    if not origin["looks"]:
        return results
    schedule = replace(results.schedule or Schedule({}, {}), looks=origin["looks"])
    return replace(results, schedule=schedule)


def _has_names_in_index(frame: pd.DataFrame) -> bool:
    """As after `set_index` or `pivot`. An index of bare numbers only counts the rows."""
    if any(name is not None for name in frame.index.names):
        return not any(name in frame for name in frame.index.names)
    return not pd.api.types.is_numeric_dtype(frame.index)


def _same_runs(results: Results, frame: pd.DataFrame) -> Results | None:
    """Return the results that the frame's rows are, or None if it has a row that they lack."""
    columns = [column for column in _NAMES + _MEASURES if column in frame]
    given = _rows(frame[columns])
    stored = _rows(results.runs[columns])
    is_given = pd.Series(stored, results.runs.index).isin(given)
    if len(set(given)) < len(given) or not set(given) <= set(stored) or is_given.sum() > len(given):
        return None
    chosen = results.where(is_given)
    if len(given) == len(stored):
        return chosen
    present = set(chosen.runs["setting"])
    ks = {None if pd.isna(k) else k for k in chosen.runs["k"].unique()}
    return replace(
        chosen,
        settings={name: facts for name, facts in chosen.settings.items() if name in present},
        ks=[k for k in chosen.ks if k in ks],
    )


def _rows(frame: pd.DataFrame) -> list[str]:
    """Each as text, in which blanks and numbers are equal whatever their type."""

    def plain(cell: object) -> object:
        return float(cell) if isinstance(cell, Real) else cell

    cells = frame.astype(object).where(frame.notna(), None)
    return [repr(list(map(plain, row))) for row in cells.itertuples(index=False, name=None)]
