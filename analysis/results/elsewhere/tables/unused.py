"""Columns that are not read, though they may say that some runs did not finish."""

import re

from analysis.results.elsewhere.tables.grids import Grid
from analysis.results.elsewhere.tables.rows import BLANKS
from analysis.results.elsewhere.tables.status_words import ending_under
from trackbench.records import FINISHED

_EXIT_CODE = re.compile(r"(exit|return)[\W_]*(code|status)|^rc$", re.IGNORECASE)
_ASKS_HOW_IT_ENDED = re.compile(r"opt|solved|found|success|converg|timed?[\W_]*out", re.IGNORECASE)
_YES_OR_NO = {"true", "false", "yes", "no", "1", "0", "1.0", "0.0"}


def lines_in_doubt(grid: Grid, position: int) -> list[int]:
    """Return the lines on which this column seems to say that a run did not finish."""
    heading = grid.header[position]
    cells = {number: line[position].lower() for number, line in grid.body.items()}
    cells = {number: cell for number, cell in cells.items() if cell not in BLANKS}
    words = set(cells.values())
    if _EXIT_CODE.search(heading):
        return [number for number, cell in cells.items() if cell not in ("0", "0.0")]
    endings = {word: ending_under(heading, word) for word in words}
    if sum(map(bool, endings.values())) > len(words) / 2:
        return [number for number, cell in cells.items() if endings[cell] not in FINISHED]
    if words <= _YES_OR_NO and _ASKS_HOW_IT_ENDED.search(heading):
        is_bad_news = "out" in heading.lower()
        says_yes = {number: cell[0] in "ty1" for number, cell in cells.items()}
        return [number for number in cells if says_yes[number] == is_bad_news]
    return []


def overlooked_statuses(grid: Grid, unused: list[int], solved_lines: set[int]) -> list[str]:
    """Return a warning for each unused column that contradicts runs which count as solved."""
    warnings = []
    for position in unused:
        if lines := [line for line in lines_in_doubt(grid, position) if line in solved_lines]:
            heading = grid.header[position]
            warnings.append(
                f"{grid.path}: {heading!r} is not used, and seems to say that {len(lines):,} of "
                f"the rows which COUNT AS SOLVED did not finish (first: line {lines[0]}). If so, "
                "name the column of statuses with --columns, or give --time-limit."
            )
    return warnings
