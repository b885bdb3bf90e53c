"""The public table of runs: handing it to a user, and judging it when it comes back.

A verdict needs more than the table has: the limits, the traces, and how often the runs were looked
at. So the table remembers its folder, and its rows are judged as that folder has them.
"""

from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import TypedDict

import pandas as pd

from analysis.results.elsewhere.hints import Hints
from analysis.results.elsewhere.loading import results_of_table
from analysis.results.frames import COLUMNS
from analysis.results.runs import Results, load_results
from trackbench.errors import ResultsError
from trackbench.log import log

_ORIGIN = "trackbench"
"""The key in the DataFrame's `attrs`."""
_NAMES = ["instance", "setting", "replicate", "machine"]
_MEASURES = ["status", "time", "prepare_time", "ticks", "nodes", "objective", "bound", "gap", "k"]


class _Origin(TypedDict):
    """It is plain data, since pandas writes `attrs` to a Parquet file as JSON."""

    folders: list[str]
    experiment: str | None
    looks: dict[str, dict[str, int]] | None


def public_runs(results: Results) -> pd.DataFrame:
    ids = {folder.experiment_id for folder in results.folders}
    frame = results.runs[COLUMNS]
    frame.attrs[_ORIGIN] = _Origin(
        folders=[str(folder.path.absolute()) for folder in results.folders],
        experiment=ids.pop() if len(ids) == 1 else None,
        looks=results.schedule.looks if results.schedule else None,
    )
    return frame


def results_of_frame(frame: pd.DataFrame, hints: Hints) -> Results:
    """Judge some or all of a folder's rows as the folder would, and any other table as a CSV."""
    if frame.empty:
        raise ResultsError("the DataFrame: holds no run.")
    origin: _Origin | None = frame.attrs.get(_ORIGIN)
    if origin and hints == Hints():
        with suppress(ResultsError):
            results = load_results(origin["folders"], origin["experiment"])
            if chosen := _same_runs(results, frame):
                if chosen.schedule and origin["looks"]:  # The folder may have gone on since.
                    return replace(chosen, schedule=replace(chosen.schedule, looks=origin["looks"]))
                return chosen
    if origin or "run_id" in frame:
        log.warning(
            "The DataFrame is not as a results folder has it, so it is judged as a CSV file is: "
            "without limits or traces, and with no allowance for the looks of replicates auto."
        )
    text = frame.to_csv(index=_has_names_in_index(frame))
    return results_of_table(text, Path("the DataFrame"), hints)


def _has_names_in_index(frame: pd.DataFrame) -> bool:
    """As after `set_index` or `pivot`. An index of bare numbers only counts the rows."""
    if any(name is not None for name in frame.index.names):
        return not any(name in frame for name in frame.index.names)
    return not pd.api.types.is_numeric_dtype(frame.index)


def _same_runs(results: Results, frame: pd.DataFrame) -> Results | None:
    """Return the results that the frame's rows are, or None if it has a row that they lack."""
    columns = _NAMES + _MEASURES
    if not set(columns) <= set(frame):
        return None
    given = _rows(frame[columns])
    stored = _rows(results.runs[columns])
    if len(set(given)) < len(given) or not set(given) <= set(stored):
        return None
    chosen = results.where(pd.Series(stored, results.runs.index).isin(given))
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
    """Each as text, in which blanks are equal whatever their type."""
    cells = frame.astype(object).where(frame.notna(), None)
    return [repr(row) for row in cells.itertuples(index=False, name=None)]
