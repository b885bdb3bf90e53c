"""Finding the table in a grid: its date column, the rows above it, and its body."""

import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from instances.prices.dates import looks_like_date
from instances.prices.grid import Cell, Grid, Row
from instances.prices.numbers import looks_like_number
from instances.prices.words import DATE_HEADINGS, plain
from trackbench.errors import InputError
from trackbench.log import log
from trackbench.text import counted


@dataclass(frozen=True)
class Table:
    path: Path
    date_column: int
    headers: list[Row]
    """The rows above the body that name something beside the date, nearest last."""
    body: list[Row]


def find_table(grid: Grid) -> Table:
    column, is_day = _date_column(grid)

    def has_values(row: Row) -> bool:
        return any(looks_like_number(cell) for n, cell in enumerate(row.cells) if n != column)

    start = next(
        (n for n, row in enumerate(grid.rows) if is_day(row[column]) and has_values(row)), None
    )
    if start is None:
        raise InputError(f"{grid.path}: has no row with a date and a number.")
    while start and re.match(r"\d", str(grid.rows[start - 1][column])):
        start -= 1  # A holiday or a mistyped date belongs to the body too.
    headers = [
        row
        for row in grid.rows[:start]
        if any(cell != "" for n, cell in enumerate(row.cells) if n != column)
    ]
    if not headers:
        raise InputError(
            f"{grid.path}, row {grid.rows[start].number}: the table "
            "has no header to name its columns."
        )
    rows = grid.rows[start:]
    end = max(n for n, row in enumerate(rows) if is_day(row[column]))
    body: list[Row] = []
    notes: list[Row] = []
    for position, row in enumerate(rows):
        in_words = re.search(r"[^\W\d]{3}", str(row[column])) and not is_day(row[column])
        is_note = (in_words and not has_values(row)) or row.cells == headers[-1].cells
        is_total = position > end and in_words and not re.search(r"\d", str(row[column]))
        (notes if is_note or is_total else body).append(row)
    if notes:
        first = notes[0]
        log.info(
            "%s: skipped %s without a date, from row %d (%.40r).",
            *(grid.path, counted(len(notes), "row"), first.number, first[column]),
        )
    return Table(grid.path, column, headers, body)


def _date_column(grid: Grid) -> tuple[int, Callable[[Cell], bool]]:
    """The column of days, and a test of its cells. Only a heading makes plain numbers days."""
    top = grid.rows[:100]
    dates = Counter(n for row in top for n, cell in enumerate(row.cells) if looks_like_date(cell))
    named = [
        n for row in top[:30] for n, cell in enumerate(row.cells) if plain(cell) in DATE_HEADINGS
    ]
    if dates and 3 * max(dates.values()) >= len(top):
        return max(dates, key=lambda n: (dates[n], n in named)), looks_like_date
    if named:
        return named[0], lambda cell: looks_like_date(cell) or looks_like_number(cell)
    raise InputError(
        f"{grid.path}: has no column of dates. Add one, or a column "
        "named 'day' that numbers the rows."
    )
