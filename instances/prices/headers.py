"""The rows above a table's body: which names the tickers, and which the fields."""

from itertools import product
from typing import NamedTuple

from instances.prices.fields import Headings, are_fields, named_field
from instances.prices.grid import Row, label
from instances.prices.table import Table
from instances.prices.words import ATTRIBUTE_HEADINGS, DATE_HEADINGS, TICKER_HEADINGS, plain
from instances.spec import InstanceSpec
from trackbench.errors import InputError
from trackbench.text import listed

_LEVEL_NAMES = {"", "price", "attributes", "field", *TICKER_HEADINGS, *DATE_HEADINGS}


def headings_of(table: Table, row: Row) -> dict[int, str]:
    return {n: label(c) for n, c in enumerate(row.cells) if n != table.date_column and c != ""}


def other_names(table: Table, column: int) -> tuple[str, ...]:
    return tuple(label(row[column]) for row in table.headers[-3:] if row[column] != "")


def header_row(table: Table, spec: InstanceSpec) -> Row:
    """The row that names the columns. Rows beneath it may hold units, sectors or descriptions."""
    if spec.header_row:
        named = [row for row in table.headers if row.number == spec.header_row]
        if not named and max(len(row.cells) for row in table.headers) > 2:
            rows = listed(row.number for row in table.headers)
            raise InputError(
                f"{table.source}: --header-row must be above the dates: one of {rows}."
            )
        return (named or table.headers)[-1]

    def caption(row: Row) -> str:
        """The word above the dates, which often says what the row holds."""
        return plain(row[table.date_column])

    def could_name_columns(row: Row) -> bool:
        names = [name for name in headings_of(table, row).values() if name != "#ERROR"]
        is_whole = len(row.cells) >= len(table.headers[-1].cells)
        are_distinct = len(set(names)) == len(names)
        return is_whole and are_distinct and caption(row) not in ATTRIBUTE_HEADINGS

    near = table.headers[-6:]
    possible = [row for row in near if could_name_columns(row)]
    best_first = [
        [row for row in near[-2:] if caption(row) in DATE_HEADINGS],
        [row for row in possible if caption(row) in TICKER_HEADINGS and caption(row) != "name"],
        [row for row in possible if caption(row) in DATE_HEADINGS],
        possible,
        near,
    ]
    return next(rows[-1] for rows in best_first if rows)


class _Level(NamedTuple):
    """One row of a header of several."""

    row: Row
    names: Headings

    @property
    def distinct_names(self) -> int:
        return len(set(self.names.values()))


def tickers_and_fields(
    table: Table, header: Row, spec: InstanceSpec
) -> tuple[Row, Headings, Headings] | None:
    """From a header of several rows: that of the tickers, and each column's ticker and field."""
    columns = headings_of(table, table.headers[-1])
    rows = [row for row in table.headers[-4:] if plain(row[table.date_column]) in _LEVEL_NAMES]
    levels = [
        _Level(row, names) for row in reversed(rows) if (names := _spread(table, row, columns))
    ]

    named = [level for level in levels if named_field(level.names, spec.price_column, table.source)]
    of_fields = [level for level in levels if are_fields(level.names)] + named
    # An unknown field shows itself by standing over several columns.
    repeating = [level for level in levels if level.distinct_names < len(level.names)]
    if not spec.header_row and any(level.row is header for level in repeating):
        of_fields += sorted(repeating, key=lambda level: level.distinct_names)

    for fields, tickers in product(of_fields, levels):
        if tickers.row is fields.row or are_fields(tickers.names):
            continue
        pairs = set(zip(tickers.names.values(), fields.names.values(), strict=True))
        is_allowed = not spec.header_row or header is tickers.row or header is fields.row
        if is_allowed and len(pairs) == len(fields.names):
            return tickers.row, tickers.names, fields.names
    return None


def _spread(table: Table, row: Row, columns: Headings) -> dict[int, str]:
    """A header row by column, with its merged cells spread out. Empty for a mere title."""
    own = headings_of(table, row)
    is_merged = min(own) == min(columns) and len(set(columns.values())) < len(columns)
    if own.keys() != columns.keys() and not is_merged:
        return {}
    spread = {}
    latest = ""
    for column in columns:
        latest = own.get(column, latest)
        spread[column] = latest
    return spread
