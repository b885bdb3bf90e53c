"""A table's columns: which hold values, and which says whose row it is."""

import re

from instances.prices import numbers
from instances.prices.dates import looks_like_date
from instances.prices.fields import Headings, are_fields, lacking_field
from instances.prices.grid import Cell, Row
from instances.prices.table import Table, column_named
from instances.prices.words import (
    DATE_HEADINGS,
    PERMANENT_HEADINGS,
    TICKER_HEADINGS,
    VENDOR_CODE_HEADINGS,
    plain,
)
from instances.spec import InstanceSpec
from trackbench.errors import InputError

_TIME_OF_DAY = re.compile(r"\d{1,2}:\d\d(:\d\d)?.*")
_NUMBERING_HEADINGS = ("index", "unnamed 0", "level 0", "row", "no", "n", "obs")
_FEWEST_IN_A_COUNTER = 8
"""Under any other heading. A price may well rise by 1 a few times."""
_LEAST_CODE = 10_000
"""A smaller number that tells rows apart may be a year or an hour."""


def numeric_columns(table: Table, names: Headings) -> dict[int, str]:
    _refuse_values_without_heading(table, names)
    return {
        column: name
        for column, name in names.items()
        if any(numbers.looks_like_number(row[column]) for row in table.body)
        and not _only_counts(name, [row[column] for row in table.body[:500]])
    }


def ratio_columns(table: Table, names: Headings) -> dict[int, str]:
    """Those that give a split on its day as 2:1, and are blank or zero on most days."""
    found = {}
    for column, name in names.items():
        ratios = sum(numbers.looks_like_ratio(row[column]) for row in table.body)
        if 0 < ratios < len(table.body) / 2:
            found[column] = name
    return found


def _refuse_values_without_heading(table: Table, names: Headings) -> None:
    for row in table.body:
        for column, cell in enumerate(row.cells):
            if column not in names and column > table.date_column and not numbers.is_blank(cell):
                is_beyond = column > max(names)
                cause = "a separator inside a number?" if is_beyond else "add its ticker."
                raise InputError(
                    f"{table.source}, row {row.number}, column {column + 1}: "
                    f"{cell!r} has no heading: {cause}"
                )


def _only_counts(name: str, cells: list[Cell]) -> bool:
    """Whether it numbers the rows, or is another spelling of their dates."""
    may_be_a_ticker = len(name) <= 3
    if may_be_a_ticker or plain(name) not in DATE_HEADINGS:
        is_sure = plain(name) in _NUMBERING_HEADINGS or len(cells) >= _FEWEST_IN_A_COUNTER
        return is_sure and numbers.is_counter(cells)
    whole = numbers.whole_numbers(cells)
    if not whole:
        return False
    steps = numbers.steps_of(whole)
    counts_and_restarts = 2 * sum(step <= 1 for step in steps) > len(steps)
    return numbers.is_monotonic(whole) or counts_and_restarts or max(whole) > 1e5


def identifying_columns(names: Headings) -> list[int]:
    """Those that are headed as a ticker or a code, in order of preference."""
    headings = dict.fromkeys([*TICKER_HEADINGS, *VENDOR_CODE_HEADINGS, *PERMANENT_HEADINGS])
    return [n for heading in headings for n, name in names.items() if plain(name) == heading]


def identity_column(
    table: Table, header: Row, names: Headings, numeric: Headings, spec: InstanceSpec
) -> int | None:
    """The column that says whose row it is, if there is one: by flag, by heading, or by values."""
    body = table.body
    dates_repeat = 2 * len({row[table.date_column] for row in body}) <= len(body) + 1
    if spec.ticker_column:
        named = column_named([header], spec.ticker_column)
        if named in names and (dates_repeat or not spec.ticker_column.isdigit()):
            return named
        if dates_repeat:
            raise lacking_field(table.source, spec.ticker_column, names)

    texts = [n for n in names if n not in numeric and any(row[n] != "" for row in body)]
    headed = identifying_columns(names)
    if dates_repeat:
        if headed:
            return _permanent_if_needed(table, names, headed)
        by_text = _text_that_tells_apart(table, names, texts)
        return _code_that_tells_apart(table, header, numeric) if by_text is None else by_text

    # The file has one series, which may name itself on every row.
    headed = [column for column in headed if column in texts and are_fields(numeric)]
    if not headed:
        return None
    if spec.price_column and plain(names[headed[0]]) in VENDOR_CODE_HEADINGS:
        return (
            None  # Release 0.1.0 named such a series after its file, and models keep their bytes.
        )
    return _permanent_if_needed(table, names, headed)


def _tells_apart(table: Table, column: int) -> bool:
    """Whether it differs among the rows of one day, as an identity does and a sector does not."""
    return len({(row[table.date_column], row[column]) for row in table.body}) == len(table.body)


def _text_that_tells_apart(table: Table, names: Headings, texts: list[int]) -> int | None:
    first = table.body[0]
    texts = [n for n in texts if not numbers.is_blank(first[n]) and not looks_like_date(first[n])]
    clocks = [n for n in texts if _TIME_OF_DAY.fullmatch(str(first[n]))]
    varying = [n for n in texts if len({row[n] for row in table.body}) > 1]
    candidates = [n for n in varying if n not in clocks]
    if candidates:
        return next((n for n in candidates if _tells_apart(table, n)), candidates[0])
    if clocks and clocks[0] in varying:
        raise InputError(
            f"{table.source}, row {table.body[1].number}: has several rows a day, at the times "
            f"under {names[clocks[0]]!r}. Keep one a day."
        )
    return None


def _code_that_tells_apart(table: Table, header: Row, numeric: Headings) -> int | None:
    for column, name in numeric.items():
        cells = [row[column] for row in table.body]
        if 1 < len(set(cells)) <= len(cells) / 2 and _tells_apart(table, column):
            if min(numbers.whole_numbers(cells), default=0) >= _LEAST_CODE:
                return column
            raise InputError(
                f"{table.source}, row {header.number}: several rows share each date. If "
                f"{name!r} says whose they are, add --ticker-column. If the dates are in "
                "another column, or in several, add --date-column."
            )
    return None


def _permanent_if_needed(table: Table, names: Headings, headed: list[int]) -> int:
    """The ticker's column or, if a ticker was changed or reused, that of a permanent number."""
    ticker = headed[0]
    for column in headed:
        if plain(names[column]) in PERMANENT_HEADINGS:
            pairs = {(row[column], row[ticker]) for row in table.body}
            codes = {code for code, _ in pairs} - {""}
            tickers = {name for _, name in pairs} - {""}
            if not len(codes) == len(tickers) == len(pairs):
                return column
    return ticker
