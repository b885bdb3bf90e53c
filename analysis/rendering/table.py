"""A table, apart from how it is printed."""

import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace

import pandas as pd


@dataclass(frozen=True)
class Number:
    """Shown rounded; kept whole for CSV and DataFrames."""

    value: float
    text: str

    def __str__(self) -> str:
        return self.text


class OneLine(str):
    """A note that is never wrapped, since it ends in a command to be pasted."""

    __slots__ = ()


Cell = str | int | Number
Rows = list[list[Cell]]


def number(value: float | None, spec: str = ".2f") -> Number:
    if value is None or math.isnan(value):
        return Number(math.nan, "n/a")
    return Number(float(value), format(value, spec))


def ratio_cells(ratio: float, interval: tuple[float, float]) -> list[Cell]:
    return [number(value, ".3f") for value in (ratio, *interval)]


def amount(value: float) -> Cell:
    """Whole, unless it is a mean over replicates."""
    return int(value) if value.is_integer() else number(value, ".1f")


def p_value(value: float) -> Number:
    return Number(value, "<0.001") if value < 0.001 else number(value, ".3f")


def exact(cell: Cell) -> str | float:
    return cell.value if isinstance(cell, Number) else cell


@dataclass(frozen=True)
class Table:
    title: str
    header: list[str]
    rows: Rows
    notes: list[str] = field(default_factory=list)
    labels: int = 1
    """How many leading columns name the row."""

    def frame(self) -> pd.DataFrame:
        return pd.DataFrame(
            [[exact(cell) for cell in row] for row in self.rows], columns=self.header
        )

    def is_numeric(self, column: int) -> bool:
        return column >= self.labels and any(not isinstance(row[column], str) for row in self.rows)

    def shown_rows(self) -> Iterator[list[str]]:
        """As text, with the first of two labels given only when it changes."""
        for position, row in enumerate(self.rows):
            repeats = self.labels > 1 and position > 0 and row[0] == self.rows[position - 1][0]
            yield ["" if repeats else str(row[0]), *map(str, row[1:])]

    def renamed(self, names: Mapping[str, str]) -> "Table":
        """Put other words wherever one of the names is a cell or a heading, or ends the title."""

        def renamed_cell(cell: Cell) -> Cell:
            return names.get(cell, cell) if isinstance(cell, str) else cell

        subject, against, rest = self.title.partition(" against ")
        baseline, *remarks = re.split(r"(?= \((?:synthetic data|equal-weight index)\))", rest)
        return replace(
            self,
            title=subject + against + names.get(baseline, baseline) + "".join(remarks),
            header=[names.get(heading, heading) for heading in self.header],
            rows=[list(map(renamed_cell, row)) for row in self.rows],
        )
