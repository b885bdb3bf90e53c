"""From series with holes to one table of returns, saying what was dropped and filled."""

import re
from collections import Counter, defaultdict
from datetime import date

import numpy as np
from numpy.typing import NDArray

from instances.market import Market
from instances.prices.grid import MOST_CELLS
from instances.prices.quotes import Quotes
from instances.prices.words import INDEX_NAMES, plain
from instances.spec import MOST_DAYS, InstanceSpec
from trackbench.arrays import Floats, Indices
from trackbench.errors import InputError, suggestion
from trackbench.log import log
from trackbench.text import counted

MOST_STOCKS = 5_000
_SPLIT_RATIO = 1.45  # Just under a three-for-two split.


def market_from_quotes(quotes: list[Quotes], source: str, spec: InstanceSpec) -> Market:
    if len({series.dated for series in quotes}) > 1:
        undated = next(series.path for series in quotes if not series.dated)
        raise InputError(f"{undated}: has no dates, so it cannot be joined with the other files.")
    by_ticker: defaultdict[str, list[Quotes]] = defaultdict(list)
    for series in quotes:
        _refuse_impossible_values(series, spec.returns)
        by_ticker[series.ticker.casefold()].append(series)
    index = _index_key(by_ticker, source, spec.index)
    # Sorted, so that the layout of the files leaves no trace in the models.
    keys = [index, *sorted(by_ticker.keys() - {index}, key=_natural_order)]
    names = [by_ticker[key][0].ticker for key in keys]
    days = np.unique(np.concatenate([series.days for series in quotes]))
    _refuse_wrong_size(source, len(days), len(keys) - 1)
    values = np.column_stack([_merged(by_ticker[key], days) for key in keys])

    keep = _trading_days(values, source, spec.returns, quotes[0].dated)
    labels = [
        date.fromordinal(day).isoformat() if quotes[0].dated else str(day) for day in days[keep]
    ]
    if len(labels) < 3:
        raise InputError(
            f"{source}: the index {names[0]!r} and the stocks share fewer than 3 days."
        )
    log.info(
        "Read %s: index %s and %d stocks on %d days, %s to %s.",
        *(source, names[0], len(names) - 1, len(labels), labels[0], labels[-1]),
    )
    if spec.returns:
        values = _with_skipped_days_compounded(values, keep)
    returns, usable = _returns(values[keep], spec)
    labels = labels[-len(returns) :]
    _warn_of_jumps(returns, labels, names, source)
    return Market(
        source,
        tuple(labels),
        names[0],
        tuple(names[1:]),
        returns[:, 0],
        returns[:, 1:],
        usable[:, 1:],
    )


def _natural_order(ticker: str) -> tuple[list[str], str]:
    return [
        part.zfill(20) if part.isdigit() else part for part in re.split(r"(\d+)", ticker)
    ], ticker


def _refuse_wrong_size(source: str, days: int, stocks: int) -> None:
    if stocks == 0:
        raise InputError(f"{source}: holds the index alone. Add the stocks' files to --prices.")
    if stocks > MOST_STOCKS or days > MOST_DAYS or days * stocks > MOST_CELLS:
        raise InputError(
            f"{source}: {stocks:,} stocks on {days:,} days is beyond the limits of "
            f"{MOST_STOCKS:,} stocks, {MOST_DAYS:,} days and {MOST_CELLS:,} prices."
        )


def _refuse_impossible_values(series: Quotes, are_returns: bool) -> None:
    wrong = np.flatnonzero(series.values < -1 if are_returns else series.values <= 0)
    if len(wrong):
        rule = (
            "a return cannot be below -1. Write 1.5% as 0.015, or with its % sign"
            if are_returns
            else "a price must be positive. Leave a missing one blank; for returns, add --returns"
        )
        raise InputError(f"{series.place(wrong[0])}: is {series.values[wrong[0]]:g}, but {rule}.")
    known = np.abs(series.values[~np.isnan(series.values)])
    if are_returns and len(known) and np.median(known) > 0.25:
        raise InputError(
            f"{series.path}, column {series.ticker!r}: a typical value is {np.median(known):g}, "
            "which is no simple return. For prices, leave out --returns; write 1.5% as 0.015."
        )


