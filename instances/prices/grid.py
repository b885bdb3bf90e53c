"""Rows of cells, before any meaning is given to them."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Self

from trackbench.errors import InputError

MOST_CELLS = 10_000_000

Cell = str | float
"""Text, trimmed, or a number that the file itself stores as one."""


@dataclass(frozen=True)
class Row:
    number: int
    cells: list[Cell]

    def __getitem__(self, column: int) -> Cell:
        return self.cells[column] if column < len(self.cells) else ""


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
        rows, count = [], 0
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
    return str(cell).removesuffix(".0") if isinstance(cell, float) else cell


def refuse_beyond_limit(cells: int, source: str) -> None:
    if cells > MOST_CELLS:
        raise InputError(f"{source}: has more than the limit of {MOST_CELLS:,} cells.")


def _cell(value: object) -> Cell:
    if isinstance(value, str):
        text = value.strip().strip("\u200b\ufeff")
        return text[2:-1] if text.startswith('="') and text.endswith('"') else text
    if value is None or value != value:
        return ""
    if isinstance(value, date):
        return value.isoformat()[:10]
    return float(value) if isinstance(value, int | float) else str(value)
