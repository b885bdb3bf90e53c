"""The cells of a text file or a workbook, and the row that heads them."""

import csv
import io
import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from trackbench.errors import ResultsError

Lines = dict[int, list[str]]
"""The cells of each line that is not empty, by its number."""
Recogniser = Callable[[list[str]], int]
"""How many of the headings that a table of runs needs are in a row."""

WORKBOOK_ENDINGS = (".xlsx", ".xlsm", ".xls", ".ods")

_DELIMITERS = ",;\t|"
_SPACES = " "
_LINES_TO_SEARCH = 20
_REMARKS = ("#", "```")
_RULE = re.compile(r"[-=+:\s]*")
"""An empty line, or one that is drawn under a header."""


@dataclass(frozen=True)
class Grid:
    path: Path
    header: list[str]
    body: Lines
    """Each line is as long as the header."""
    delimiter: str

    def column(self, position: int) -> list[str]:
        return [cells[position] for cells in self.body.values()]


def grid_of_text(text: str, path: Path, recognised: Recogniser) -> Grid:
    def merit(delimiter: str) -> tuple[int, int]:
        try:
            lines = _lines(text, path, delimiter, most=_LINES_TO_SEARCH)
        except ResultsError:
            return 0, 0
        return max(map(recognised, lines.values()), default=0), _usual_width(lines)

    beginning = "".join(islice(io.StringIO(text), _LINES_TO_SEARCH))
    present = [delimiter for delimiter in _DELIMITERS if delimiter in beginning]
    delimiter = max(present, key=merit, default=_SPACES)
    return _grid(_lines(text, path, delimiter), path, delimiter, recognised)


def grid_of_workbook(path: Path, recognised: Recogniser) -> Grid:
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        with CalamineWorkbook.from_path(path) as workbook:
            sheets = [workbook.get_sheet_by_name(name) for name in workbook.sheet_names]
            filled = [sheet for sheet in sheets if sheet.height]
            rows = filled[0].to_python(skip_empty_area=False) if filled else []
    except (CalamineError, OSError) as error:
        raise ResultsError(f"{path}: cannot be read as a workbook: {error}.") from None
    if len(filled) > 1:
        raise ResultsError(f"{path}: has {len(filled)} sheets. Save the one with the runs alone.")
    lines = {}
    for number, row in enumerate(rows, start=1):
        cells = [_as_text(cell) for cell in row]
        if any(cells):
            lines[number] = cells
    return _grid(lines, path, "", recognised)


def _as_text(cell: object) -> str:
    """A workbook stores the seed 1 as 1.0."""
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    return str(cell).strip()


def _lines(text: str, path: Path, delimiter: str, most: int | None = None) -> Lines:
    if delimiter == _SPACES:
        text = re.sub(r"(?m)^ +| +$", "", text)
        text = re.sub(" +", _SPACES, text)
    skips_spaces = delimiter != _SPACES
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=skips_spaces)
    lines = {}
    try:
        for cells in islice(reader, most):
            is_remark = len(cells) == 1 and cells[0].startswith(_REMARKS)
            if not is_remark and not _RULE.fullmatch("".join(cells)):
                lines[reader.line_num] = [cell.strip() for cell in cells]
    except csv.Error as error:
        raise ResultsError(f"{path}, line {reader.line_num}: {error}.") from None
    return lines


def _usual_width(lines: Lines) -> int:
    widths = Counter(map(len, lines.values()))
    return max(widths, key=lambda width: (widths[width], width), default=0)


def _grid(lines: Lines, path: Path, delimiter: str, recognised: Recogniser) -> Grid:
    if not lines:
        raise ResultsError(f"{path}: is empty.")
    header_line = _header_line(lines, recognised)
    header = lines[header_line]
    body = {}
    for number, cells in lines.items():
        if number <= header_line or cells == header:  # Joined files repeat their header.
            continue
        if any(cells[len(header) :]):
            raise ResultsError(f"{path}, line {number}: has more cells than the header.")
        padding = [""] * (len(header) - len(cells))
        body[number] = cells[: len(header)] + padding
    if not body:
        raise ResultsError(f"{path}: holds no run below its header.")
    return Grid(path, header, body, delimiter)


def _header_line(lines: Lines, recognised: Recogniser) -> int:
    """The row with most known headings, or else the first that is too full to be a title."""
    first_lines = list(islice(lines, _LINES_TO_SEARCH))
    best = max(first_lines, key=lambda number: recognised(lines[number]))
    if recognised(lines[best]) > 1:
        return best
    filled = {number: sum(map(bool, lines[number])) for number in first_lines}
    # A wide table may leave the cell above its instances empty.
    enough = max(max(filled.values()) - 1, 2)
    return next((number for number in first_lines if filled[number] >= enough), first_lines[0])
