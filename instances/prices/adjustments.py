"""Does a column that would be passed over adjust the prices? Its values tell, in any language.

It is used only where that is beyond doubt. Otherwise the reading stops, or the column is no
adjustment. All the arithmetic is on steps: logarithms of a day's value over the day before's.
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from instances.prices.words import FACTOR_POWERS, plain
from trackbench.arrays import Floats
from trackbench.errors import InputError

Column = Sequence[Floats]
"""Its values for each series of a table, oldest first."""

_SMALL_STEP = 1e-3
_LARGE_STEP = np.log(1.09)
"""From a split of 11 for 10 up, a step stands out from a day's own move."""
_MOST_LEFT = 0.15
"""Of a day's move, once its split is taken off."""
SPLIT_RATIOS = np.array([2.5, *range(2, 101)])
"""Those of splits and of reverse splits. Three for two occurs only as a split."""
_SPLIT_STEPS = np.log([1.5, *SPLIT_RATIOS])
_FACTOR_HEADING = re.compile(r"adj|split|fa[ck]?tor|facteur|复权|調整")
_ADJUSTED_HEADING = re.compile(r"adj|ajust|bereinigt|total ret|复权|調整")


@dataclass(frozen=True)
class Adjusted:
    prices: Column = ()
    words: dict[str, str] = field(default_factory=dict)
    """What was done with each column that was used."""
    is_replaced: bool = False


def replaced_by_twin(prices: Column, others: Mapping[str, Column], place: str) -> Adjusted | None:
    """By a column that moves just as the price does, but for the steps of splits and payouts."""
    twins = {name: twin for name in others if (twin := _Twin.of(prices, others[name]))}
    twins = {name: twin for name, twin in twins.items() if twin.mends_a_jump or twin.adds_payouts}
    closest_first = sorted(twins, key=lambda name: twins[name].rounding)
    for name in closest_first:
        twin = twins[name]
        if _ADJUSTED_HEADING.search(plain(name)) or (twin.mends_a_jump and twin.meets_price):
            pairs = zip(prices, others[name], strict=True)
            kept = [own if np.isnan(other).all() else other for own, other in pairs]
            return Adjusted(kept, {name: f"and then from its adjusted twin {name!r}"}, True)
    for name in closest_first:
        # A market value mends a jump too, and a holding may grow as if by payouts.
        if twins[name].mends_a_jump or twins[name].meets_price:
            raise InputError(
                f"{place}: {name!r} may be the adjusted price. Name the column to read with "
                "--price-column."
            )
    return None


@dataclass(frozen=True)
class _Twin:
    rounding: float
    """How far the two columns' steps are apart on an ordinary day."""
    mends_a_jump: bool
    adds_payouts: bool
    meets_price: bool
    """The two are equal on the first day or on the last."""

    @classmethod
    def of(cls, prices: Column, other: Column) -> "_Twin | None":
        own, theirs = _steps(prices, other), _steps(other, prices)
        if len(own) < 3 or not own.any():
            return None
        apart = theirs - own
        rounding = float(np.quantile(abs(apart), 0.75))
        is_step = abs(apart) > max(4 * rounding, _SMALL_STEP)
        moves_alike = rounding <= 0.2 * np.median(abs(own[own != 0]))
        ratios = [(b / a)[(a > 0) & (b > 0)] for a, b in zip(prices, other, strict=True)]
        ends = np.log([ratio[[0, -1]] for ratio in ratios if len(ratio)])
        # The steps of a bad tick undo each other.
        steps_last = abs(ends[:, 1] - ends[:, 0]).sum() >= 0.3 * abs(apart[is_step]).sum()
        if not (moves_alike and is_step.any() and steps_last):
            return None
        is_large = abs(apart) > _LARGE_STEP
        return cls(
            rounding,
            mends_a_jump=abs(theirs[is_large]).sum() < 0.5 * abs(own[is_large]).sum(),
            adds_payouts=not is_large.any() and (apart[is_step] > 0).mean() > 0.9,
            meets_price=(abs(ends).min(axis=1) < _SMALL_STEP + rounding).mean() > 0.5,
        )


