"""Deciding a table's layout: which cells are which series."""

from collections import defaultdict
from dataclasses import dataclass, field

from instances.prices import account
from instances.prices.calendars import is_calendar, is_like_dates, is_same_day
from instances.prices.columns import (
    identifying_columns,
    identity_column,
    numeric_columns,
    ratio_columns,
)
from instances.prices.dates import looks_like_date
from instances.prices.fields import (
    Headings,
    are_fields,
    lacking_field,
    named_field,
    split_compounds,
    usual_field,
)
from instances.prices.grid import TOP_ROWS, Row, label
from instances.prices.headers import header_row, headings_of, other_names, tickers_and_fields
from instances.prices.table import Table, column_named, filled_down
from instances.prices.words import PERMANENT_HEADINGS, plain
from instances.spec import InstanceSpec
from trackbench.errors import InputError
from trackbench.text import listed

_CODES = (*PERMANENT_HEADINGS, "permco")


@dataclass(frozen=True)
class Series:
    ticker: str
    table: Table
    column: int
    rows: list[Row]
    aliases: tuple[str, ...] = ()
    """Other names by which a flag may call it."""
    siblings: Headings = field(default_factory=dict)
    """The columns of its other fields."""


@dataclass(frozen=True)
class Layout:
    table: Table
    series: list[Series]
    header: Row
    shape: str
    """In words."""
    fields: Headings = field(default_factory=dict)
    """Those that the table offers. A table of one column a stock has none."""
    chosen: str | None = None
    """The field that is read."""
    identity: int | None = None
    """The column that says whose row it is."""


def decide_layout(table: Table, spec: InstanceSpec, *, has_fields: bool = False) -> Layout:
    """`has_fields` says that the headings are no tickers, as other files have them too."""
    header = header_row(table, spec)
    if two_levels := tickers_and_fields(table, header, spec):
        ticker_row, tickers, fields = two_levels
        return _by_ticker_and_field(table, ticker_row, tickers, fields, spec, compounds={})
    names = headings_of(table, header)
    numeric = numeric_columns(table, names)
    identity = identity_column(table, header, names, numeric, spec)
    if identity is None and (parts := split_compounds(numeric)):
        tickers, fields = parts
        return _by_ticker_and_field(table, header, tickers, fields, spec, compounds=names)
    has_fields = has_fields or identity is not None or are_fields(numeric)
    if has_fields or named_field(numeric, spec.price_column, table.source):
        return _by_field(table, header, numeric, identity, spec)
    numeric = _without_unread_dates(table, names, numeric, spec)
    if unused := [name for n, name in names.items() if n not in numeric]:
        account.warn("%s: left out, as no prices: %s.", table.source, listed(map(repr, unused)))
    # Economatica's headings are several lines that end in the ticker.
    tickers = {n: name.split("\n")[-1].strip() for n, name in numeric.items()}
    series = [Series(tickers[n], table, n, table.body, other_names(table, n)) for n in tickers]
    return Layout(table, series, header, "a column a series")


def _without_unread_dates(
    table: Table, names: Headings, numeric: Headings, spec: InstanceSpec
) -> dict[int, str]:
    """Between two groups of prices, such a column may be the calendar of the second."""
    top = table.body[:TOP_ROWS]
    like_dates = [column for column in names if is_like_dates([row[column] for row in top])]
    prices = {column: name for column, name in numeric.items() if column not in like_dates}
    for column in like_dates:
        is_between = min(prices, default=column) < column < max(prices, default=column)
        agrees = all(is_same_day(row[column], row[table.date_column]) for row in top)
        if is_between and not agrees and not spec.date_column:
            raise InputError(
                f"{table.source}: column {column + 1} ({names[column]!r}) looks like the dates of "
                f"the prices on its right. Spell them as in column {table.date_column + 1}. If "
                f"that column dates every price, add --date-column {table.date_column + 1}."
            )
    return prices


def _field(table: Table, header: Row, fields: Headings, spec: InstanceSpec) -> str:
    if named := named_field(fields, spec.price_column, table.source):
        return named
    try:
        return usual_field(fields, spec.holds_returns, f"{table.source}, row {header.number}")
    except InputError:
        if spec.price_column:
            raise lacking_field(table.source, spec.price_column, fields) from None
        raise


