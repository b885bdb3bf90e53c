"""From series with holes to one table of returns, saying what was dropped and filled."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from datetime import date

import numpy as np

from instances.market import Market
from instances.prices import account
from instances.prices.dates import DATED, month_end
from instances.prices.grid import MOST_CELLS
from instances.prices.members import Spells, membership
from instances.prices.quotes import Quotes
from instances.prices.universe import key_of
from instances.spec import MOST_DAYS, InstanceSpec
from trackbench.arrays import Floats, Indices, Mask
from trackbench.errors import InputError
from trackbench.text import counted, listed

MOST_STOCKS = 5_000


def market_from_quotes(
    quotes: list[Quotes], index: str | None, spells: Spells | None, source: str, spec: InstanceSpec
) -> Market:
    """Without an `index`, one of equal weights is made."""
    quotes = _on_one_calendar(quotes)
    is_dated = quotes[0].calendar in DATED
    if spells is not None and not is_dated:
        raise InputError(f"{source}: has no dates, so --members cannot be applied.")
    by_ticker: defaultdict[str, list[Quotes]] = defaultdict(list)
    for series in quotes:
        by_ticker[key_of(series.ticker)].append(series)
    # Sorted, so that the layout of the files leaves no trace in the models.
    stocks = sorted(by_ticker.keys() - {index}, key=_natural_order)
    index_name = by_ticker[index][0].ticker if index else "equal-weight index"
    days = np.unique(np.concatenate([series.days for series in quotes]))
    _refuse_wrong_size(source, len(days), len(stocks))
    stand_in = np.full(len(days), 0.0 if spec.holds_returns else 1.0)
    columns = [_merged(by_ticker[key], days) for key in stocks]
    values = np.column_stack([_merged(by_ticker[index], days) if index else stand_in, *columns])

    keep = _trading_days(values, source, spec.holds_returns, is_dated)
    labels = [date.fromordinal(day).isoformat() if is_dated else str(day) for day in days[keep]]
    if len(labels) < 3:
        raise InputError(
            f"{source}: the index {index_name!r} and the stocks share fewer than 3 days."
        )
    series_read = f"index {index_name} and {counted(len(stocks), 'stock')}"
    days_read = f"{len(labels)} days, {labels[0]} to {labels[-1]}"
    account.note("Read %s: %s on %s.", source, series_read, days_read)

    if spec.holds_returns:
        values = _with_skipped_days_compounded(values, keep)
    tickers = tuple(by_ticker[key][0].ticker for key in stocks)
    returns, usable = _returns(values[keep], (index_name, *tickers), spec)
    with_returns = slice(-len(returns), None)  # The first day of prices has none.
    market = Market(
        source=source,
        days=tuple(labels[with_returns]),
        index_name=index_name,
        tickers=tickers,
        index=returns[:, 0],
        assets=returns[:, 1:],
        usable=usable[:, 1:],
        members=None if spells is None else membership(spells, stocks, days[keep][with_returns]),
    )
    return market if index else _with_equal_weight_index(market)


def _with_equal_weight_index(market: Market) -> Market:
    counts = market.usable if market.members is None else market.usable & market.members
    means = np.where(counts, market.assets, 0).sum(axis=1) / counts.sum(axis=1).clip(1)
    source = f"{market.source} with an equal-weight index"
    return replace(market, source=source, index=means, is_equal_weight=True)


def _on_one_calendar(quotes: list[Quotes]) -> list[Quotes]:
    """Beside months, a series of one date a month is by month too, and so is one of 202101."""
    calendars = {series.calendar for series in quotes}
    if len(calendars) == 1 or calendars.isdisjoint(DATED):
        spans = {s.source: s.days.max() for s in quotes if s.calendar == "rows"}
        if len(set(spans.values())) > 1:
            lengths = listed(f"{source} has {last}" for source, last in spans.items())
            raise InputError(f"Tables without dates must have as many rows, but {lengths}.")
        return quotes
    return [_by_month(series) for series in quotes]


def _by_month(series: Quotes) -> Quotes:
    days = series.days.tolist()
    if series.calendar in DATED:
        months = [(day.year, day.month) for day in map(date.fromordinal, days)]
    else:
        months = [divmod(number, 100) for number in days]
    if not all(1800 < year < 2200 and 1 <= month <= 12 for year, month in months):
        raise InputError(
            f"{series.source}: has no dates, so it cannot be joined with the other files."
        )
    if len(set(months)) < len(set(days)):
        raise InputError(
            f"{series.source}: has several dates a month, and another file only months."
        )
    last_days = np.array([month_end(year, month) for year, month in months])
    return replace(series, days=last_days, calendar="months")


def _natural_order(ticker: str) -> tuple[list[str], str]:
    """S2 comes before S10."""
    parts = re.split(r"(\d+)", ticker)
    return [part.zfill(20) if part.isdigit() else part for part in parts], ticker


def _refuse_wrong_size(source: str, days: int, stocks: int) -> None:
    if stocks > MOST_STOCKS or days > MOST_DAYS or days * stocks > MOST_CELLS:
        raise InputError(
            f"{source}: {stocks:,} stocks on {days:,} days is beyond the limits of "
            f"{MOST_STOCKS:,} stocks, {MOST_DAYS:,} days and {MOST_CELLS:,} prices."
        )


def _merged(found: list[Quotes], days: Indices) -> Floats:
    """One ticker's values on `days`. A repeated quote must agree with the first."""
    values = np.concatenate([series.values for series in found])
    slots = np.searchsorted(days, np.concatenate([series.days for series in found]))
    known = np.flatnonzero(~np.isnan(values))
    filled, first = np.unique(slots[known], return_index=True)
    column = np.full(len(days), np.nan)
    column[filled] = values[known[first]]
    if len(clashes := known[column[slots[known]] != values[known]]):
        places = [series.place(n) for series in found for n in range(len(series.values))]
        later = clashes[0]
        earlier = known[slots[known] == slots[later]][0]
        raise InputError(
            f"{places[later]}: is {values[later]}, but {places[earlier]} gives {values[earlier]} "
            "for the same day. Keep one row a day, or name the right --ticker-column or "
            "--date-column."
        )
    return column