def with_factors(
    prices: Column, others: Mapping[str, Column], place: str, asked: str | None, is_adjusted: bool
) -> Adjusted:
    """`asked` is the column of --adjustment. `is_adjusted` says that the prices are headed so."""
    words, doubtful = {}, []
    # Where several columns undo one split, a factor is the likeliest to have the other events too.
    for name in sorted(others, key=_rank):
        factors = list(map(_cumulated, others[name]))
        steps, moves = _steps(factors, prices), _steps(prices, factors)
        if not steps.any() or (asked and name != asked):
            continue
        if not asked and np.count_nonzero(steps) > len(steps) / 3:
            continue
        power = _power(steps, moves)
        if asked or _is_surely_a_factor(name, others[name], steps, moves, is_adjusted):
            power = FACTOR_POWERS.get(plain(name), power)
            prices = [own * factor**power for own, factor in zip(prices, factors, strict=True)]
            words[name] = f"{'multiplied' if power > 0 else 'divided'} by {name!r}"
        elif not is_adjusted:
            doubtful.append((name, factors))
    for name, factors in doubtful:
        _refuse_if_likely(
            name, others[name], _steps(factors, prices), _steps(prices, factors), place
        )
    return Adjusted(prices, words)


def _steps(column: Column, beside: Column) -> Floats:
    """Of all the series in a row, between the days on which both columns are above zero."""
    pairs = zip(column, beside, strict=True)
    return np.concatenate([np.diff(np.log(a[(a > 0) & (b > 0)])) for a, b in pairs])


def _is_headed_as_factor(name: str) -> bool:
    return plain(name) in FACTOR_POWERS or bool(_FACTOR_HEADING.search(plain(name)))


def _rank(name: str) -> tuple[bool, bool]:
    return plain(name) not in FACTOR_POWERS, not _is_headed_as_factor(name)


def _ends_at_one(column: Column) -> bool:
    """As a cumulative factor does, on its first day or its last."""
    known = [values[~np.isnan(values)] for values in column]
    return all(1 in values[[0, -1]] and (values > 0).all() for values in known if len(values))


def _power(steps: Floats, moves: Floats) -> int:
    """1 to multiply and -1 to divide: whichever undoes the jumps, or else adds the payouts."""
    is_large = abs(steps) > _LARGE_STEP
    leaning = -(steps @ np.where(is_large, moves, 0)) if is_large.any() else steps.sum()
    return 1 if leaning >= 0 else -1


def _undone(steps: Floats, moves: Floats) -> Floats:
    """For each large step of a factor: 1 if it takes a jump off the price, and otherwise 0."""
    left = abs(moves + _power(steps, moves) * steps)
    is_undone = left < np.minimum(0.4 * abs(steps), _MOST_LEFT)
    return np.asarray(is_undone[abs(steps) > _LARGE_STEP], float)


def _is_surely_a_factor(
    name: str, column: Column, steps: Floats, moves: Floats, is_adjusted: bool
) -> bool:
    undone = _undone(steps, moves)
    if len(undone) == 0:  # Payouts hide among the days' own moves.
        return plain(name) in FACTOR_POWERS and not is_adjusted
    if _is_headed_as_factor(name):
        return bool(undone.mean() > 0.5)
    # Earnings or a number of shares may change on the day of a fall too, but not in these ways.
    sizes = abs(steps[steps != 0])
    are_splits = all(abs(_SPLIT_STEPS - size).min() < _SMALL_STEP for size in sizes)
    left = abs(moves + _power(steps, moves) * steps)[steps != 0]
    fits_closely = undone.sum() == len(sizes) and left.max() < _MOST_LEFT / 2
    return bool(fits_closely and (are_splits or _ends_at_one(column)))


def _refuse_if_likely(name: str, column: Column, steps: Floats, moves: Floats, place: str) -> None:
    undone, is_headed = _undone(steps, moves), _is_headed_as_factor(name)
    if len(undone) == 0:
        is_likely = fits = is_headed
    else:
        fits = bool(undone.mean() > 0.5)
        near_a_step = np.convolve(abs(steps) > _LARGE_STEP, np.ones(5))[2:-2] > 0
        jumps_nearby = (abs(moves[near_a_step]) > _SPLIT_STEPS.min() - _MOST_LEFT).any()
        is_likely = (fits and _ends_at_one(column)) or (is_headed and jumps_nearby)
    if is_likely:
        use = f"If the prices do not have it yet, add --adjustment {name!r}. " if fits else ""
        raise InputError(
            f"{place}: {name!r} looks like a factor that adjusts the prices. {use}To read them as "
            "they stand, add --adjustment none."
        )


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