def _by_ticker_and_field(
    table: Table,
    header: Row,
    tickers: Headings,
    fields: Headings,
    spec: InstanceSpec,
    compounds: Headings,
) -> Layout:
    """`compounds` has the whole headings, such as AAA.Close, if one row gives both parts."""
    chosen = _field(table, header, fields, spec)
    siblings: defaultdict[str, dict[int, str]] = defaultdict(dict)
    for column, name in fields.items():
        if name != chosen:
            siblings[tickers[column]][column] = name
    series = []
    for column, ticker in tickers.items():
        if fields[column] == chosen:
            aliases = (compounds[column],) if compounds else ()
            series.append(Series(ticker, table, column, table.body, aliases, siblings[ticker]))

    read = {one.ticker for one in series}
    others = [name for column, name in compounds.items() if column not in tickers]
    lacking = [name for name in dict.fromkeys([*tickers.values(), *others]) if name not in read]
    if lacking:
        account.warn("%s: left out, as without %r: %s.", table.source, chosen, listed(lacking))
    return Layout(table, series, header, "a column a series and field", fields, chosen)


def _by_field(
    table: Table, header: Row, numeric: Headings, identity: int | None, spec: InstanceSpec
) -> Layout:
    names = headings_of(table, header)
    fields = {n: name for n, name in numeric.items() if n != identity and plain(name) not in _CODES}
    # A long table may repeat the index on every stock's row, in a column of its own.
    index_column = None
    if identity is not None and spec.index and not spec.index.isdigit():
        named = column_named([header], spec.index)
        if named is not None and named in fields:
            index_column = named
            del fields[named]

    chosen = _field(table, header, fields, spec)
    column, *twins = [n for n in fields if fields[n] == chosen]
    if any(row[column] != row[twin] for twin in twins for row in table.body):
        raise InputError(f"{table.source}, row {header.number}: has several columns {chosen!r}.")
    texts = {n: name for n, name in names.items() if n not in numeric and n != identity}
    fields |= ratio_columns(table, texts)
    siblings = {n: name for n, name in fields.items() if name != chosen}
    if identity is None:
        if not spec.date_column:
            _refuse_a_nearer_calendar(
                table, header, table.body, column, "Choose with --date-column"
            )
        series = [Series(table.stem, table, column, table.body, (), siblings)]
        return Layout(table, series, header, "one series, named after the file", fields, chosen)

    rows_by_ticker = _rows_by_ticker(table, identity)
    identifying = identifying_columns(names)
    series = []
    for ticker, rows in rows_by_ticker.items():
        aliases = [label(rows[-1][n]) for n in identifying]
        if len(rows_by_ticker) == 1:
            aliases.append(table.stem)
        series.append(Series(ticker, table, column, rows, tuple(aliases), siblings))
    if index_column is not None:
        one_stock = max(rows_by_ticker.values(), key=len)
        if index_column > column:
            advice = "Give the index a file of its own"
            _refuse_a_nearer_calendar(table, header, one_stock, index_column, advice, after=column)
        series.append(Series(label(header[index_column]), table, index_column, table.body))
    shape = f"tickers in {label(header[identity])!r}"
    return Layout(table, series, header, shape, fields, chosen, identity)


def _rows_by_ticker(table: Table, identity: int) -> dict[str, list[Row]]:
    rows: defaultdict[str, list[Row]] = defaultdict(list)
    for row in filled_down(table.body, identity):
        if row[identity] == "":
            raise InputError(f"{table.source}, row {row.number}: has no ticker.")
        rows[label(row[identity])].append(row)
    return rows


def _refuse_a_nearer_calendar(
    table: Table, header: Row, rows: list[Row], column: int, advice: str, after: int = 0
) -> None:
    """Values may belong to the dates just left of them. `rows` are those of one series."""
    top = rows[:TOP_ROWS]
    for other in range(max(table.date_column, after) + 1, column):
        is_dated = all(looks_like_date(row[other]) for row in top)
        agrees = all(is_same_day(row[other], row[table.date_column]) for row in top)
        if is_dated and is_calendar(top, other) and not agrees:
            raise InputError(
                f"{table.source}, row {header.number}: are the days of {label(header[column])!r} "
                f"in column {table.date_column + 1}, or in {other + 1}? {advice}."
            )
