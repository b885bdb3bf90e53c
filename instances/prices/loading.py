"""The steps from what `--prices` names to a market."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import replace

from instances.market import Market
from instances.prices.cleaning import market_from_quotes
from instances.prices.fields import lacking_field, named_field
from instances.prices.grid import Grid
from instances.prices.layouts import Layout, Series, decide_layout
from instances.prices.members import read_spells
from instances.prices.plausibility import refuse_bars, warn_of_odd_dates, warn_of_odd_stocks
from instances.prices.quotes import read_quotes
from instances.prices.sources import Sources, read_sources, source_name
from instances.prices.synthetic import synthetic_market
from instances.prices.table import find_tables
from instances.prices.universe import (
    EQUAL,
    SeriesNames,
    choose_index,
    choose_stocks,
    index_candidates,
    key_of,
)
from instances.spec import InstanceSpec
from trackbench.errors import InputError
from trackbench.log import log
from trackbench.schema import is_frame
from trackbench.text import listed

_FOR_FILES = ("index", "returns", "percent", "stocks", "exclude", "members")


def load_market(spec: InstanceSpec) -> Market:
    if not spec.prices:
        for name in _FOR_FILES:
            if is_frame(value := getattr(spec, name)) or value:
                raise InputError(f"--{name} describes a file: give it with --prices.")
        return synthetic_market()
    source = source_name(spec.prices[0]) + " and the other price files" * (len(spec.prices) > 1)
    sources = read_sources(spec.prices, spec)
    layouts = [layout for grid in sources.grids for layout in _layouts(grid, spec)]
    if len(index_candidates(_all_series(layouts), spec.index)) == 0 and spec.index != EQUAL:
        layouts += _index_on_another_sheet(sources, spec)
    _say(layouts)

    series = _all_series(layouts)
    index = choose_index(series, source, spec)
    _refuse_another_field(layouts, index, spec.price_column)
    stocks, spells = choose_stocks(series, index, source, spec), None
    if spec.members is not None:
        spells = read_spells(names := SeriesNames(series), spec)
        if not stocks & spells.keys():
            raise InputError(f"{source_name(spec.members)}: names none of the stocks of {source}.")
        if never := [
            ticker for key, ticker in names.tickers.items() if key in stocks - spells.keys()
        ]:
            log.warning("Left out, as never members: %s.", listed(never))
        stocks &= spells.keys()

    quotes = []
    for layout in layouts:
        if chosen := [
            one for one in layout.series if (key := key_of(one.ticker)) in stocks or key == index
        ]:
            quotes += (own := read_quotes(layout, chosen, spec))
            if not (layout.fields or spec.stocks or spec.holds_returns):
                refuse_bars(own)
    warn_of_odd_dates(quotes)
    market = market_from_quotes(quotes, index, spells, source, spec)
    warn_of_odd_stocks(market)
    return market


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
    narrowed = (
        replace(one, series=[s for s in one.series if key_of(s.ticker) in keys]) for one in found
    )
    return [layout for layout in narrowed if layout.series]


def _say(layouts: Sequence[Layout]) -> None:
    files: dict[str, dict[str, None]] = {}
    for layout in layouts:
        files.setdefault(str(layout), {})[layout.table.source] = None
    for words, sources in files.items():
        log.info("Layout of %s: %s.", listed(sources, 2), words)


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
        log.warning("--price-column: no file has a column %r; each column is a series.", wanted)
