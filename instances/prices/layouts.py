"""Deciding a table's layout: which cells are which series."""

from collections import defaultdict
from dataclasses import dataclass, field

from instances.prices.columns import identifying_columns, identity_column, numeric_columns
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
from instances.prices.words import (
    PERMANENT_HEADINGS,
    plain,
)
from instances.spec import InstanceSpec
from trackbench.errors import InputError
from trackbench.log import log
from trackbench.text import listed


@dataclass(frozen=True)
class Series:
    ticker: str
    table: Table
    column: int
    rows: list[Row]
    aliases: tuple[str, ...] = ()
    """Other names by which a flag may call it."""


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

    def __str__(self) -> str:
        header = f"header in row {self.header.number}" if self.header.number else "no header"
        values = [f"values from {self.chosen!r}"] if self.chosen else []
        return "; ".join([header, self.table.dates, self.shape, *values])


def decide_layout(table: Table, spec: InstanceSpec) -> Layout:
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
        or are_fields(numeric)
        or named_field(numeric, spec.price_column, table.source)
    ):
        return _by_field(table, header, numeric, identity, spec)
    if unused := [name for n, name in names.items() if n not in numeric]:
        log.warning("%s: left out, as no prices: %s.", table.source, listed(map(repr, unused)))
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
    series = [
        Series(tickers[n], table, n, table.body, (whole[n],) if whole else ())
        for n in fields
        if fields[n] == chosen
    ]
    read = {one.ticker for one in series}
    others = [name for n, name in (whole or {}).items() if n not in tickers]
    if lacking := [
        name for name in dict.fromkeys([*tickers.values(), *others]) if name not in read
    ]:
        log.warning("%s: left out, as without %r: %s.", table.source, chosen, listed(lacking))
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
    if identity is None:
        series = [Series(table.stem, table, column, table.body)]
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
        )
        for ticker, own in rows.items()
    ]
    if index_column is not None:
        series.append(Series(label(header[index_column]), table, index_column, table.body))
    return Layout(table, series, header, f"tickers in {label(header[identity])!r}", fields, chosen)
