"""Finding the tables in a grid: each one's date column, the rows above it, and its body."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise, product

from instances.prices import account, calendars
from instances.prices.dates import looks_like_date
from instances.prices.grid import TOP_ROWS, Cell, Grid, Row, label
from instances.prices.numbers import is_blank, is_counter, looks_like_number
from instances.prices.words import DATE_HEADINGS, alternatives, plain
from instances.spec import InstanceSpec
from trackbench.errors import InputError, suggestion
from trackbench.text import counted

NO_DATES = "no dates"

_HEADER_ROWS = 30
"""A header is looked for within so many rows."""
_WORD = re.compile(r"[^\W\d]{3}")


@dataclass(frozen=True)
class Table:
    source: str
    stem: str
    date_column: int
    headers: list[Row]
    """The rows above the body that name something beside the date, nearest last."""
    body: list[Row]
    dates: str
    """Where the dates are, in words."""
    rows_above: tuple[int, ...] = ()
    """The numbers of all the rows above the body."""


def find_tables(grid: Grid, spec: InstanceSpec) -> list[Table]:
    """There is one, unless several groups of series each have a column of dates of their own."""
    if (spec.date_column or "").lower() == "none":
        return [_without_dates(grid, spec)]
    if turned := _turned(grid):
        return [replace(table, dates="dates across the top") for table in find_tables(turned, spec)]
    grid = calendars.with_serial_dates_spelled(_with_short_header_shifted(grid))
    columns = calendars.date_columns(grid)
    if groups := calendars.side_by_side(grid, columns, is_named=bool(spec.date_column)):
        if spec.date_column:
            message = "%s: --date-column is not used: each group has its own dates."
            account.warn(message, grid.source)
        where = "dates in a column to the left of each group of series"
        return [replace(_dated(group, 0, spec), dates=where) for group in groups]
    column = _named_date_column(grid, spec.date_column)
    if column is None and columns:
        column = calendars.main_date_column(grid, columns)
    return [_without_dates(grid, spec) if column is None else _dated(grid, column, spec)]


def _turned(grid: Grid) -> Grid | None:
    """The grid transposed, if its dates run across the top."""
    for position, (row, below) in enumerate(pairwise(grid.rows[:_HEADER_ROWS])):
        cells = row.cells[:TOP_ROWS]
        dates = sum(map(looks_like_date, cells))
        if dates > 2 and 2 * dates > len(cells):
            if 4 * sum(map(looks_like_date, below.cells[:TOP_ROWS])) > dates:
                return None
            rows = grid.rows[position:]
            columns = ((n + 1, [row[n] for row in rows]) for n in range(grid.width))
            return Grid.of(f"{grid.source} (turned: its columns count as rows)", grid.stem, columns)
    return None


def _with_short_header_shifted(grid: Grid) -> Grid:
    """R's write.table gives the row names no heading."""
    header, *body = grid.rows[:TOP_ROWS]
    is_short = len(body) > 1 and all(len(row.cells) == len(header.cells) + 1 for row in body)
    names = [row[0] for row in body]
    has_row_names = all(map(looks_like_date, names)) or is_counter(names)
    if not (is_short and has_row_names) or header[0] == "" or looks_like_date(header[0]):
        return grid
    if plain(header[0]) in DATE_HEADINGS and not is_counter(names):
        return grid
    return replace(grid, rows=[Row(header.number, ["", *header.cells]), *grid.rows[1:]])


def column_named(headers: Sequence[Row], name: str) -> int | None:
    """Find it by its heading as written, or but for case and punctuation, or by its number."""
    spellings: list[Callable[[Cell], str]] = [label, plain]
    for word, spelled, row in product(alternatives(name), spellings, headers):
        for column, cell in enumerate(row.cells):
            if spelled(cell) == spelled(word) != "":
                return column
    return int(name) - 1 if re.fullmatch(r"[1-9]\d{0,3}", name) else None


def _named_date_column(grid: Grid, name: str | None) -> int | None:
    if name is None:
        return None
    top = grid.rows[:_HEADER_ROWS]
    column = column_named([row for row in top if not calendars.is_body_row(row)], name)
    # The flag is for the files that leave it open. The index's own may call its dates otherwise.
    if column is None and grid.width > 2:
        widest = max(top, key=lambda row: len(row.cells))
        offer = suggestion(name, map(label, widest.cells))
        raise InputError(f"{grid.source}: has no column {name!r}. {offer}")
    return column if column is not None and column < grid.width else None


