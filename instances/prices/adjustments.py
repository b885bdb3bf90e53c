"""Does a column that would be passed over adjust the prices? Its values tell, in any language.

It is used only where that is beyond doubt. Otherwise the reading stops, or the column is no
adjustment. All the arithmetic is on steps: logarithms of a day's value over the day before's.
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Self

import numpy as np

from instances.prices.words import FACTOR_POWERS, plain
from trackbench.arrays import Floats, Mask
from trackbench.errors import InputError

Column = Sequence[Floats]
"""Its values for each series of a table, oldest first."""

SPLIT_RATIOS = np.array([2.5, *range(2, 101)])
"""Those of splits and of reverse splits. Three for two occurs only as a split."""
_SPLIT_STEPS = np.log([1.5, *SPLIT_RATIOS])
_SMALL_STEP = 1e-3
_LARGE_STEP = np.log(1.09)
"""From a split of 11 for 10 up, a step stands out from a day's own move."""
_MOST_LEFT = 0.15
"""Of a day's move, once its split is taken off."""
_MOST_SHARE_LEFT = 0.4
"""The same, as a share of the split's step."""
_MOST_ROUNDING = 0.2
"""By this share of a usual move, a twin's steps may differ from the price's."""
_LEAST_LASTING = 0.3
"""So much of a twin's steps must add up over time. Those of a bad tick undo each other."""
_FACTOR_HEADING = re.compile(r"adj|split|fa[ck]?tor|facteur|复权|調整")
_ADJUSTED_HEADING = re.compile(r"adj|ajust|bereinigt|total ret|复权|調整")


@dataclass(frozen=True)
class Adjusted:
    prices: Column = ()
    words: dict[str, str] = field(default_factory=dict)
    """What was done with each column that was used."""
    is_replaced: bool = False


def _steps(column: Column, beside: Column) -> Floats:
    """Those of all the series in a row, between the days on which both columns are above zero."""
    pairs = zip(column, beside, strict=True)
    return np.concatenate([np.diff(np.log(own[(own > 0) & (other > 0)])) for own, other in pairs])


def replaced_by_twin(prices: Column, others: Mapping[str, Column], place: str) -> Adjusted | None:
    """A twin moves just as the price does, but for the steps of splits and payouts."""
    twins = {name: twin for name in others if (twin := _Twin.of(prices, others[name]))}
    adjusting = [name for name, twin in twins.items() if twin.mends_a_jump or twin.adds_payouts]
    adjusting.sort(key=lambda name: twins[name].rounding)
    for name in adjusting:
        twin = twins[name]
        if _ADJUSTED_HEADING.search(plain(name)) or (twin.mends_a_jump and twin.meets_price):
            pairs = zip(prices, others[name], strict=True)
            kept = [own if np.isnan(other).all() else other for own, other in pairs]
            return Adjusted(kept, {name: f"and then from its adjusted twin {name!r}"}, True)
    for name in adjusting:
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
    def of(cls, prices: Column, other: Column) -> Self | None:
        own_steps = _steps(prices, other)
        other_steps = _steps(other, prices)
        if len(own_steps) < 3 or not own_steps.any():
            return None
        apart = other_steps - own_steps
        rounding = float(np.quantile(abs(apart), 0.75))
        is_event = abs(apart) > max(4 * rounding, _SMALL_STEP)
        moves_alike = rounding <= _MOST_ROUNDING * np.median(abs(own_steps[own_steps != 0]))
        ratios = [(b / a)[(a > 0) & (b > 0)] for a, b in zip(prices, other, strict=True)]
        ends = np.log([ratio[[0, -1]] for ratio in ratios if len(ratio)])
        lasting = abs(ends[:, 1] - ends[:, 0]).sum()
        events_last = lasting >= _LEAST_LASTING * abs(apart[is_event]).sum()
        if not (moves_alike and is_event.any() and events_last):
            return None
        is_large = abs(apart) > _LARGE_STEP
        return cls(
            rounding,
            mends_a_jump=abs(other_steps[is_large]).sum() < abs(own_steps[is_large]).sum() / 2,
            adds_payouts=not is_large.any() and (apart[is_event] > 0).mean() > 0.9,
            meets_price=(abs(ends).min(axis=1) < _SMALL_STEP + rounding).mean() > 0.5,
        )


