"""Whatever the layout: does this look like a market? Each doubt is a warning."""

from collections.abc import Sequence
from datetime import date
from itertools import combinations, permutations

import numpy as np

from instances.market import Market
from instances.prices import account
from instances.prices.dates import DATED
from instances.prices.factors import SPLIT_RATIOS
from instances.prices.quotes import FEWEST_DAYS, MOST_FIELDS, Quotes
from instances.prices.universe import is_index_name, key_of
from trackbench.arrays import Floats, Mask
from trackbench.errors import InputError
from trackbench.text import counted, listed

_SPLITS = np.log([2 / 3, *1 / SPLIT_RATIOS, *SPLIT_RATIOS])
"""What a split or a reverse split does to a price, as logarithms."""
_DAYS_OWN_MOVE = 0.06
"""How far a split's day may move beyond the split."""
_LEAST_JUMP = np.log(1.4)
_IMPLAUSIBLE_JUMP = np.log(8)
_DEAD_DAYS = 20
_WIDEST_BAR = 1.3
"""A day's high over its low."""
_MOST_MOVES_IN_A_BAR = 6
_DAYS_TO_DRIFT_APART = 250
_SATURDAY = 5

# The limits of the table of doubts in docs/prices.md.
_NEAR_THE_INDEX = 0.15
_NEAR_ANOTHER_STOCK = 0.03
_LEAST_MOVE_OF_A_VOLUME = 0.04
_VOLUME_OVER_INDEX = 8


def refuse_bars(quotes: Sequence[Quotes]) -> None:
    """Stop at an open, a high, a low and a close whose headings were taken for tickers.

    Two of them stay between the other two, which stay close together, and yet they cross.
    """
    if not 4 <= len(quotes) <= MOST_FIELDS or len({len(series.values) for series in quotes}) > 1:
        return
    for low, high in permutations(quotes, 2):
        if not _is_a_days_range(low.values, high.values):
            continue
        is_known = ~np.isnan(low.values + high.values)
        inside = [
            series
            for series in quotes
            if series is not low and series is not high
            if ((low.values <= series.values) & (series.values <= high.values))[is_known].all()
        ]
        for first, last in combinations(inside, 2):
            if (first.values < last.values).any() and (first.values > last.values).any():
                names = listed(repr(series.ticker) for series in (first, high, low, last))
                raise InputError(
                    f"{first.source}: {names} look like the prices of one stock's day. Choose one "
                    "with --price-column or, if they are stocks, name them with --stocks."
                )


def _is_a_days_range(low: Floats, high: Floats) -> bool:
    is_known = ~np.isnan(low + high)
    lows = low[is_known]
    highs = high[is_known]
    if len(lows) < FEWEST_DAYS or (highs < lows).any() or (highs > _WIDEST_BAR * lows).any():
        return False
    # Stocks that were rebased to 100 start together, and drift apart. A day's range does not.
    are_rebased = highs[0] == lows[0] == 100 and len(lows) < _DAYS_TO_DRIFT_APART
    usual_move = np.median(np.abs(np.diff(lows)))
    drift_apart = np.median(highs - lows) > _MOST_MOVES_IN_A_BAR * usual_move
    overlap = np.nanmax(low) > np.nanmin(high)
    return bool(overlap and not are_rebased and not drift_apart)


def warn_of_odd_dates(quotes: Sequence[Quotes]) -> None:
    disordered: dict[str, str] = {}
    weekends: dict[str, set[int]] = {}
    for series in (series for series in quotes if series.calendar in DATED):
        steps = np.diff(series.days)
        rises = np.flatnonzero(steps > 0)
        falls = np.flatnonzero(steps < 0)
        if len(rises) and len(falls):
            row = series.rows[min(rises, falls, key=len)[0] + 1]
            disordered.setdefault(series.source, f"{series.source}, row {row}")
        traded = series.days[~np.isnan(series.values)]
        is_weekend = (traded - 1) % 7 >= _SATURDAY  # The day of ordinal 1 was a Monday.
        is_daily = ((steps != 0) & (np.abs(steps) < 5)).any()
        if is_daily and is_weekend.any():  # Weeks and months may well end on a weekend.
            weekends.setdefault(series.source, set()).update(traded[is_weekend].tolist())
    if disordered:
        places = listed(disordered.values(), 3)
        account.warn(
            "%s: the dates are out of order, and were sorted. Are day and month swapped?", places
        )
    for source, days in list(weekends.items())[:3]:
        shown = listed(map(date.fromordinal, sorted(days)), 3)
        account.warn("%s: %s on a weekend: %s.", source, counted(len(days), "date"), shown)


