"""Deciding a table's layout: which cells are which series."""

from collections import defaultdict
from dataclasses import dataclass, field

from instances.prices import account
from instances.prices.columns import identifying_columns, identity_column, numeric_columns
from instances.prices.dates import looks_like_date
from instances.prices.fields import (
    Headings,
    are_fields,
    lacking_field,
    named_field,
    split_compounds,
    usual_field,
)
from instances.prices.grid import Row, label
from instances.prices.headers import header_row, headings_of, other_names, tickers_and_fields
from instances.prices.table import Table, column_named, filled_down
from instances.prices.words import PERMANENT_HEADINGS, plain
from instances.spec import InstanceSpec
from trackbench.errors import InputError
from trackbench.text import listed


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
    identity: int | None = None


def decide_layout(table: Table, spec: InstanceSpec, *, has_fields: bool = False) -> Layout:
    """`has_fields` says that the headings are no tickers, as other files have them too."""
    header = header_row(table, spec)
    if two_levels := tickers_and_fields(table, header, spec):
        return _by_ticker_and_field(table, *two_levels, spec)
    names = headings_of(table, header)
    numeric = numeric_columns(table, names)
    identity = identity_column(table, header, names, numeric, spec)
    if identity is None and (compounds := split_compounds(numeric)):
        return _by_ticker_and_field(table, header, *compounds, spec, names)
    if (
        identity is not None
        or has_fields
        or are_fields(numeric)
        or named_field(numeric, spec.price_column, table.source)
    ):
        return _by_field(table, header, numeric, identity, spec)
    if unused := [name for n, name in names.items() if n not in numeric]:
        account.warn("%s: left out, as no prices: %s.", table.source, listed(map(repr, unused)))
    # Economatica's headings are several lines that end in the ticker.
    tickers = {n: name.split("\n")[-1].strip() for n, name in numeric.items()}
    series = [Series(tickers[n], table, n, table.body, other_names(table, n)) for n in tickers]
    return Layout(table, series, header, "a column a series")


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
    whole: Headings | None = None,
) -> Layout:
    chosen = _field(table, header, fields, spec)
    siblings: defaultdict[str, dict[int, str]] = defaultdict(dict)
    for n in (n for n in fields if fields[n] != chosen):
        siblings[tickers[n]][n] = fields[n]
    series = [
        Series(tickers[n], table, n, table.body, (whole[n],) if whole else (), siblings[tickers[n]])
        for n in fields
        if fields[n] == chosen
    ]
    read = {one.ticker for one in series}
    others = [name for n, name in (whole or {}).items() if n not in tickers]
    if lacking := [
        name for name in dict.fromkeys([*tickers.values(), *others]) if name not in read
    ]:
        account.warn("%s: left out, as without %r: %s.", table.source, chosen, listed(lacking))
    return Layout(table, series, header, "a column a series and field", fields, chosen)


def _by_field(
    table: Table, header: Row, numeric: Headings, identity: int | None, spec: InstanceSpec
) -> Layout:
    identifiers = (*PERMANENT_HEADINGS, "permco")
    fields = {
        n: name for n, name in numeric.items() if n != identity and plain(name) not in identifiers
    }
    index_column = (
        column_named([header], spec.index) if spec.index and not spec.index.isdigit() else None
    )
    if identity is None or index_column not in fields:
        index_column = None
    fields.pop(index_column, None)  # type: ignore[arg-type]
    chosen = _field(table, header, fields, spec)
    column, *twins = [n for n in fields if fields[n] == chosen]
    if any(row[column] != row[twin] for twin in twins for row in table.body):
        raise InputError(f"{table.source}, row {header.number}: has several columns {chosen!r}.")
    siblings = {n: name for n, name in fields.items() if name != chosen}
    if identity is None:
        _refuse_nearer_dates(table, header, column, spec)
        series = [Series(table.stem, table, column, table.body, (), siblings)]
        return Layout(table, series, header, "one series, named after the file", fields, chosen)

    rows: defaultdict[str, list[Row]] = defaultdict(list)
    for row in filled_down(table.body, identity):
        if row[identity] == "":
            raise InputError(f"{table.source}, row {row.number}: has no ticker.")
        rows[label(row[identity])].append(row)
    others = identifying_columns(headings_of(table, header))
    series = [
        Series(
            ticker,
            table,
            column,
            own,
            (*(label(own[-1][n]) for n in others), *[table.stem] * (len(rows) == 1)),
            siblings,
        )
        for ticker, own in rows.items()
    ]
    if index_column is not None:
        series.append(Series(label(header[index_column]), table, index_column, table.body))
    shape = f"tickers in {label(header[identity])!r}"
    return Layout(table, series, header, shape, fields, chosen, identity)


def _refuse_nearer_dates(table: Table, header: Row, column: int, spec: InstanceSpec) -> None:
    """Values may belong to the dates just left of them."""
    for other in () if spec.date_column else range(table.date_column + 1, column):
        dates = [(row[other], row[table.date_column]) for row in table.body[:100]]
        own = {date for date, _ in dates}
        is_calendar = len(own) == len(dates) and all(map(looks_like_date, own))
        if is_calendar and any(str(a)[:10] != str(b)[:10] for a, b in dates):
            raise InputError(
                f"{table.source}, row {header.number}: are the days of {label(header[column])!r} "
                f"in column {table.date_column + 1}, or in {other + 1}? Choose with --date-column."
            )
