"""A table's columns: which hold values, and which says whose row it is."""

import re
from itertools import pairwise

from instances.prices import numbers
from instances.prices.dates import looks_like_date
from instances.prices.fields import Headings, are_fields, lacking_field
from instances.prices.grid import Cell, Row
from instances.prices.table import Table, column_named, is_counter, whole_numbers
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
_LEAST_CODE = 10_000
"""A smaller number that tells rows apart may be a year or an hour."""


def numeric_columns(table: Table, names: Headings) -> dict[int, str]:
    width = max(names) + 1
    for row in table.body:
        for n, cell in enumerate(row.cells):
            if n not in names and n > table.date_column and not numbers.is_blank(cell):
                cause = "a separator inside a number?" if n >= width else "add its ticker."
                raise InputError(
                    f"{table.source}, row {row.number}, column {n + 1}: "
                    f"{cell!r} has no heading: {cause}"
                )
    return {
        n: name
        for n, name in names.items()
        if any(numbers.looks_like_number(row[n]) for row in table.body)
        and not _only_counts(name, [row[n] for row in table.body[:500]])
    }


def _only_counts(name: str, cells: list[Cell]) -> bool:
    """Whether it numbers the rows, or is another spelling of their dates."""
    if plain(name) not in DATE_HEADINGS or len(name) <= 3:
        is_numbering = plain(name) in ("index", "unnamed 0", "level 0", "row", "no", "n", "obs")
        return is_counter(cells) and (is_numbering or len(cells) >= 8)
    whole = whole_numbers(cells)
    steps = [abs(later - earlier) for earlier, later in pairwise(whole)]
    is_ordered = whole in (sorted(whole), sorted(whole)[::-1])
    return bool(whole) and (
        is_ordered or 2 * sum(step <= 1 for step in steps) > len(steps) or max(whole) > 1e5
    )


def identifying_columns(names: Headings) -> list[int]:
    """In order of preference."""
    headings = dict.fromkeys([*TICKER_HEADINGS, *VENDOR_CODE_HEADINGS, *PERMANENT_HEADINGS])
    return [n for heading in headings for n, name in names.items() if plain(name) == heading]


def identity_column(
    table: Table, header: Row, names: Headings, numeric: Headings, spec: InstanceSpec
) -> int | None:
    """The column that says whose row it is, if there is one."""
    body = table.body
    repeats = 2 * len({row[table.date_column] for row in body}) <= len(body) + 1
    if spec.ticker_column:
        named = column_named([header], spec.ticker_column)
        if named in names and (repeats or not spec.ticker_column.isdigit()):
            return named
        if repeats:
            raise lacking_field(table.source, spec.ticker_column, names)
    texts = [n for n in names if n not in numeric and any(row[n] != "" for row in body)]
    known = [
        n for n in identifying_columns(names) if repeats or (n in texts and are_fields(numeric))
    ]
    if (
        known
        and spec.price_column
        and not repeats
        and plain(names[known[0]]) in VENDOR_CODE_HEADINGS
    ):
        # Release 0.1.0 named such a series after its file, and models keep their bytes.
        return None
    if known:
        return _permanent_if_needed(table, names, known)
    texts = [
        n for n in texts if not numbers.is_blank(body[0][n]) and not looks_like_date(body[0][n])
    ]
    clocks = [n for n in texts if _TIME_OF_DAY.fullmatch(str(body[0][n]))]
    telling = [n for n in texts if n not in clocks and len({row[n] for row in body}) > 1]
    if repeats and clocks and not telling and len({row[clocks[0]] for row in body}) > 1:
        raise InputError(
            f"{table.source}, row {body[1].number}: has several rows a day, at the times under "
            f"{names[clocks[0]]!r}. Keep one a day."
        )

    def tells_apart(n: int) -> bool:
        """The rows of one day, as an identity does and a sector does not."""
        return len({(row[table.date_column], row[n]) for row in body}) == len(body)

    apart = [n for n in telling if tells_apart(n)]
    if repeats and telling:
        return (apart or telling)[0]
    for n in numeric if repeats and len(body) > 2 else ():
        if 1 < len({row[n] for row in body}) <= len(body) / 2 and tells_apart(n):
            if min(whole_numbers([row[n] for row in body]), default=0) >= _LEAST_CODE:
                return n
            raise InputError(
                f"{table.source}, row {header.number}: several rows share each date. If "
                f"{names[n]!r} says whose they are, add --ticker-column. If the dates are in "
                "another column, or in several, add --date-column."
            )
    return None


def _permanent_if_needed(table: Table, names: Headings, known: list[int]) -> int:
    """The ticker, unless one was changed or reused."""
    for n in known:
        if plain(names[n]) in PERMANENT_HEADINGS:
            pairs = {(row[n], row[known[0]]) for row in table.body}
            if any(len({*side}) < len(pairs) or "" in side for side in zip(*pairs, strict=True)):
                return n
    return known[0]
