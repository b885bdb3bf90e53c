"""Whatever the layout: does this look like a market? Each doubt is a warning."""

from collections.abc import Sequence
from datetime import date
from itertools import combinations, permutations

import numpy as np

from instances.market import Market
from instances.prices import account
from instances.prices.adjustments import SPLIT_RATIOS
from instances.prices.dates import DATED
from instances.prices.quotes import Quotes
from instances.prices.universe import is_index_name, key_of
from trackbench.arrays import Floats, Mask
from trackbench.errors import InputError
from trackbench.text import counted, listed

_SPLITS = np.log([2 / 3, *1 / SPLIT_RATIOS, *SPLIT_RATIOS])
"""What a split or a reverse split does to a price, as logarithms."""
_DAYS_OWN_MOVE = 0.06
_IMPLAUSIBLE_FACTOR = 8
_DEAD_DAYS = 20
_FEWEST_DAYS = 5
_MOST_FIELDS = 20


def refuse_bars(quotes: Sequence[Quotes]) -> None:
    """An open, a high, a low and a close, under headings that were taken for tickers.

    Two of them stay between the other two, which stay close together, and yet they cross.
    """
    if not 4 <= len(quotes) <= _MOST_FIELDS or len({len(series.values) for series in quotes}) > 1:
        return
    for low, high in permutations(quotes, 2):
        is_known = ~np.isnan(low.values + high.values)
        highs, lows = high.values[is_known], low.values[is_known]
        if len(lows) < _FEWEST_DAYS or (highs < lows).any() or (highs > 1.3 * lows).any():
            continue
        # Stocks that were rebased start together, and drift apart. A day's range does neither.
        usual_move = np.median(np.abs(np.diff(lows)))
        if highs[0] == lows[0] == 100 or np.median(highs - lows) > 6 * usual_move:
            continue
        inside = [
            series
            for series in quotes
            if series is not low and series is not high
            if ((low.values <= series.values) & (series.values <= high.values))[is_known].all()
        ]
        for a, b in combinations(inside, 2):
            overlap = np.nanmax(low.values) > np.nanmin(high.values)
            if overlap and (a.values < b.values).any() and (a.values > b.values).any():
                names = listed(repr(series.ticker) for series in (a, high, low, b))
                raise InputError(
                    f"{a.source}: {names} look like the prices of one stock's day. Choose one with "
                    "--price-column or, if they are stocks, name them with --stocks."
                )


def warn_of_odd_dates(quotes: Sequence[Quotes]) -> None:
    disordered: dict[str, str] = {}
    weekends: dict[str, set[int]] = {}
    for series in (series for series in quotes if series.calendar in DATED):
        steps = np.diff(series.days)
        rises, falls = np.flatnonzero(steps > 0), np.flatnonzero(steps < 0)
        if len(rises) and len(falls):
            row = series.rows[min(rises, falls, key=len)[0] + 1]
            disordered.setdefault(series.source, f"{series.source}, row {row}")
        traded = series.days[~np.isnan(series.values)]
        is_weekend = (traded - 1) % 7 >= 5
        # Weeks and months may end on a weekend.
        if is_weekend.any() and len(steps) and np.abs(steps[steps != 0]).min(initial=9) < 5:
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
    doubts = {
        "moves like the index itself": _copies(returns, market.index)
        | [*map(is_index_name, market.tickers)],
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
    is_long = np.isfinite(values).sum(axis=0) >= _FEWEST_DAYS
    sizes = np.full(values.shape[1], np.nan)
    if is_long.any():
        sizes[is_long] = np.nanmedian(np.abs(values[:, is_long]), axis=0)
    return sizes


def _copies(returns: Floats, index: Floats) -> Mask:
    return np.asarray(_typical(returns - index[:, None]) < 0.15 * np.median(np.abs(index)))


def _counters(returns: Floats) -> Mask:
    """Equal steps make each return r / (1 + r) of the one before."""
    surprise = returns[1:] - returns[:-1] / np.maximum(1 + returns[:-1], 1e-9)
    return np.asarray(_typical(surprise) < 1e-3 * _typical(returns))


def _volumes(returns: Floats, usual: Floats) -> Mask:
    return np.asarray(_typical(returns) > max(0.04, 8 * float(np.nanmedian(np.abs(usual)))))


def _dead(returns: Floats) -> Mask:
    still = np.cumsum(np.vstack([np.zeros(returns.shape[1]), returns == 0]), axis=0)
    days = min(_DEAD_DAYS, len(returns))
    return np.asarray((still[days:] - still[:-days] == days).any(axis=0))


def _twins(returns: Floats) -> Mask:
    order = np.argsort(np.nan_to_num(returns).T @ np.cos(np.arange(len(returns))), kind="stable")
    holds, ranked = np.zeros(len(order), dtype=bool), returns[:, order]
    is_twin = _typical(np.diff(ranked, axis=1)) < 0.03 * _typical(ranked[:, 1:])
    holds[order[1:][is_twin]] = holds[order[:-1][is_twin]] = True
    return holds


def warn_of_splits(market: Market, adjusted_keys: set[str]) -> None:
    """A move by a split's ratio, in an unadjusted series, that the market did not share."""
    names = [market.index_name, *market.tickers]
    moves = np.log(
        np.maximum(1 + np.nan_to_num(np.column_stack([market.index, market.assets])), 1e-9)
    )
    if market.is_equal_weight:  # It has a share of each stock's split.
        names, moves = names[1:], moves[:, 1:]
    splits, jumps = [], []
    for day, column in np.argwhere(np.abs(moves) > np.log(1.4)):
        others = np.delete(moves[day], column)
        own = moves[day, column] - (np.median(others) if len(others) else 0.0)
        words = f"{names[column]} {np.expm1(moves[day, column]):+.0%} on {market.days[day]}"
        is_split = np.abs(own - _SPLITS).min() < _DAYS_OWN_MOVE
        if is_split and key_of(names[column]) not in adjusted_keys:
            splits.append(words)
        elif abs(moves[day, column]) > np.log(_IMPLAUSIBLE_FACTOR):
            jumps.append(words)
    if splits:
        account.warn("%s: an unadjusted split? %s.", market.source, listed(splits, 5))
    if jumps:
        account.warn("%s: a wrong price, or another unit? %s.", market.source, listed(jumps, 5))