def _without_dates(grid: Grid, spec: InstanceSpec) -> Table:
    """The rows are numbered, in a first column of our own."""

    def filled(row: Row) -> list[Cell]:
        return [cell for cell in row.cells if not is_blank(cell)]

    def is_body(row: Row) -> bool:
        if spec.header_row:
            return row.number > spec.header_row
        return 2 * sum(map(looks_like_number, filled(row))) > len(filled(row))

    start = next((n for n, row in enumerate(grid.rows) if is_body(row)), None)
    # Words among the numbers may be dates that could not be read.
    has_words = start is not None and not all(map(looks_like_number, filled(grid.rows[start])))
    if start is None or (has_words and not spec.date_column):
        raise InputError(
            f"{grid.source}: has no column of dates that can be read. Name it with --date-column, "
            "or say --date-column none."
        )
    headers = [Row(row.number, ["", *row.cells]) for row in grid.rows[:start]]
    body = [Row(row.number, [float(n), *row.cells]) for n, row in enumerate(grid.rows[start:], 1)]
    if not spec.date_column:
        account.warn("%s: has no dates, so its rows are taken to be oldest first.", grid.source)
    return Table(grid.source, grid.stem, 0, headers or [_numbered(grid, body, 0)], body, NO_DATES)


def _numbered(grid: Grid, body: list[Row], date_column: int) -> Row:
    """A header for a table that has none."""
    count = max(len(row.cells) for row in body) - 1
    names: list[Cell] = [f"S{n + 1}" for n in range(count)] if count > 1 else [grid.stem]
    return Row(0, [*names[:date_column], "", *names[date_column:]])


def _dated(grid: Grid, column: int, spec: InstanceSpec) -> Table:
    has_dates = sum(looks_like_date(row[column]) for row in grid.rows[:TOP_ROWS]) > 1

    def has_day(row: Row) -> bool:
        return looks_like_date(row[column]) or (not has_dates and looks_like_number(row[column]))

    start = _first_of_body(grid, column, has_day)
    above = grid.rows[:start]
    rows = grid.rows[start:]
    headers = [row for row in above if any(cell != "" for cell in row.without(column))]
    if spec.header_row == 0 and (grid.width > 2 or not headers):
        headers = [_numbered(grid, rows, column)]
    if not headers:
        raise InputError(
            f"{grid.source}, row {rows[0].number}: the table has no header to name its columns. "
            "--header-row 0 numbers them."
        )
    heading = label(headers[-1][column])
    is_named = heading and (plain(heading) in DATE_HEADINGS or len(headers) == 1)
    body = _without_notes(grid, rows, column, headers[-1], has_day)
    return Table(
        source=grid.source,
        stem=grid.stem,
        date_column=column,
        headers=headers,
        body=filled_down(body, column),
        dates=f"dates in {heading!r}" if is_named else f"dates in column {column + 1}",
        rows_above=tuple(row.number for row in above),
    )


def _has_values(row: Row, date_column: int) -> bool:
    return any(map(looks_like_number, row.without(date_column)))


def _first_of_body(grid: Grid, column: int, has_day: Callable[[Row], bool]) -> int:
    starts = (n for n, row in enumerate(grid.rows) if has_day(row) and _has_values(row, column))
    start = next(starts, None)
    if start is None:
        raise InputError(
            f"{grid.source}: has no row with a date and a number. Name the dates with "
            "--date-column. A table of the index's members goes with --members."
        )
    while start and re.match(r"\d", str(grid.rows[start - 1][column])):
        start -= 1  # A holiday or a mistyped date belongs to the body too.
    return start


def _without_notes(
    grid: Grid, rows: list[Row], column: int, header: Row, has_day: Callable[[Row], bool]
) -> list[Row]:
    """Leave out footnotes, repeated headers, and totals beneath the last day."""
    last_day = max(position for position, row in enumerate(rows) if has_day(row))
    body: list[Row] = []
    notes: list[Row] = []
    for position, row in enumerate(rows):
        text = str(row[column])
        is_in_words = _WORD.search(text) and not has_day(row)
        is_footnote = is_in_words and not _has_values(row, column)
        is_total = is_in_words and position > last_day and not re.search(r"\d", text)
        if is_footnote or is_total or row.cells == header.cells:
            notes.append(row)
        else:
            body.append(row)
    if notes:
        message = "%s: skipped %s without a date, from row %d (%.40r)."
        count = counted(len(notes), "row")
        account.note(message, grid.source, count, notes[0].number, notes[0][column])
    return body


def filled_down(rows: list[Row], column: int) -> list[Row]:
    """Where most of a column is blank, its cells were merged."""
    blanks = sum(row[column] == "" for row in rows)
    if rows[0][column] == "" or 2 * blanks < len(rows):
        return rows
    filled = [rows[0]]
    for row in rows[1:]:
        cells = row.cells + [""] * (column + 1 - len(row.cells))
        if row[column] == "":
            cells[column] = filled[-1][column]
        filled.append(Row(row.number, cells))
    return filled