def _trading_days(values: Floats, source: str, are_returns: bool, dated: bool) -> Mask:
    blank = np.isnan(values)
    idle = blank[:, 1:].all(axis=1)
    if dated and values.shape[1] > 2:
        # Some vendors repeat the last prices on a holiday.
        still = values == 0 if are_returns else np.diff(_carried(values), axis=0, prepend=0) == 0
        idle |= (still | blank).all(axis=1)
    unindexed = blank[:, 0] & ~idle
    if idle.any():
        account.note("%s: dropped %s on which no stock traded.", source, counted(idle.sum(), "day"))
    if unindexed.any():
        account.warn("%s: dropped %s without the index.", source, counted(unindexed.sum(), "day"))
    return np.asarray(~(idle | unindexed))


def _with_skipped_days_compounded(returns: Floats, keep: Mask) -> Floats:
    """A dropped day's returns join the next day's, as they would between two prices."""
    joined = returns.copy()
    has_begun = np.maximum.accumulate(keep)
    for day in np.flatnonzero((has_begun & ~keep)[:-1]):
        moved = np.nan_to_num(joined[day]) != 0
        following = np.nan_to_num(joined[day + 1, moved])
        joined[day + 1, moved] = (1 + joined[day, moved]) * (1 + following) - 1
    return joined


def _last_quoted(values: Floats) -> Indices:
    """For each cell, the latest row so far that holds a value, or -1."""
    rows = np.arange(len(values))[:, None]
    return np.maximum.accumulate(np.where(np.isnan(values), -1, rows), axis=0)


def _carried(values: Floats) -> Floats:
    return np.take_along_axis(values, np.maximum(_last_quoted(values), 0), axis=0)


def _returns(values: Floats, names: Sequence[str], spec: InstanceSpec) -> tuple[Floats, Mask]:
    """Simple returns, and where they are usable. Each cell depends on earlier days alone."""
    last = _last_quoted(values)
    age = np.arange(len(values))[:, None] - last
    fresh = (last >= 0) & (age <= spec.max_gap)
    if carried := int((fresh & (age > 0)).sum()):
        prices_carried = counted(carried, "missing price")
        longest = counted(spec.max_gap, "day")
        account.note("Carried %s forward, for at most %s.", prices_carried, longest)
    if partial := [name for name, own in zip(names, fresh.T, strict=True) if not own.all()]:
        account.note("Left out of the windows in which they lack prices: %s.", listed(partial))
    if spec.holds_returns:
        # The first return after a long gap spans all of it.
        resumed = np.roll((last >= 0) & ~fresh, 1, axis=0)
        resumed[0] = False
        return np.where(last >= 0, np.nan_to_num(values), np.nan), fresh & ~resumed
    prices = _carried(values)
    return prices[1:] / prices[:-1] - 1, fresh[1:] & fresh[:-1]
