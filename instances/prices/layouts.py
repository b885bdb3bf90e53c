"""What a table's columns mean: wide, long, one ticker to a file, or yfinance's two-row header."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from instances.prices import numbers
from instances.prices.dates import read_dates
from instances.prices.grid import Cell, Grid, Row
from instances.prices.quotes import Quotes
from instances.prices.table import Table, find_table
from instances.prices.words import (
    DATE_HEADINGS,
    FIELD_HEADINGS,
    PRICE_HEADINGS,
    RETURN_HEADINGS,
    TICKER_HEADINGS,
    plain,
)
from instances.spec import InstanceSpec
from trackbench.errors import InputError, suggestion
from trackbench.log import log

_LEVEL_NAMES = {"", "price", "attributes", "field", *TICKER_HEADINGS, *DATE_HEADINGS}


@dataclass(frozen=True)
class _Series:
    ticker: str
    column: int
    rows: list[Row]


def quotes_in_grid(grid: Grid, spec: InstanceSpec) -> list[Quotes]:
    table = find_table(grid)
    found = _series(table, spec)
    first_rows: dict[Cell, int] = {}
    for row in table.body:
        first_rows.setdefault(row[table.date_column], row.number)
    days, dated = read_dates(first_rows, table.path, spec.date_order)
    mark = {"point": ".", "comma": ",", None: None}[spec.decimal] or _decimal_mark(table, found)
    return [
        Quotes(
            series.ticker,
            table.path,
            np.array([days[row[table.date_column]] for row in series.rows]),
            np.array([_value(table, series, row, mark) for row in series.rows]),
            np.array([row.number for row in series.rows]),
            dated,
        )
        for series in found
    ]


def _series(table: Table, spec: InstanceSpec) -> list[_Series]:
    names = _headings(table, table.headers[-1])
    if above := _upper_level(table, names):
        for fields, tickers in ((above, names), (names, above)):
            if _are_fields(fields):
                chosen = _price_field(table, fields, spec)
                return [_Series(tickers[n], n, table.body) for n in fields if fields[n] == chosen]
    named_date = [
        row for row in table.headers[-2:] if plain(row[table.date_column]) in DATE_HEADINGS
    ]
    if named_date:  # The row under such a header holds units or descriptions.
        names = _headings(table, named_date[-1])
    numeric = _numeric_columns(table, names)
    ticker_column = _ticker_column(table, names, numeric)
    if ticker_column is not None or _are_fields(numeric) or spec.price_column in numeric.values():
        numeric.pop(ticker_column, None)  # type: ignore[arg-type]
        chosen = _price_field(table, numeric, spec)
        column = next(n for n in numeric if numeric[n] == chosen)
        if ticker_column is None:
            return [_Series(table.path.stem, column, table.body)]
        return _by_ticker(table, ticker_column, column)
    if unused := [name for n, name in names.items() if n not in numeric]:
        log.warning("%s: no numbers under %s; left out.", table.path, ", ".join(map(repr, unused)))
    # Economatica's headings are several lines that end in the ticker.
    return [_Series(name.split("\n")[-1].strip(), n, table.body) for n, name in numeric.items()]


def _label(cell: Cell) -> str:
    return str(cell).removesuffix(".0") if isinstance(cell, float) else cell


def _headings(table: Table, row: Row) -> dict[int, str]:
    return {n: _label(c) for n, c in enumerate(row.cells) if n != table.date_column and c != ""}


def _are_fields(names: Mapping[int, str]) -> bool:
    """Whether these head Open, Close, Volume and the like, rather than tickers."""
    words = [plain(name) for name in names.values()]
    priced = any(word in PRICE_HEADINGS or word in RETURN_HEADINGS for word in words)
    return priced and 2 * sum(word in FIELD_HEADINGS for word in words) >= len(words)


def _upper_level(table: Table, names: Mapping[int, str]) -> dict[int, str]:
    """The upper row of a two-row header, with merged cells spread out. Empty for a mere title."""
    if len(table.headers) < 2 or plain(table.headers[-2][table.date_column]) not in _LEVEL_NAMES:
        return {}
    above = _headings(table, table.headers[-2])
    is_merged = min(above) == min(names) and len(set(names.values())) < len(names)
    if above.keys() != names.keys() and not is_merged:
        return {}
    spread, latest = {}, ""
    for column in names:
        spread[column] = latest = above.get(column, latest)
    return spread


def _numeric_columns(table: Table, names: Mapping[int, str]) -> dict[int, str]:
    width = max(names) + 1
    for row in table.body:
        for n, cell in enumerate(row.cells):
            if n not in names and n > table.date_column and not numbers.is_blank(cell):
                cause = "a separator inside a number?" if n >= width else "add its ticker."
                raise InputError(
                    f"{table.path}, row {row.number}, column {n + 1}: "
                    f"{cell!r} has no heading: {cause}"
                )
    return {
        n: name
        for n, name in names.items()
        if any(numbers.looks_like_number(row[n]) for row in table.body)
        and not (plain(name) in DATE_HEADINGS and len(name) > 3)
    }


def _ticker_column(
    table: Table, names: Mapping[int, str], numeric: Mapping[int, str]
) -> int | None:
    repeats = 2 * len({row[table.date_column] for row in table.body}) <= len(table.body) + 1
    for heading in TICKER_HEADINGS:
        for n, name in names.items():
            is_text = n not in numeric and any(row[n] != "" for row in table.body)
            if plain(name) == heading and (repeats or (is_text and _are_fields(numeric))):
                return n
    texts = [n for n in names if n not in numeric and not numbers.is_blank(table.body[0][n])]
    return texts[0] if repeats and texts else None


def _by_ticker(table: Table, ticker_column: int, column: int) -> list[_Series]:
    rows: defaultdict[str, list[Row]] = defaultdict(list)
    for row in table.body:
        if row[ticker_column] == "":
            raise InputError(f"{table.path}, row {row.number}: has no ticker.")
        rows[_label(row[ticker_column])].append(row)
    return [_Series(ticker, column, own) for ticker, own in rows.items()]


def _price_field(table: Table, fields: Mapping[int, str], spec: InstanceSpec) -> str:
    by_word = {plain(name): name for name in fields.values()}
    if spec.price_column:
        if plain(spec.price_column) in by_word:
            return by_word[plain(spec.price_column)]
        offer = suggestion(spec.price_column, by_word.values())
        raise InputError(f"{table.path}: has no column {spec.price_column!r}. {offer}")
    for word in RETURN_HEADINGS if spec.returns else PRICE_HEADINGS:
        if word in by_word:
            return by_word[word]
    if len(by_word) == 1:
        return next(iter(by_word.values()))
    raise InputError(
        f"{table.path}, row {table.headers[-1].number}: which of {', '.join(by_word.values())} "
        "is to be read? Choose with --price-column."
    )


def _decimal_mark(table: Table, found: list[_Series]) -> str:
    # Columns that are not read can settle it: Investing.com's `-1,04%` explains its `100.923`.
    cells = (c for row in table.body for n, c in enumerate(row.cells) if n != table.date_column)
    if mark := numbers.decimal_mark(cells):
        return mark
    mark = "."
    for series in found:
        rows = [row for row in series.rows if not numbers.is_blank(row[series.column])]
        doubtful = [row for row in rows if numbers.could_be_thousands(row[series.column])]
        if doubtful and len(doubtful) < len(rows):
            raise InputError(
                f"{table.path}, row {doubtful[0].number}, column {series.ticker!r}: the mark in "
                f"{doubtful[0][series.column]!r} may set off decimals or thousands. "
                "Say which is the decimal mark with --decimal point or --decimal comma."
            )
        # Where every price has such a mark, both readings give the same returns.
        if doubtful and "," in str(doubtful[0][series.column]):
            mark = ","
    return mark


def _value(table: Table, series: _Series, row: Row, mark: str) -> float:
    try:
        return numbers.read_number(row[series.column], mark)
    except ValueError:
        cell = row[series.column]
        reading = f" with {mark!r} as the decimal mark (see --decimal)"
        raise InputError(
            f"{table.path}, row {row.number}, column {series.ticker!r}: {cell!r} is not a number"
            f"{reading if numbers.looks_like_number(cell) else ''}."
        ) from None
