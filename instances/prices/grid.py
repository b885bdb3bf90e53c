"""Rows of cells, before any meaning is given to them."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Self

from trackbench.errors import InputError

MOST_CELLS = 10_000_000
TOP_ROWS = 100
"""A layout is told from so many rows."""

Cell = str | float
"""Text, trimmed, or a number that the file itself stores as one."""


@dataclass(frozen=True)
class Row:
    number: int
    cells: list[Cell]

    def __getitem__(self, column: int) -> Cell:
        return self.cells[column] if column < len(self.cells) else ""

    def without(self, column: int) -> list[Cell]:
        return self.cells[:column] + self.cells[column + 1 :]


@dataclass(frozen=True)
class Grid:
    source: str
    """For messages."""
    stem: str
    """The ticker, if the grid holds one series and does not name it."""
    rows: list[Row]
    """The rows that are not blank, without their trailing blank cells."""

    @classmethod
    def of(cls, source: str, stem: str, numbered: Iterable[tuple[int, Sequence[object]]]) -> Self:
        rows = []
        count = 0
        for number, values in numbered:
            count += len(values)
            refuse_beyond_limit(count, source)
            cells = [_cell(value) for value in values]
            while cells and cells[-1] == "":
                cells.pop()
            if cells:
                rows.append(Row(number, cells))
        return cls(source, stem, rows)

    @property
    def width(self) -> int:
        return max((len(row.cells) for row in self.rows), default=0)


def label(cell: Cell) -> str:
    """The cell as a name. A spreadsheet stores the code 10107 as 10107.0."""
    return str(cell).removesuffix(".0") if isinstance(cell, float) else cell


def refuse_beyond_limit(cells: int, source: str) -> None:
    if cells > MOST_CELLS:
        raise InputError(f"{source}: has more than the limit of {MOST_CELLS:,} cells.")


def _cell(value: object) -> Cell:
    if isinstance(value, str):
        text = value.strip().strip("\u200b\ufeff")
        is_quoted_for_excel = text.startswith('="') and text.endswith('"')
        return text[2:-1] if is_quoted_for_excel else text
    if value is None or value != value:  # NaN and pandas' NaT differ from themselves.
        return ""
    if isinstance(value, date):
        return value.isoformat()[:10]
    if isinstance(value, int | float) and not isinstance(value, bool):
        return float(value)
    return str(value)
