"""A long table has a row for each run."""

from analysis.results.elsewhere.batch import Batch
from analysis.results.elsewhere.hints import Hints
from analysis.results.elsewhere.tables.grids import Grid
from analysis.results.elsewhere.tables.headings import (
    MOST_HEADINGS_NAMED,
    Positions,
    is_plain,
    meaning_of,
    squeezed,
)
from analysis.results.elsewhere.tables.rows import Row, runs_of
from analysis.results.elsewhere.tables.status_words import ending_under
from analysis.results.elsewhere.tables.unused import lines_in_doubt, overlooked_statuses
from trackbench.errors import ResultsError
from trackbench.text import listed

_NAMING_A_RUN = ("instance", "setting", "seed", "replicate", "k", "machine")


def read_long(grid: Grid, found: Positions, hints: Hints, usual_setting: str) -> Batch:
    """`usual_setting` is that of every run, if no column gives one."""
    positions = _with_whole_setting(grid, found)
    headings = {name: "+".join(grid.header[at] for at in own) for name, own in positions.items()}
    if "status" not in positions and "status" not in hints.columns:
        _refuse_an_overlooked_status(grid, positions)
    rows = []
    for number, line in grid.body.items():
        cells = {name: _joined(line, own) for name, own in positions.items()}
        cells.setdefault("setting", usual_setting)
        rows.append(Row(cells, headings, f"{grid.path}, line {number}"))
    is_ours = _is_ours(grid)
    runs = runs_of(rows, grid.delimiter, hints)
    warnings = _doubts_of_repeats(grid, positions)
    if not is_ours and hints.columns.get("status") != "":
        solved = {line for line, run in zip(grid.body, runs, strict=True) if run.status == "solved"}
        warnings += overlooked_statuses(grid, _unused(grid, positions), solved)
    return Batch(
        runs=runs,
        notes=[] if is_ours else [_in_words(grid, positions, headings)],
        warnings=warnings,
        is_plain=is_plain(grid.header),
        is_ours=is_ours,
    )


def _joined(line: list[str], positions: list[int]) -> str:
    return "/".join(line[at] for at in positions if line[at])


def _unused(grid: Grid, positions: Positions) -> list[int]:
    used = {at for own in positions.values() for at in own}
    return [at for at, heading in enumerate(grid.header) if heading and at not in used]


def _naming(positions: Positions) -> list[int]:
    return [at for name in _NAMING_A_RUN for at in positions.get(name, [])]


def _distinct(grid: Grid, positions: list[int]) -> int:
    return len({tuple(line[at] for at in positions) for line in grid.body.values()})


def _with_whole_setting(grid: Grid, found: Positions) -> Positions:
    """Beside a solver may stand its configuration. Its runs must not pass for replicates."""
    if "setting" not in found or is_plain(grid.header):
        return found
    setting = list(found["setting"])
    for at in _unused(grid, found):
        if meaning_of(grid.header[at]) != "setting":
            continue
        naming = found["instance"] + setting
        if _distinct(grid, [*naming, at]) > _distinct(grid, naming):
            setting.append(at)
    return found | {"setting": setting}


def _refuse_an_overlooked_status(grid: Grid, positions: Positions) -> None:
    """Without a status every run would count as solved, so a likely column is not passed over."""
    for at in _unused(grid, positions):
        heading = grid.header[at]
        has_endings = any(ending_under(heading, word) for word in set(grid.column(at)))
        if has_endings or "status" in heading.lower() or lines_in_doubt(grid, at):
            raise ResultsError(
                f"{grid.path}: has no column status, but {heading!r} looks like one. Give "
                f"--columns 'status={heading}', or --columns status= if there is none."
            )


def _doubts_of_repeats(grid: Grid, positions: Positions) -> list[str]:
    naming = _naming(positions)
    rows = len(grid.body)
    distinct_runs = _distinct(grid, naming)
    if distinct_runs == rows:
        return []
    for at in _unused(grid, positions):
        # A measurement tells rows apart too, but it has a value for nearly each.
        is_a_label = _distinct(grid, [at]) <= rows / 2
        if is_a_label and _distinct(grid, [*naming, at]) == rows:
            heading = grid.header[at]
            return [
                f"{grid.path}: rows that differ in {heading!r} are TAKEN FOR REPLICATES. If they "
                f"are, give --columns 'seed={heading}'. If not, join it to the setting or the "
                f"instance, as in --columns 'setting=solver+{heading}'."
            ]
    return []


def _is_ours(grid: Grid) -> bool:
    """A report of runs from elsewhere offers them in our layout too, but with no formulation."""
    header = [squeezed(heading) for heading in grid.header]
    if "formulation" in header and not any(grid.column(header.index("formulation"))):
        return False
    return {"runid", "boundconflict"} <= set(header)


def _in_words(grid: Grid, positions: Positions, headings: dict[str, str]) -> str:
    columns = [
        name if heading.lower() == name else f"{name}={heading}"
        for name, heading in headings.items()
    ]
    words = f"a row for each run, with the columns {', '.join(columns)}."
    if "setting" not in positions:
        words += " The file's name is the setting."
    if unused := [grid.header[at] for at in _unused(grid, positions)]:
        words += f" Not used: {listed(unused, MOST_HEADINGS_NAMED)}."
    return words
