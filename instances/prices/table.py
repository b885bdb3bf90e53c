"""Finding the tables in a grid: each one's date column, the rows above it, and its body."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise, product, takewhile

from instances.prices import account
from instances.prices.dates import looks_like_date, read_dates, serial_date
from instances.prices.fields import are_fields
from instances.prices.grid import Cell, Grid, Row, label
from instances.prices.numbers import is_blank, looks_like_number
from instances.prices.words import DATE_HEADINGS, TICKER_HEADINGS, alternatives, plain
from instances.spec import InstanceSpec
from trackbench.errors import InputError, suggestion
from trackbench.text import counted

NO_DATES = "no dates"

_TOP = 100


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
    """One, unless several groups of series each have a column of dates of their own."""
    if (spec.date_column or "").lower() == "none":
        return [_without_dates(grid, spec)]
    if turned := _turned(grid):
        return [replace(table, dates="dates across the top") for table in find_tables(turned, spec)]
    grid = _with_serial_dates_spelled(_with_short_header_shifted(grid))
    columns = _date_columns(grid)
    blocks = _blocks(grid, columns)
    if blocks and not (spec.date_column and _follow_the_first(grid, columns)):
        if spec.date_column:
            account.warn(
                "%s: --date-column is not used: each group has its own dates.", grid.source
            )
        own = "dates in a column to the left of each group of series"
        return [replace(_dated(block, 0, spec), dates=own) for block in blocks]
    if (column := _named_date_column(grid, spec.date_column)) is not None:
        return [_dated(grid, column, spec)]
    return [_dated(grid, _best(grid, columns), spec) if columns else _without_dates(grid, spec)]


def _turned(grid: Grid) -> Grid | None:
    for position, (row, below) in enumerate(pairwise(grid.rows[:30])):
        dates = sum(map(looks_like_date, row.cells[:_TOP]))
        if dates > 2 and 2 * dates > len(row.cells[:_TOP]):
            if 4 * sum(map(looks_like_date, below.cells[:_TOP])) > dates:
                return None
            rows = grid.rows[position:]
            columns = ((n + 1, [row[n] for row in rows]) for n in range(grid.width))
            return Grid.of(f"{grid.source} (turned: its columns count as rows)", grid.stem, columns)
    return None


def _with_short_header_shifted(grid: Grid) -> Grid:
    """R's write.table gives the row names no heading."""
    header, *body = grid.rows[:_TOP]
    is_short = len(body) > 1 and all(len(row.cells) == len(header.cells) + 1 for row in body)
    names = [row[0] for row in body]
    has_row_names = all(map(looks_like_date, names)) or is_counter(names)
    if not (is_short and has_row_names) or header[0] == "":
        return grid
    if looks_like_date(header[0]) or (plain(header[0]) in DATE_HEADINGS and not is_counter(names)):
        return grid
    return replace(grid, rows=[Row(header.number, ["", *header.cells]), *grid.rows[1:]])


