"""Which of a grid's columns hold dates, and which values belong to each.

A calendar is a column that gives each day once. Values belong to the calendar on their left.
"""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise, takewhile
from statistics import median_low

from instances.prices.dates import looks_like_date, read_dates, serial_date
from instances.prices.fields import are_fields
from instances.prices.grid import TOP_ROWS, Cell, Grid, Row, label
from instances.prices.numbers import (
    is_blank,
    is_counter,
    is_monotonic,
    looks_like_number,
    steps_of,
    whole_numbers,
)
from instances.prices.words import DATE_HEADINGS, TICKER_HEADINGS, plain
from trackbench.errors import InputError

_SAMPLE_ROWS = 20_000
_SECONDS_A_DAY = 86_400
_STEPS_OF_A_DAY = (1, _SECONDS_A_DAY, 1000 * _SECONDS_A_DAY)
_LEAST_SERIAL = 20_000
_DAY_AND_YEAR = re.compile(r"^\d{1,4}[^\d:]+\w+[^\d:]+\d{1,4}")
_LONGEST_STEP_DAYS = 35
_MOST_KINDS_OF_STEP = 7


def is_body_row(row: Row) -> bool:
    """Whether it has a date near its start, and a number."""
    return any(map(looks_like_date, row.cells[:9])) and any(map(looks_like_number, row.cells))


def is_same_day(first: Cell, second: Cell) -> bool:
    """Whether they are spelled alike, but for a time of day."""
    return str(first)[:10] == str(second)[:10]


def is_calendar(rows: Sequence[Row], column: int) -> bool:
    """The dates of a long table are no calendar, and nor is a date of listing."""
    days = [row[column] for row in rows[:_SAMPLE_ROWS] if looks_like_date(row[column])]
    return len(days) > 2 and len(set(days)) >= len(days) - 1  # A live quote may repeat the last.


def is_like_dates(cells: Sequence[Cell]) -> bool:
    """Whether a column gives each day once, in whatever spelling, even one that cannot be read."""
    filled = [cell for cell in cells if not is_blank(cell)]
    if len(filled) < 5 or len(set(filled)) < len(filled):
        return False
    if not all(map(looks_like_number, filled)):
        return all(_DAY_AND_YEAR.search(str(cell)) for cell in filled)
    counts = whole_numbers([label(cell).partition(".")[0] for cell in filled])
    if not counts or min(counts) < _LEAST_SERIAL or not is_monotonic(counts):
        return False
    return median_low(steps_of(counts)) in _STEPS_OF_A_DAY


