"""A wide table has a row for each instance, and a column of times for each setting."""

import re
from collections import defaultdict

from analysis.results.elsewhere.batch import Batch
from analysis.results.elsewhere.hints import Hints
from analysis.results.elsewhere.tables.grids import Grid
from analysis.results.elsewhere.tables.headings import (
    MOST_HEADINGS_NAMED,
    Positions,
    meaning_of,
    squeezed,
    without_unit,
)
from analysis.results.elsewhere.tables.rows import Row, runs_of
from analysis.results.elsewhere.tables.status_words import ending_of
from analysis.results.elsewhere.tables.unused import overlooked_statuses
from trackbench.errors import ResultsError
from trackbench.text import listed

Layout = dict[str, dict[str, int]]
"""By setting, and then by our name for it, where a column stands."""

_OF_A_ROW = ("instance", "seed", "replicate", "k", "window", "machine", "time_limit", "sense")
_OF_A_RUN = ("time", "status", "nodes", "ticks", "gap", "objective", "bound")
_NAMING_A_ROW = ("instance", "seed", "replicate", "k", "machine")
_NO_SETTING = re.compile(
    r"|unnamed\d+|id|index|no|n|m|size|density|ratio|speedup|seconds|secs?|iter(ation)?s?"
    r"|(n|num)?(rows|cols|columns|vars|variables|cons|constraints|nz|nnz|nonzeros|integers|binaries)"
    r"|(n|num)?(jobs|machines|items|tasks|edges|arcs|vertices|periods|customers|threads|cores)"
    r"|opt|optimum|optimal|best|bestknown|bks|lb|ub|min|max|mean|vbs|virtualbest|memory"
    r"|cpu|wall|real|user|sys|total|solve|solving|run|read|build|setup|presolve|root|start|end"
)
"""Headings that describe the instance, sum up a row, or name a part of one run's time."""
_NO_INSTANCE = re.compile(
    r"(shifted|scaled|unscaled)?(geo|geom|geometric|arithmetic)?(mean|average|avg|median)"
    r"((shift)?\d+s(ec)?|shift\d+|time)?|sgm\d*s?|(grand)?total|sum|(num|n)?solved|timeouts"
    r"|scaled|unscaled|std(dev)?|stdev|standarddeviation|min(imum)?|max(imum)?|wins|count"
)
"""The rows that sum up a column."""
_FEWEST_TO_SEEM_A_COUNT = 6
_TRUTH_VALUES = {"true", "false", "yes", "no", "1", "0", ""}
_ASKS_IF_SOLVED = ("optimal", "finished", "timeout", "timedout")
"""Beside a setting's name, they head its status if they hold true and false."""


def wide_layout(grid: Grid, found: Positions) -> Layout | None:
    """None unless the table has the times of several settings."""
    if len(found.get("time", [])) > 1:  # The user has named them.
        return {grid.header[at]: {"time": at} for at in found["time"]}
    if "setting" in found or "time" in found:
        return None  # It is a long table.
    shared = _shared_columns(found)
    names = [tuple(line[at] for at in _naming(shared)) for line in grid.body.values()]
    free = [at for at in range(len(grid.header)) if at not in shared.values()]
    has_labels = any(any(grid.column(at)) and not _holds_times(grid, at) for at in free)
    if has_labels and len(set(names)) < len(names):
        return None  # It is a long table under unknown headings.
    layout = _with_several_measures(grid, free)
    if "status" in found and all(len(own) == 1 for own in layout.values()):
        return None  # One status cannot be that of several runs.
    has_rivals = len(layout) > 1
    return layout if has_rivals else None


def _shared_columns(found: Positions) -> dict[str, int]:
    """Those that hold for every run of a row. The instance is in the first, unless it is named."""
    return {"instance": 0} | {name: found[name][0] for name in _OF_A_ROW if name in found}


def _naming(shared: dict[str, int]) -> list[int]:
    return [shared[name] for name in _NAMING_A_ROW if name in shared]


def _holds_times(grid: Grid, position: int) -> bool:
    return any(
        re.match(r">? ?\.?\d|inf$", cell) or ending_of(cell) for cell in grid.column(position)
    )


def _with_several_measures(grid: Grid, free: list[int]) -> Layout:
    """Headings such as cplex_time and cplex_nodes, or "time (cplex)"."""
    layout: Layout = defaultdict(dict)
    for at in free:
        if named := _setting_and_measure(grid, at):
            setting, measure = named
            _put(layout[setting], measure, at, grid)
    # Beside cplex_nodes, a plain cplex is the time.
    if not any("time" in own for own in layout.values()):
        for setting, own in _with_times_alone(grid, free).items():
            layout[setting] |= own
    return {setting: own for setting, own in layout.items() if "time" in own}