def _with_serial_dates_spelled(grid: Grid) -> Grid:
    """A spreadsheet's day numbers, where they are not the only column of dates."""
    top = grid.rows[:_TOP]
    serials = []
    for column in range(max(len(row.cells) for row in top)):
        days = whole_numbers([row[column] for row in top[-_TOP // 2 :] if _is_serial(row[column])])
        steps = [abs(later - earlier) for earlier, later in pairwise(days)]
        is_ordered = len(days) > 4 and days in (sorted(days), sorted(days)[::-1])
        # A weekend or the length of a month breaks the steps, as nothing does a counter's.
        if is_ordered and min(steps) > 0 and 1 < max(steps) <= 35 and len({*steps}) <= 7:
            serials.append(column)
    if not serials or len({*serials, *_date_columns(grid)}) < 2:
        return grid

    def spelled(row: Row) -> Row:
        cells = list(row.cells)
        for column in serials:
            if _is_serial(row[column]):
                cells[column] = serial_date(int(float(row[column])))
        return Row(row.number, cells)

    return replace(grid, rows=list(map(spelled, grid.rows)))


def _is_serial(cell: Cell) -> bool:
    return re.fullmatch(r"[2-5]\d{4}", label(cell)) is not None


def whole_numbers(cells: Sequence[Cell]) -> list[int]:
    """Empty, unless all are."""
    texts = [label(cell) for cell in cells]
    return list(map(int, texts)) if all(re.fullmatch(r"[0-9]{1,18}", t) for t in texts) else []


def is_counter(cells: Sequence[Cell]) -> bool:
    steps = {later - earlier for earlier, later in pairwise(whole_numbers(cells))}
    return len(cells) > 2 and steps in ({1}, {-1})


def column_named(headers: Sequence[Row], name: str) -> int | None:
    """By its heading as written, or but for case and punctuation, or else by its number."""
    spellings: list[Callable[[Cell], str]] = [label, plain]
    for word, spelled, row in product(alternatives(name), spellings, headers):
        for column, cell in enumerate(row.cells):
            if spelled(cell) == spelled(word) != "":
                return column
    return int(name) - 1 if re.fullmatch(r"[1-9]\d{0,3}", name) else None


def _named_date_column(grid: Grid, name: str | None) -> int | None:
    if name is None:
        return None
    column = column_named([row for row in grid.rows[:30] if not _has_dates_and_values(row)], name)
    # The flag is for the files that leave it open. The index's own may call its dates otherwise.
    if column is None and grid.width > 2:
        headings = [label(cell) for cell in max(grid.rows[:30], key=lambda r: len(r.cells)).cells]
        raise InputError(f"{grid.source}: has no column {name!r}. {suggestion(name, headings)}")
    return column if column is not None and column < grid.width else None


def _has_dates_and_values(row: Row) -> bool:
    return any(map(looks_like_date, row.cells[:9])) and any(map(looks_like_number, row.cells))


def _date_columns(grid: Grid) -> list[int]:
    """Only a heading, or their regular steps, make plain numbers days."""
    top = grid.rows[:_TOP]
    dates = Counter(n for row in top for n, cell in enumerate(row.cells) if looks_like_date(cell))
    if dates and 3 * max(dates.values()) >= len(top):
        return sorted(n for n, count in dates.items() if count >= min(3, max(dates.values())))
    named = [n for row in top[:30] for n, c in enumerate(row.cells) if plain(c) in DATE_HEADINGS]
    first = whole_numbers([row[0] for row in top[1:]])
    steps = sorted(abs(later - earlier) for earlier, later in pairwise(first))
    is_ordered = len(set(first)) == len(first) > 2 and first in (sorted(first), sorted(first)[::-1])
    if not named and is_ordered and (top[0][0] == "" or steps[len(steps) // 2] in (1, 86_400)):
        return [0]
    return named[:1]


def _heading(grid: Grid, column: int) -> str:
    above = takewhile(lambda row: not _has_dates_and_values(row), grid.rows)
    headings = [row[column] for row in above if row[column] != ""]
    return re.sub(r" \d+$", "", plain(headings[-1])) if headings else ""  # pandas adds ".1".


def _follow_the_first(grid: Grid, columns: list[int]) -> bool:
    """On every row the other dates are later than the first, as those of settlement are."""
    body = [row for row in grid.rows if _has_dates_and_values(row)]
    cells = {row[column]: row.number for row in body for column in columns}
    try:
        days, _ = read_dates(cells, grid.source, None)
    except InputError:  # A blank, or dates that are written in different ways.
        return False
    return all(days[row[other]] > days[row[columns[0]]] for row in body for other in columns[1:])


def _is_calendar(grid: Grid, column: int) -> bool:
    """It gives each day once, as the dates of a long table or a date of listing do not."""
    days = [row[column] for row in grid.rows[:20_000] if looks_like_date(row[column])]
    return len(days) > 2 and len({*days}) >= len(days) - 1


def _blocks(grid: Grid, columns: list[int]) -> list[Grid]:
    """Side by side, as Bloomberg's BDH lays them out: values belong to the dates on their left."""
    if len(columns) < 2:
        return []
    columns = [column for column in columns if _is_calendar(grid, column)]
    body = [row for row in grid.rows[:_TOP] if _has_dates_and_values(row)]

    def has_values(first: int, end: int) -> bool:
        cells = ([row[n] for row in body] for n in range(first, end) if n not in columns)
        return any(any(map(looks_like_number, own)) and not is_counter(own) for own in cells)

    spans = list(pairwise([*columns, grid.width]))
    if len(spans) < 2 or not any(has_values(*span) for span in spans[1:]):
        return []
    headings = {n: _heading(grid, n) for n in range(grid.width) if n not in columns}
    has_fields = are_fields(headings) or not {*headings.values()}.isdisjoint(TICKER_HEADINGS)
    is_one_table = has_fields and len({*headings.values()}) == len(headings)
    # Dates that only repeat the first column's part the table only where they do so regularly.
    agree = all(len({str(row[n])[:10] for n in columns}) == 1 for row in body)
    is_regular = len({_heading(grid, n) for n in columns}) == 1 or len(spans) > 2
    if is_one_table or (agree and not is_regular) or not has_values(*spans[0]):
        return []
    if has_values(0, columns[0]):
        raise InputError(
            f"{grid.source}: has several columns of dates, and values to the left of them all. "
            "Put each column of dates to the left of its values."
        )
    blocks = []
    for first, end in (span for span in spans if has_values(*span)):
        rows = ((row.number, row.cells[first:end]) for row in grid.rows)
        block = Grid.of(grid.source, "", rows)
        above = takewhile(lambda row: not _has_dates_and_values(row), block.rows)
        titles = [label(row.cells[-1]) for row in above if len({*row.cells} - {""}) == 1]
        names = [title for title in titles if not looks_like_date(title)]
        blocks.append(replace(block, stem=names[-1] if names else grid.stem))
    return blocks


def _best(grid: Grid, columns: list[int]) -> int:
    """Of several, such as a spell's start and the day itself, the one with the most dates."""
    rows = grid.rows[:20_000]
    counts = {n: len({row[n] for row in rows}) for n in columns}
    rivals = [n for n in columns if 2 * counts[n] > max(counts.values())]
    named = [n for n in rivals if _heading(grid, n) in DATE_HEADINGS]
    first, *others = named or rivals
    for other in others:
        for row in filter(_has_dates_and_values, rows):
            if str(row[first])[:10] != str(row[other])[:10]:
                raise InputError(
                    f"{grid.source}, row {row.number}: columns {first + 1} and {other + 1} both "
                    "hold dates. Choose with --date-column, or give a table of the index's "
                    "members with --members."
                )
    return first


def _without_dates(grid: Grid, spec: InstanceSpec) -> Table:
    """The rows are numbered, in a first column of our own."""

    def is_body(row: Row) -> bool:
        values = [cell for cell in row.cells if not is_blank(cell)]
        return 2 * sum(map(looks_like_number, values)) > len(values)

    start = next((n for n, row in enumerate(grid.rows) if is_body(row)), None)
    if spec.header_row:
        start = next((n for n, row in enumerate(grid.rows) if row.number > spec.header_row), None)
    words = [] if start is None else [cell for cell in grid.rows[start].cells if not is_blank(cell)]
    if start is None or (not spec.date_column and not all(map(looks_like_number, words))):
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
    count = max(len(row.cells) for row in body) - 1
    names: list[Cell] = [f"S{n + 1}" for n in range(count)] if count > 1 else [grid.stem]
    return Row(0, [*names[:date_column], "", *names[date_column:]])


def _dated(grid: Grid, column: int, spec: InstanceSpec) -> Table:
    has_dates = sum(looks_like_date(row[column]) for row in grid.rows[:_TOP]) > 1

    def is_day(cell: Cell) -> bool:
        return looks_like_date(cell) or (not has_dates and looks_like_number(cell))

    def has_values(row: Row) -> bool:
        return any(looks_like_number(cell) for n, cell in enumerate(row.cells) if n != column)

    start = next(
        (n for n, row in enumerate(grid.rows) if is_day(row[column]) and has_values(row)), None
    )
    if start is None:
        raise InputError(
            f"{grid.source}: has no row with a date and a number. Name the dates with "
            "--date-column. A table of the index's members goes with --members."
        )
    while start and re.match(r"\d", str(grid.rows[start - 1][column])):
        start -= 1  # A holiday or a mistyped date belongs to the body too.
    headers = [
        row
        for row in grid.rows[:start]
        if any(cell != "" for n, cell in enumerate(row.cells) if n != column)
    ]
    rows = grid.rows[start:]
    if spec.header_row == 0 and (grid.width > 2 or not headers):
        headers = [_numbered(grid, rows, column)]
    if not headers:
        raise InputError(
            f"{grid.source}, row {rows[0].number}: the table has no header to name its columns. "
            "--header-row 0 numbers them."
        )
    end = max(n for n, row in enumerate(rows) if is_day(row[column]))
    body: list[Row] = []
    notes: list[Row] = []
    for position, row in enumerate(rows):
        in_words = re.search(r"[^\W\d]{3}", str(row[column])) and not is_day(row[column])
        is_note = (in_words and not has_values(row)) or row.cells == headers[-1].cells
        is_total = position > end and in_words and not re.search(r"\d", str(row[column]))
        (notes if is_note or is_total else body).append(row)
    if notes:
        account.note(
            "%s: skipped %s without a date, from row %d (%.40r).",
            *(grid.source, counted(len(notes), "row"), notes[0].number, notes[0][column]),
        )
    heading = label(headers[-1][column])
    is_named = heading and (plain(heading) in DATE_HEADINGS or len(headers) == 1)
    dates = f"dates in {heading!r}" if is_named else f"dates in column {column + 1}"
    above = tuple(row.number for row in grid.rows[:start])
    return Table(grid.source, grid.stem, column, headers, filled_down(body, column), dates, above)


def filled_down(rows: list[Row], column: int) -> list[Row]:
    """Where most of a column is blank, its cells were merged."""
    if rows[0][column] == "" or 2 * sum(row[column] == "" for row in rows) < len(rows):
        return rows
    filled = [rows[0]]
    for row in rows[1:]:
        cells = row.cells + [""] * (column + 1 - len(row.cells))
        cells[column] = row[column] if row[column] != "" else filled[-1][column]
        filled.append(Row(row.number, cells))
    return filled