def _index_key(by_ticker: dict[str, list[Quotes]], source: str, wanted: str | None) -> str:
    names = [found[0].ticker for found in by_ticker.values()]
    if wanted is not None:
        if wanted.strip().casefold() in by_ticker:
            return wanted.strip().casefold()
        raise InputError(
            f"{source}: has no series {wanted!r} (--index). {suggestion(wanted, names)}"
        )
    per_file = Counter(series.path for found in by_ticker.values() for series in found)
    known = [key for key in by_ticker if plain(key) in INDEX_NAMES or key.startswith("^")]
    alone = [key for key, found in by_ticker.items() if per_file[found[0].path] == 1]
    if len(candidates := known or alone) == 1:
        return candidates[0]
    shown = ", ".join(names[:6]) + (", ..." if len(names) > 6 else "")
    raise InputError(
        f"{source}: which series is the index? Name one ({shown}) with --index, "
        "or add the index's own file to --prices."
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
            "for the same day. Keep one."
        )
    return column


def _trading_days(values: Floats, source: str, are_returns: bool, dated: bool) -> NDArray[np.bool_]:
    blank = np.isnan(values)
    idle = blank[:, 1:].all(axis=1)
    if dated and values.shape[1] > 2:
        # Some vendors repeat the last prices on a holiday.
        still = values == 0 if are_returns else np.diff(_carried(values), axis=0, prepend=0) == 0
        idle |= (still | blank).all(axis=1)
    unindexed = blank[:, 0] & ~idle
    if idle.any():
        log.info("%s: dropped %s on which no stock traded.", source, counted(idle.sum(), "day"))
    if unindexed.any():
        log.warning("%s: dropped %s without the index.", source, counted(unindexed.sum(), "day"))
    return np.asarray(~(idle | unindexed))


def _with_skipped_days_compounded(returns: Floats, keep: NDArray[np.bool_]) -> Floats:
    """A dropped day's returns join the next day's, as they would between two prices."""
    joined = returns.copy()
    for day in np.flatnonzero(~keep[:-1] & np.maximum.accumulate(keep)[:-1]):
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


def _returns(values: Floats, spec: InstanceSpec) -> tuple[Floats, NDArray[np.bool_]]:
    """Simple returns, and where they are usable. Each cell depends on earlier days alone."""
    last = _last_quoted(values)
    age = np.arange(len(values))[:, None] - last
    fresh = (last >= 0) & (age <= spec.max_gap)
    if carried := int((fresh & (age > 0)).sum()):
        counts = counted(carried, "missing price"), counted(spec.max_gap, "day")
        log.info("Carried %s forward, for at most %s.", *counts)
    if partial := int((~fresh).any(axis=0).sum()):
        log.info(
            "%s started late, stopped or paused for longer; a window leaves out what it lacks.",
            counted(partial, "stock"),
        )
    if spec.returns:
        resumed = np.roll((last >= 0) & ~fresh, 1, axis=0)
        resumed[0] = False
        return np.where(last >= 0, np.nan_to_num(values), np.nan), fresh & ~resumed
    prices = _carried(values)
    return prices[1:] / prices[:-1] - 1, fresh[1:] & fresh[:-1]


def _warn_of_jumps(returns: Floats, days: list[str], names: list[str], source: str) -> None:
    jumps = np.argwhere((1 + returns > _SPLIT_RATIO) | (1 + returns < 1 / _SPLIT_RATIO))
    if len(jumps):
        shown = [f"{names[n]} {returns[day, n]:+.0%} on {days[day]}" for day, n in jumps[:5]]
        more = f" and {len(jumps) - 5} more" if len(jumps) > 5 else ""
        log.warning("%s: an unadjusted split? %s%s.", source, ", ".join(shown), more)