def warn_of_odd_stocks(market: Market) -> None:
    returns = np.where(market.usable, market.assets, np.nan)
    is_named_like_an_index = np.array([is_index_name(ticker) for ticker in market.tickers])
    is_its_own_index = market.is_equal_weight and len(market.tickers) == 1
    is_copy = _copies(returns, market.index) & (not is_its_own_index)
    doubts = {
        "moves like the index itself": is_copy | is_named_like_an_index,
        "rises or falls by equal steps, like a counter or a date": _counters(returns),
        "jumps about like a volume": _volumes(returns, market.index),
        f"stands still for {_DEAD_DAYS} days or throughout, as if delisted": _dead(returns),
        "moves just as another does, like a second price of one stock": _twins(returns),
    }
    for doubt, holds in doubts.items():
        if holds.any():
            names = listed(np.array(market.tickers)[holds])
            account.warn(
                "%s: is this a stock? It %s: %s. See --exclude.", market.source, doubt, names
            )
    index = market.index[:, None]
    if _counters(index)[0] or _volumes(index, np.nanmedian(np.abs(market.assets), axis=1))[0]:
        account.warn(
            "%s: the index %r moves like no price. See --index.", market.source, market.index_name
        )
    if _springs_back(market.assets):
        account.warn(
            "%s: each move is undone the next day, as if these were 1 + returns and no prices. "
            "If so, subtract 1 and add --returns.",
            market.source,
        )


def _springs_back(returns: Floats) -> bool:
    """The changes of a series that has no memory have an autocorrelation of -1/2."""
    moves = np.clip(np.nan_to_num(returns), -0.2, 0.2)
    together = float((moves[1:] * moves[:-1]).sum())
    return len(moves) >= _DEAD_DAYS and together < -0.35 * float((moves**2).sum())


def _typical(values: Floats) -> Floats:
    """Each column's median size, or NaN if it is too short to tell."""
    is_long = np.isfinite(values).sum(axis=0) >= FEWEST_DAYS
    sizes = np.full(values.shape[1], np.nan)
    if is_long.any():
        sizes[is_long] = np.nanmedian(np.abs(values[:, is_long]), axis=0)
    return sizes


def _copies(returns: Floats, index: Floats) -> Mask:
    distances = _typical(returns - index[:, None])
    return np.asarray(distances < _NEAR_THE_INDEX * np.median(np.abs(index)))


def _counters(returns: Floats) -> Mask:
    """Equal steps make each return r / (1 + r) of the one before."""
    surprise = returns[1:] - returns[:-1] / np.maximum(1 + returns[:-1], 1e-9)
    return np.asarray(_typical(surprise) < 1e-3 * _typical(returns))


def _volumes(returns: Floats, usual: Floats) -> Mask:
    usual_move = float(np.nanmedian(np.abs(usual)))
    least = max(_LEAST_MOVE_OF_A_VOLUME, _VOLUME_OVER_INDEX * usual_move)
    return np.asarray(_typical(returns) > least)


def _dead(returns: Floats) -> Mask:
    still = np.cumsum(np.vstack([np.zeros(returns.shape[1]), returns == 0]), axis=0)
    days = min(_DEAD_DAYS, len(returns))
    return np.asarray((still[days:] - still[:-days] == days).any(axis=0))


def _twins(returns: Floats) -> Mask:
    """Sorted by any one projection, twins are neighbours. So no other pairs need be compared."""
    projections = np.nan_to_num(returns).T @ np.cos(np.arange(len(returns)))
    order = np.argsort(projections, kind="stable")
    ranked = returns[:, order]
    distances = _typical(np.diff(ranked, axis=1))
    is_like_the_next = distances < _NEAR_ANOTHER_STOCK * _typical(ranked[:, 1:])
    is_twin = np.zeros(len(order), dtype=bool)
    is_twin[order[:-1][is_like_the_next]] = True
    is_twin[order[1:][is_like_the_next]] = True
    return is_twin


def warn_of_splits(market: Market, adjusted_keys: set[str]) -> None:
    """Name each move by a split's ratio, in an unadjusted series, that the market did not share."""
    names = list(market.tickers)
    returns = market.assets
    if not market.is_equal_weight:  # Such an index has a share of each stock's split.
        names.insert(0, market.index_name)
        returns = np.column_stack([market.index, returns])
    moves = np.log(np.maximum(1 + np.nan_to_num(returns), 1e-9))
    splits = []
    jumps = []
    for day, column in np.argwhere(np.abs(moves) > _LEAST_JUMP):
        others = np.delete(moves[day], column)
        own_move = moves[day, column] - (np.median(others) if len(others) else 0.0)
        words = f"{names[column]} {np.expm1(moves[day, column]):+.0%} on {market.days[day]}"
        is_split = np.abs(own_move - _SPLITS).min() < _DAYS_OWN_MOVE
        if is_split and key_of(names[column]) not in adjusted_keys:
            splits.append(words)
        elif abs(moves[day, column]) > _IMPLAUSIBLE_JUMP:
            jumps.append(words)
    if splits:
        account.warn("%s: an unadjusted split? %s.", market.source, listed(splits, 5))
    if jumps:
        account.warn("%s: a wrong price, or another unit? %s.", market.source, listed(jumps, 5))
