"""The steps from what `--prices` names to a market."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import replace

from instances.market import Market
from instances.prices import account
from instances.prices.adjustments import Adjusted
from instances.prices.cleaning import market_from_quotes
from instances.prices.fields import is_adjusted_price, lacking_field, named_field
from instances.prices.grid import Cell, Grid, label
from instances.prices.holdings import Finder, read_holdings
from instances.prices.layouts import Layout, Series, decide_layout
from instances.prices.members import Spells, read_spells
from instances.prices.plausibility import (
    refuse_bars,
    warn_of_odd_dates,
    warn_of_odd_stocks,
    warn_of_splits,
)
from instances.prices.quotes import Quotes, read_quotes
from instances.prices.roles import in_words
from instances.prices.sources import Sources, read_sources, source_name
from instances.prices.synthetic import synthetic_market
from instances.prices.table import find_tables
from instances.prices.universe import (
    EQUAL,
    SeriesNames,
    choose_index,
    choose_stocks,
    index_candidates,
    is_index_name,
    key_of,
)
from instances.spec import InstanceSpec
from trackbench.errors import InputError
from trackbench.schema import is_frame
from trackbench.text import listed

_FOR_FILES = ("index", "returns", "percent", "stocks", "exclude", "members")


def load_market(spec: InstanceSpec) -> Market:
    if not spec.prices:
        for name in _FOR_FILES:
            if is_frame(value := getattr(spec, name)) or value:
                raise InputError(f"--{name} describes a file: give it with --prices.")
        market = synthetic_market()
        by_key = {key_of(ticker): ticker for ticker in market.tickers}
        return _with_holdings(market, spec, lambda name: by_key.get(key_of(name)))
    with account.kept() as lines:
        market, names = _read_market(spec)
    market = replace(market, account=tuple(lines))
    spelled = names.tickers | {key_of(ticker): ticker for ticker in market.tickers}
    return _with_holdings(market, spec, lambda name: spelled.get(names.find(name) or key_of(name)))


def _with_holdings(market: Market, spec: InstanceSpec, find: Finder) -> Market:
    if spec.holdings is None:
        return market
    return replace(market, holdings=read_holdings(spec.holdings, find, market.tickers))


def _read_market(spec: InstanceSpec) -> tuple[Market, SeriesNames]:
    """The names are of every series in the files, even those that are left out."""
    source = source_name(spec.prices[0])
    if len(spec.prices) > 1:
        source += " and the other price files"
    sources = read_sources(spec.prices, spec)
    layouts = [layout for grid in sources.grids for layout in _layouts(grid, spec)]
    layouts = _with_shared_headings_as_fields(layouts, spec)
    if not index_candidates(_all_series(layouts), spec.index) and spec.index != EQUAL:
        layouts += _index_on_another_sheet(sources, spec)

    series = _all_series(layouts)
    index = choose_index(series, source, spec)
    _refuse_another_field(layouts, index, spec.price_column)
    _refuse_an_unknown_adjustment(layouts, source, spec.adjustment)
    stocks = choose_stocks(series, index, source, spec)
    spells = None
    names = SeriesNames(series)
    if spec.members is not None:
        spells = read_spells(names, spec)
        stocks = _ever_members(stocks, spells, names, source, spec)

    quotes, adjusted_keys = _read_layouts(layouts, {*stocks, index}, spec)
    warn_of_odd_dates(quotes)
    market = market_from_quotes(quotes, index, spells, source, spec)
    warn_of_odd_stocks(market)
    warn_of_splits(market, adjusted_keys)
    return market, names


def _ever_members(
    stocks: set[str], spells: Spells, names: SeriesNames, source: str, spec: InstanceSpec
) -> set[str]:
    members = stocks & spells.keys()
    if not members:
        raise InputError(f"{source_name(spec.members)}: names none of the stocks of {source}.")
    if never := [ticker for key, ticker in names.tickers.items() if key in stocks - members]:
        account.warn("Left out, as never members: %s.", listed(never))
    return members


def _read_layouts(
    layouts: list[Layout], wanted: set[str | None], spec: InstanceSpec
) -> tuple[list[Quotes], set[str]]:
    """Return the wanted series, and the keys of those that are known to be adjusted."""
    quotes = []
    adjusted_keys = set()
    sources_by_words: defaultdict[str, dict[str, None]] = defaultdict(dict)
    for layout in layouts:
        adjustment = Adjusted()
        if chosen := [one for one in layout.series if key_of(one.ticker) in wanted]:
            own, adjustment = read_quotes(layout, chosen, spec)
            quotes += own
            if not (layout.fields or spec.stocks or spec.holds_returns):
                refuse_bars(own)
        if is_adjusted_price(layout.chosen or "") or adjustment.is_replaced:
            adjusted_keys |= {key_of(one.ticker) for one in chosen}
        sources_by_words[in_words(layout, adjustment)][layout.table.source] = None
    for words, files in sources_by_words.items():
        account.note("Layout of %s: %s.", listed(files, 2), words)
    return quotes, adjusted_keys


def _layouts(grid: Grid, spec: InstanceSpec) -> list[Layout]:
    return [decide_layout(table, spec) for table in find_tables(grid, spec)]


def _all_series(layouts: Iterable[Layout]) -> list[Series]:
    return [one for layout in layouts for one in layout.series]


def _index_on_another_sheet(sources: Sources, spec: InstanceSpec) -> list[Layout]:
    found = []
    for read in sources.other_sheets:
        with suppress(InputError):  # Such as a sheet of notes.
            found += _layouts(read(), spec)
    keys = index_candidates(_all_series(found), spec.index)
    narrowed = []
    for layout in found:
        if series := [one for one in layout.series if key_of(one.ticker) in keys]:
            narrowed.append(replace(layout, series=series))
    return narrowed


def _with_shared_headings_as_fields(layouts: list[Layout], spec: InstanceSpec) -> list[Layout]:
    """Files that give different values under one heading on one day are not parts of one table."""
    values: defaultdict[tuple[str, Cell], dict[str, str]] = defaultdict(dict)
    for one in _all_series(layout for layout in layouts if not layout.fields):
        for row in (one.rows[0], one.rows[-1]):
            if row[one.column] != "" and one.ticker != one.table.stem:
                day = row[one.table.date_column]
                values[one.ticker, day][one.table.source] = label(row[one.column])
    shared = {name for (name, _), found in values.items() if len({*found.values()}) > 1}
    fields = {one for layout in layouts for one in layout.fields.values()}

    def has_fields(layout: Layout) -> bool:
        headings = [one.ticker for one in layout.series]
        names_the_index = any(is_index_name(name) or name == spec.index for name in headings)
        # A file may also lack so many of the others' fields that the rest pass for tickers.
        is_shared = not shared.isdisjoint(headings) or (headings and fields.issuperset(headings))
        return bool(is_shared) and not layout.fields and not names_the_index

    return [
        decide_layout(one.table, spec, has_fields=True) if has_fields(one) else one
        for one in layouts
    ]


def _refuse_another_field(layouts: Sequence[Layout], index: str | None, wanted: str | None) -> None:
    """The column that is named is the one that is read. Only the index's own file may lack it."""
    if wanted is None:
        return
    lacking = [one for one in layouts if not named_field(one.fields, wanted, one.table.source)]
    for layout in lacking:
        is_index = all(key_of(one.ticker) == index for one in layout.series)
        if layout.fields and not (is_index and len(lacking) < len(layouts)):
            raise lacking_field(layout.table.source, wanted, layout.fields)
    if len(lacking) == len(layouts):
        account.warn("--price-column: no file has a column %r; each column is a series.", wanted)


def _refuse_an_unknown_adjustment(layouts: list[Layout], source: str, wanted: str | None) -> None:
    fields = dict(enumerate(name for layout in layouts for name in layout.fields.values()))
    if wanted and wanted != "none" and not named_field(fields, wanted, source):
        raise lacking_field(source, wanted, fields)
