"""Does a column that would be passed over adjust the prices? Its values tell, in any language.

All the arithmetic is on steps: the logarithms of one day's value over that of the day before.
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from instances.prices.words import FACTOR_POWERS, plain
from trackbench.arrays import Floats
from trackbench.errors import InputError

Column = Sequence[Floats]
"""Its values for each series of a table, oldest first."""

_LARGE_STEP = np.log(1.09)
"""From a split of 11 for 10 up, a step stands out from a day's own move."""
_SMALL_STEP = 1e-3
_FACTOR_HEADING = re.compile(r"(adj|split|cum).*fac|fac.*adj|复权因子|調整係数")


@dataclass(frozen=True)
class Adjusted:
    prices: Column
    words: list[str]
    """What was done, by which columns."""
    used: list[str]


def adjusted(
    prices: Column,
    others: Mapping[str, Column],
    place: str,
    asked: str | None,
    is_named: bool,
    is_adjusted: bool,
) -> Adjusted:
    """`asked` is the column of --adjustment. A flag may have named the prices' own."""
    words: list[str] = []
    used: list[str] = []
    if asked == "none":
        return Adjusted(prices, words, used)
    for name in others if not (is_named or asked) else ():
        if _is_adjusted_twin(prices, others[name], name, place):
            return Adjusted(others[name], [f"replaced by {name!r}, which is it adjusted"], [name])

    factors = {name: list(map(_cumulated, others[name])) for name in others}
    factors = {name: column for name, column in factors.items() if _changes_seldom(column)}
    # A column that explains a jump beyond doubt goes first, and leaves none to the doubtful.
    for is_last_round in (False, True):
        for name in (name for name in factors if name not in used):
            power, is_sure = _power(prices, factors[name], "" if is_adjusted else name)
            if power and (is_sure or (asked and plain(name) == plain(asked))):
                prices = [
                    p * factor**power for p, factor in zip(prices, factors[name], strict=True)
                ]
                words.append(f"{'multiplied' if power > 0 else 'divided'} by {name!r}")
                used.append(name)
            elif is_last_round and not asked and not is_sure:
                use = f"If it is one, add --adjustment {name!r}. " if power else ""
                raise InputError(
                    f"{place}: {name!r} looks like a factor that adjusts the prices. {use}To read "
                    "the prices as they stand, add --adjustment none."
                )
    return Adjusted(prices, words, used)


def _steps(column: Column, beside: Column) -> Floats:
    """Of all the series in a row, between the days on which both columns are above zero."""
    pairs = zip(column, beside, strict=True)
    return np.concatenate([np.diff(np.log(a[(a > 0) & (b > 0)])) for a, b in pairs])


def _is_adjusted_twin(prices: Column, other: Column, name: str, place: str) -> bool:
    """It moves just as the price does, but for a few lasting steps that a split or payout made."""
    own, theirs = _steps(prices, other), _steps(other, prices)
    apart = theirs - own
    if len(own) < 3 or not own.any():
        return False
    # Rounding to cents sets the two a little apart on most days.
    rounding = np.quantile(abs(apart), 0.75)
    is_step = abs(apart) > max(4 * rounding, _SMALL_STEP)
    if rounding > 0.2 * np.median(abs(own[own != 0])) or not is_step.any():
        return False
    ratios = [(b / a)[(a > 0) & (b > 0)] for a, b in zip(prices, other, strict=True)]
    ends = np.log([ratio[[0, -1]] for ratio in ratios if len(ratio)])
    if abs(ends[:, 1] - ends[:, 0]).sum() < 0.3 * abs(apart[is_step]).sum():
        return False  # The steps undo each other, as those of bad ticks do.

    is_split = abs(apart) > _LARGE_STEP
    mends_a_jump = abs(theirs[is_split]).sum() < 0.5 * abs(own[is_split]).sum()
    adds_payouts = not is_split.any() and (apart[is_step] > 0).mean() > 0.9
    # An adjusted price starts or ends at the price, or else lies below it. A market value does not.
    meets_price = (abs(ends).min(axis=1) < _SMALL_STEP + rounding).mean() > 0.5
    if (mends_a_jump or adds_payouts) and meets_price:
        return True
    if (mends_a_jump or adds_payouts) and np.median(ends) < 0:
        raise InputError(
            f"{place}: {name!r} may be the adjusted price. Choose with --price-column."
        )
    return False


def _cumulated(values: Floats) -> Floats:
    """A factor for every day. Some files give a split only on its day, among zeros or ones."""
    is_event = np.isfinite(values) & (values != 0) & (values != 1)
    is_isolated = not (is_event[1:] & is_event[:-1]).any() and not is_event[:1].any()
    if is_isolated and (values[is_event] > 0).all():
        return np.asarray(np.cumprod(np.where(is_event, values, 1.0)), float)
    known = np.flatnonzero(values > 0)
    if len(known) == 0:
        return np.ones(len(values))
    latest = np.searchsorted(known, np.arange(len(values)), side="right") - 1
    return np.asarray(values[known[latest.clip(0)]])


def _changes_seldom(factors: Column) -> bool:
    steps = _steps(factors, factors)
    return bool(0 < np.count_nonzero(steps) <= len(steps) / 3)


def _power(prices: Column, factors: Column, name: str) -> tuple[int, bool]:
    """1 to multiply by it, -1 to divide and 0 to leave it; and whether that is beyond doubt."""
    moves, steps = _steps(prices, factors), _steps(factors, prices)
    known_power = FACTOR_POWERS.get(plain(name), 0)
    is_large = abs(steps) > _LARGE_STEP
    if not is_large.any():  # Payouts hide among the days' own moves, so only the heading can tell.
        return known_power, bool(known_power) or not _FACTOR_HEADING.search(plain(name))
    for power in (1, -1):
        is_undone = abs(moves + power * steps) < 0.4 * abs(steps)
        if is_undone[is_large].mean() > 0.5:
            # A number of shares undoes a split too, but it also changes where the price does not.
            has_only_splits = is_undone[steps != 0].all()
            is_named = known_power or _FACTOR_HEADING.search(plain(name))
            return power, bool(has_only_splits or is_named)
    return 0, True