@dataclass(frozen=True)
class _Factor:
    """A column, taken as a factor on the prices."""

    name: str
    written: Column
    daily: Column
    """Its value on every day, where the file may give only its events."""
    prices: Column

    @classmethod
    def of(cls, name: str, written: Column, prices: Column) -> Self:
        as_ratio = cls(name, written, [_cumulated(values) for values in written], prices)
        if not all(np.median(np.nan_to_num(values)) == 0 for values in written):
            return as_ratio
        # Among zeros, a split may be given as the new shares for each old one: 1 for 2:1.
        as_bonus = cls(name, written, [_cumulated(1 + values) for values in written], prices)
        return as_bonus if as_bonus.undoes_jump.sum() > as_ratio.undoes_jump.sum() else as_ratio

    @cached_property
    def steps(self) -> Floats:
        return _steps(self.daily, self.prices)

    @cached_property
    def price_steps(self) -> Floats:
        return _steps(self.prices, self.daily)

    @property
    def is_large(self) -> Mask:
        return np.asarray(abs(self.steps) > _LARGE_STEP)

    @property
    def power(self) -> int:
        """1 to multiply and -1 to divide: whichever undoes the jumps, or else adds the payouts."""
        leaning = self.steps.sum()
        if self.is_large.any():
            leaning = -self.steps[self.is_large] @ self.price_steps[self.is_large]
        return 1 if leaning >= 0 else -1

    @property
    def moves_left(self) -> Floats:
        """The size of each day's move, once the factor is applied."""
        return abs(self.price_steps + self.power * self.steps)

    @cached_property
    def undoes_jump(self) -> Mask:
        """For each of its large steps, whether that takes a jump off the price."""
        allowed = np.minimum(_MOST_SHARE_LEFT * abs(self.steps), _MOST_LEFT)
        return np.asarray((self.moves_left < allowed)[self.is_large])

    @property
    def undoes_most_jumps(self) -> bool:
        return bool(2 * self.undoes_jump.sum() > len(self.undoes_jump))

    @property
    def ends_at_one(self) -> bool:
        """A cumulative factor does, on its first day or its last."""
        known = [values[~np.isnan(values)] for values in self.written]
        return all(1 in values[[0, -1]] and (values > 0).all() for values in known if len(values))

    def is_certain(self, is_adjusted: bool) -> bool:
        if not self.is_large.any():  # Payouts hide among the days' own moves.
            return plain(self.name) in FACTOR_POWERS and not is_adjusted
        if _is_headed_as_factor(self.name):
            return self.undoes_most_jumps
        # Earnings or a number of shares may change on the day of a fall too, but not in these ways.
        changes = self.steps != 0
        sizes = abs(self.steps[changes])
        are_splits = all(abs(_SPLIT_STEPS - size).min() < _SMALL_STEP for size in sizes)
        all_undo_jumps = self.undoes_jump.sum() == len(sizes)
        fits_closely = all_undo_jumps and self.moves_left[changes].max() < _MOST_LEFT / 2
        return bool(fits_closely and (are_splits or self.ends_at_one))

    def refuse_if_likely(self, place: str) -> None:
        is_headed = _is_headed_as_factor(self.name)
        if self.is_large.any():
            fits = self.undoes_most_jumps
            within_two_days = np.convolve(self.is_large, np.ones(5))[2:-2] > 0
            least_split = _SPLIT_STEPS.min() - _MOST_LEFT
            jumps_nearby = (abs(self.price_steps[within_two_days]) > least_split).any()
            is_likely = (fits and self.ends_at_one) or (is_headed and jumps_nearby)
        else:
            fits = is_likely = is_headed
        if is_likely:
            use = f"If the prices do not have it yet, add --adjustment {self.name!r}. "
            raise InputError(
                f"{place}: {self.name!r} looks like a factor that adjusts the prices. "
                f"{use if fits else ''}To read them as they stand, add --adjustment none."
            )


def with_factors(
    prices: Column, others: Mapping[str, Column], place: str, asked: str | None, is_adjusted: bool
) -> Adjusted:
    """`asked` is the column of --adjustment. `is_adjusted` says that the prices are headed so."""
    words = {}
    doubtful = []
    # Where several columns undo one split, a factor is the likeliest to have the other events too.
    for name in [asked] if asked else sorted(others, key=_factors_first):
        factor = _Factor.of(name, others[name], prices)
        changes = np.count_nonzero(factor.steps)
        if changes == 0 or (not asked and changes > len(factor.steps) / 3):
            continue
        if asked or factor.is_certain(is_adjusted):
            power = FACTOR_POWERS.get(plain(name), factor.power)
            prices = [own * daily**power for own, daily in zip(prices, factor.daily, strict=True)]
            words[name] = f"{'multiplied' if power > 0 else 'divided'} by {name!r}"
        elif not is_adjusted:
            doubtful.append(name)
    for name in doubtful:
        _Factor.of(name, others[name], prices).refuse_if_likely(place)
    return Adjusted(prices, words)


def _is_headed_as_factor(name: str) -> bool:
    return plain(name) in FACTOR_POWERS or bool(_FACTOR_HEADING.search(plain(name)))


def _factors_first(name: str) -> tuple[bool, bool]:
    return plain(name) not in FACTOR_POWERS, not _is_headed_as_factor(name)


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