def _setting_and_measure(grid: Grid, position: int) -> tuple[str, str] | None:
    heading = without_unit(grid.header[position])
    is_true_or_false = {cell.lower() for cell in grid.column(position)} <= _TRUTH_VALUES
    for separator in re.finditer(r"[\s_.:(\[-]+", heading):
        before = heading[: separator.start()]
        after = heading[separator.end() :].rstrip(")]")
        for setting, words in ((before, after), (after, before)):
            asks_if_solved = is_true_or_false and squeezed(words) in _ASKS_IF_SOLVED
            measure = "status" if asks_if_solved else meaning_of(words)
            if measure in _OF_A_RUN and not _NO_SETTING.fullmatch(squeezed(setting)):
                return setting, measure
    return None


def _with_times_alone(grid: Grid, free: list[int]) -> Layout:
    layout: Layout = defaultdict(dict)
    for at in free:
        heading = without_unit(grid.header[at])
        is_descriptive = meaning_of(heading) or _NO_SETTING.fullmatch(squeezed(heading))
        if not is_descriptive and not _setting_and_measure(grid, at) and _holds_times(grid, at):
            _put(layout[heading], "time", at, grid)
    return layout


def _put(columns: dict[str, int], measure: str, position: int, grid: Grid) -> None:
    if measure in columns:
        both = f"{grid.header[columns[measure]]!r} and {grid.header[position]!r}"
        raise ResultsError(f"{grid.path}: two columns give one setting's {measure}: {both}.")
    columns[measure] = position


def read_wide(grid: Grid, found: Positions, layout: Layout, hints: Hints) -> Batch:
    shared = _shared_columns(found)
    name_columns = found.get("instance", [shared["instance"]])
    rows = []
    line_numbers = []
    summing_up = []
    empty = []
    for number, line in grid.body.items():
        instance = "/".join(line[at] for at in name_columns)
        if _NO_INSTANCE.fullmatch(squeezed(instance)):
            summing_up.append(instance)
            continue
        if not any(line[at] for own in layout.values() for at in own.values()):
            empty.append(instance)
        for setting, own in layout.items():
            positions = shared | own
            cells = {name: line[at] for name, at in positions.items()}
            cells |= {"instance": instance, "setting": setting}
            headings = {name: grid.header[at] for name, at in positions.items()}
            if "status" in own:  # The rest of its heading says what true and false mean.
                headings["status"] = headings["status"].replace(setting, "", 1)
            line_numbers.append(number)
            rows.append(Row(cells, headings, f"{grid.path}, line {number}, {setting}"))

    words = "a row for each instance, and a column of times for each setting."
    used = {
        *name_columns,
        *shared.values(),
        *(at for own in layout.values() for at in own.values()),
    }
    unused = [at for at, heading in enumerate(grid.header) if heading and at not in used]
    if unused:
        unused_headings = [grid.header[at] for at in unused]
        words += f" Columns not used: {listed(unused_headings, MOST_HEADINGS_NAMED)}."
    if summing_up:
        words += f" Rows not used: {listed(summing_up)}."
    batch = Batch(runs=runs_of(rows, grid.delimiter, hints), notes=[words])
    by_line = zip(line_numbers, batch.runs, strict=True)
    unsolved = {number for number, run in by_line if run.status != "solved"}
    batch.warnings += overlooked_statuses(grid, unused, set(line_numbers) - unsolved)
    if "time" not in found:
        batch.warnings += _doubts_of_counts(grid, layout)
    if empty:
        batch.warnings.append(
            f"{grid.path}: ROWS WITHOUT ANY TIME count as timeouts of every setting. Remove any "
            f"that is no instance: {listed(empty)}."
        )
    return batch


def _doubts_of_counts(grid: Grid, layout: Layout) -> list[str]:
    """Beside times with decimals, a column of whole numbers more likely describes the instance."""
    times = {setting: grid.column(own["time"]) for setting, own in layout.items()}
    whole = [setting for setting, cells in times.items() if all(map(str.isdecimal, cells))]
    has_decimals = any(re.fullmatch(r"\d*[.,]\d+", cell) for own in times.values() for cell in own)
    if not whole or not has_decimals or len(grid.body) < _FEWEST_TO_SEEM_A_COUNT:
        return []
    return [
        f"{grid.path}: columns of whole numbers are TAKEN FOR SETTINGS: {listed(whole)}. If they "
        "are no times, name those that are, as in --columns time=A+B."
    ]