def date_columns(grid: Grid) -> list[int]:
    """Plain numbers count as days only under a date's heading, or by their regular steps."""
    top = grid.rows[:TOP_ROWS]
    dates = Counter(n for row in top for n, cell in enumerate(row.cells) if looks_like_date(cell))
    most = max(dates.values(), default=0)
    if most and 3 * most >= len(top):
        return sorted(column for column, count in dates.items() if count >= min(3, most))
    named = [n for row in top[:30] for n, c in enumerate(row.cells) if plain(c) in DATE_HEADINGS]
    if named:
        return named[:1]
    numbers = whole_numbers([row[0] for row in top[1:]])
    if len(numbers) <= 2 or len(set(numbers)) < len(numbers) or not is_monotonic(numbers):
        return []
    steps = sorted(steps_of(numbers))
    usual_step = steps[len(steps) // 2]
    return [0] if top[0][0] == "" or usual_step in (1, _SECONDS_A_DAY) else []


def with_serial_dates_spelled(grid: Grid) -> Grid:
    """Turn a spreadsheet's day numbers into dates, where they are not the only column of dates."""
    top = grid.rows[:TOP_ROWS]
    width = max(len(row.cells) for row in top)
    serials = [column for column in range(width) if _holds_serials(top[-TOP_ROWS // 2 :], column)]
    if not serials or len({*serials, *date_columns(grid)}) < 2:
        return grid

    def spelled(row: Row) -> Row:
        cells = list(row.cells)
        for column in serials:
            if _is_serial(row[column]):
                cells[column] = serial_date(int(float(row[column])))
        return Row(row.number, cells)

    return replace(grid, rows=[spelled(row) for row in grid.rows])


def _is_serial(cell: Cell) -> bool:
    return re.fullmatch(r"[2-5]\d{4}", label(cell)) is not None


def _holds_serials(rows: Sequence[Row], column: int) -> bool:
    """A weekend or the length of a month breaks their steps, as nothing does a counter's."""
    days = whole_numbers([row[column] for row in rows if _is_serial(row[column])])
    if len(days) <= 4 or not is_monotonic(days):
        return False
    steps = set(steps_of(days))
    is_like_days = 0 not in steps and 1 < max(steps) <= _LONGEST_STEP_DAYS
    return is_like_days and len(steps) <= _MOST_KINDS_OF_STEP


def main_date_column(grid: Grid, columns: list[int]) -> int:
    """Of several, such as a spell's start and the day itself, choose that with the most dates."""
    rows = grid.rows[:_SAMPLE_ROWS]
    counts = {column: len({row[column] for row in rows}) for column in columns}
    rivals = [column for column in columns if 2 * counts[column] > max(counts.values())]
    named = [column for column in rivals if _heading(grid, column) in DATE_HEADINGS]
    first, *others = named or rivals
    for other in others:
        for row in filter(is_body_row, rows):
            if not is_same_day(row[first], row[other]):
                raise InputError(
                    f"{grid.source}, row {row.number}: columns {first + 1} and {other + 1} both "
                    "hold dates. Choose with --date-column, or give a table of the index's "
                    "members with --members."
                )
    return first


def side_by_side(grid: Grid, columns: list[int], is_named: bool) -> list[Grid]:
    """Part a grid whose groups of series each have a calendar, as Bloomberg's BDH lays them out.

    Return nothing if it is one table. `is_named` says that --date-column was given.
    """
    calendars = [n for n in columns if len(columns) > 1 and is_calendar(grid.rows, n)]
    if len(calendars) < 2:
        return []
    body = [row for row in grid.rows[:TOP_ROWS] if is_body_row(row)]

    def has_values(first: int, end: int) -> bool:
        between = ([row[n] for row in body] for n in range(first, end) if n not in calendars)
        return any(any(map(looks_like_number, own)) and not is_counter(own) for own in between)

    groups = [(a, b) for a, b in pairwise([*calendars, grid.width]) if has_values(a, b)]
    if len(groups) < 2 or groups[0][0] != calendars[0] or _has_one_set_of_fields(grid, calendars):
        return []
    # Where the pattern repeats, by its headings or by its number, each group has its own dates.
    is_regular = len({_heading(grid, n) for n in calendars}) == 1 or len(calendars) > 2
    agree = all(is_same_day(row[calendars[0]], row[n]) for row in body for n in calendars)
    if agree and not is_regular:
        return []
    if has_values(0, calendars[0]):
        raise InputError(
            f"{grid.source}: has several columns of dates, and values to the left of them all. "
            "Put each column of dates to the left of its values."
        )
    if _are_like_settlement(grid, calendars):
        if is_named:
            return []
        if not is_regular:
            raise InputError(
                f"{grid.source}: the dates in column {calendars[1] + 1} are all later than those "
                f"in column {calendars[0] + 1}. If they are of settlement, add --date-column "
                f"{calendars[0] + 1}. If each dates the prices on its right, head both alike."
            )
    return [_group(grid, first, end) for first, end in groups]


def _heading(grid: Grid, column: int) -> str:
    above = takewhile(lambda row: not is_body_row(row), grid.rows)
    headings = [row[column] for row in above if row[column] != ""]
    return re.sub(r" \d+$", "", plain(headings[-1])) if headings else ""  # pandas adds ".1".


def _has_one_set_of_fields(grid: Grid, calendars: list[int]) -> bool:
    headings = {n: _heading(grid, n) for n in range(grid.width) if n not in calendars}
    distinct = set(headings.values())
    has_fields = are_fields(headings) or not distinct.isdisjoint(TICKER_HEADINGS)
    return has_fields and len(distinct) == len(headings)


def _are_like_settlement(grid: Grid, calendars: list[int]) -> bool:
    """Whether, on every row, the other calendars' dates are later than the first's."""
    body = [row for row in grid.rows if is_body_row(row)]
    cells = {row[column]: row.number for row in body for column in calendars}
    try:
        days, _ = read_dates(cells, grid.source, None)
    except InputError:  # A blank, or dates that are written in different ways.
        return False
    first, *others = calendars
    return all(days[row[other]] > days[row[first]] for row in body for other in others)


def _group(grid: Grid, first: int, end: int) -> Grid:
    """These columns as a grid, named by the title that stands alone above them."""
    group = Grid.of(grid.source, "", ((row.number, row.cells[first:end]) for row in grid.rows))
    above = takewhile(lambda row: not is_body_row(row), group.rows)
    titles = [label(row.cells[-1]) for row in above if len(set(row.cells) - {""}) == 1]
    names = [title for title in titles if not looks_like_date(title)]
    return replace(group, stem=names[-1] if names else grid.stem)
