"""The rows above a table's body: which names the tickers, and which the fields."""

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

    def kind(row: Row) -> str:
        return plain(row[table.date_column])

    def is_telling(row: Row) -> bool:
        names = [name for name in headings_of(table, row).values() if name != "#ERROR"]
        is_whole = 2 * len(row.cells) > len(table.headers[-1].cells)
        return is_whole and len({*names}) == len(names) and kind(row) not in ATTRIBUTE_HEADINGS

    near = table.headers[-6:]
    dated = [row for row in near[-2:] if kind(row) in DATE_HEADINGS]
    telling = [row for row in near if is_telling(row) and len(row.cells) >= len(near[-1].cells)]
    labelled = [row for row in telling if kind(row) in TICKER_HEADINGS and kind(row) != "name"]
    above = [row for row in telling if kind(row) in DATE_HEADINGS]
    return (dated or labelled or above or telling or near)[-1]


def tickers_and_fields(
    table: Table, header: Row, spec: InstanceSpec
) -> tuple[Row, Headings, Headings] | None:
    """From a header of several rows: that of the tickers, and each column's ticker and field."""
    columns = headings_of(table, table.headers[-1])
    rows = [row for row in table.headers[-4:] if plain(row[table.date_column]) in _LEVEL_NAMES]
    levels = [(row, level) for row in reversed(rows) if (level := _spread(table, row, columns))]
    named = [one for one in levels if named_field(one[1], spec.price_column, table.source)]
    known = [one for one in levels if are_fields(one[1])]
    # An unknown field shows itself by standing over several columns.
    repeated = [(row, names) for row, names in levels if len({*names.values()}) < len(names)]
    unknown = repeated if any(row is header for row, _ in repeated) and not spec.header_row else []
    for own, fields in known + named + sorted(unknown, key=lambda one: len({*one[1].values()})):
        for row, tickers in levels:
            is_distinct = len({*zip(tickers.values(), fields.values(), strict=True)}) == len(fields)
            is_allowed = row is header or own is header or not spec.header_row
            if row is not own and is_distinct and is_allowed and not are_fields(tickers):
                return row, tickers, fields
    return None


def _spread(table: Table, row: Row, columns: Headings) -> dict[int, str]:
    """A header row by column, with its merged cells spread out. Empty for a mere title."""
    own = headings_of(table, row)
    is_merged = min(own) == min(columns) and len({*columns.values()}) < len(columns)
    if own.keys() != columns.keys() and not is_merged:
        return {}
    spread, latest = {}, ""
    for column in columns:
        spread[column] = latest = own.get(column, latest)
    return spread
