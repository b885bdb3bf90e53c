"""One or several tables as runs."""

import re
from collections import defaultdict
from functools import partial
from pathlib import Path

from analysis.results.elsewhere.batch import Batch
from analysis.results.elsewhere.hints import Hints
from analysis.results.elsewhere.run import ForeignRun
from analysis.results.elsewhere.tables.grids import Grid, grid_of_text, grid_of_workbook
from analysis.results.elsewhere.tables.headings import (
    MOST_HEADINGS_NAMED,
    count_recognised,
    find_columns,
    meaning_of,
    seconds_a_unit,
)
from analysis.results.elsewhere.tables.long import read_long
from analysis.results.elsewhere.tables.wide import read_wide, wide_layout
from analysis.results.elsewhere.text_files import bare_name, shortest_names
from trackbench.errors import ResultsError
from trackbench.text import counted, listed, shortened

_LONGEST_HEADING = 40


def read_tables(texts: dict[Path, str | None], hints: Hints, *, has_company: bool) -> Batch:
    """A workbook's text is None. A table that `has_company` may leave its setting unsaid."""
    recognised = partial(count_recognised, given=hints.columns)
    names = _names_of_files(list(texts))
    batches = {}
    for path, text in texts.items():
        if text is None:
            grid = grid_of_workbook(path, recognised)
        else:
            grid = grid_of_text(text, path, recognised)
        batches[path] = _read_grid(grid, hints, names[path] if has_company else "")
        if converted := [name for name in grid.header if seconds_a_unit(name) not in (1, None)]:
            batches[path].notes.append(f"The heading gives the unit of {listed(converted)}.")

    together = Batch.of_all(list(batches.values()))
    together.notes = _notes(batches)
    if repeated := _in_several_files(batches):
        _explain_repeats(repeated, batches, names, together)
    return together


def _names_of_files(paths: list[Path]) -> dict[Path, str]:
    names = {}
    for path, parts in shortest_names(paths).items():
        *folders, file = parts
        is_shared = all(other.name == file for other in paths)
        words = folders if folders and is_shared else [*folders, bare_name(file)]
        names[path] = "/".join(words)
    are_distinct = len(set(names.values())) == len(names)
    return names if are_distinct else {path: str(path) for path in paths}


def _read_grid(grid: Grid, hints: Hints, usual_setting: str) -> Batch:
    if not hints.columns and _is_headed_by_figures(grid):
        raise ResultsError(
            f"{grid.path}: needs a header row, but begins with figures: {listed(grid.header)}. If "
            "those do name the settings, head the first column with the word instance."
        )
    found = find_columns(grid, hints.columns)
    if layout := wide_layout(grid, found):
        return read_wide(grid, found, layout, hints)
    needed = ["instance", "time"] if usual_setting else ["instance", "setting", "time"]
    if missing := [name for name in needed if name not in found]:
        headings = [shortened(heading, _LONGEST_HEADING) for heading in grid.header]
        raise ResultsError(
            f"{grid.path}: of the columns that a table of runs needs, its header lacks: "
            f"{listed(missing)}. Its headings are: {listed(headings, MOST_HEADINGS_NAMED)}. "
            f"Say which is which, as in --columns {missing[0]}=HEADING."
        )
    return read_long(grid, found, hints, usual_setting)


def _is_headed_by_figures(grid: Grid) -> bool:
    first, *others = grid.header
    are_figures = all(re.fullmatch(r"[-+]?[\d.,]+(e[-+]?\d+)?", cell) for cell in others)
    return bool(others and first) and are_figures and meaning_of(first) != "instance"


def _notes(batches: dict[Path, Batch]) -> list[str]:
    """Files of one layout share a note."""
    paths = defaultdict(list)
    for path, batch in batches.items():
        for note in batch.notes:
            paths[note].append(path)
    return [f"{listed(own)}: {note}" for note, own in paths.items()]


def _in_several_files(batches: dict[Path, Batch]) -> list[ForeignRun]:
    """The runs that nothing but their file tells from an earlier one."""
    first_files: dict[tuple[object, ...], Path] = {}
    repeated = []
    for path, batch in batches.items():
        for run in batch.runs:
            key = (run.instance, run.k, run.setting, run.machine_id, run.seed_name, run.number)
            if first_files.setdefault(key, path) != path:
                repeated.append(run)
    return repeated


def _explain_repeats(
    repeated: list[ForeignRun], batches: dict[Path, Batch], names: dict[Path, str], together: Batch
) -> None:
    """old.csv and new.csv of one solver are two settings. Files of several are replicates."""
    if len({run.setting for run in together.runs}) == 1:
        for path, batch in batches.items():
            for run in batch.runs:
                run.setting = names[path]
        together.notes.append("The files all name one setting, so each goes by its file's name.")
    else:
        together.warnings.append(
            f"The instance and setting of {counted(len(repeated), 'run')} are in an earlier file "
            f"too, so they are TAKEN FOR REPLICATES (first: {repeated[0].run_id})."
        )
