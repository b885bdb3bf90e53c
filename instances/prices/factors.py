"""A column of numbers, taken as a factor on the prices: does it undo their jumps?

All the arithmetic is on steps: logarithms of a day's value over the day before's.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from instances.prices.words import ADJUSTED_WORDS, FACTOR_POWERS, plain
from trackbench.arrays import Floats, Mask

Column = Sequence[Floats]
"""Its values for each series of a table, oldest first."""

SPLIT_RATIOS = np.array([2.5, *range(2, 101)])
"""Those of splits and of reverse splits. Three for two occurs only as a split."""
SMALL_STEP = 1e-3
LARGE_STEP = np.log(1.09)
"""From a split of 11 for 10 up, a step stands out from a day's own move."""

_SPLIT_STEPS = np.log([1.5, *SPLIT_RATIOS])
_MOST_LEFT = 0.15
"""Of a day's move, once its split is taken off."""
_MOST_SHARE_LEFT = 0.4
"""The same, as a share of the split's step."""
_FACTOR_HEADING = re.compile(rf"split|fa[ck]?tor|facteur|{ADJUSTED_WORDS}")


def steps_beside(column: Column, other: Column) -> Floats:
    """Those of all the series in a row, between the days on which both columns are above zero."""
    pairs = zip(column, other, strict=True)
    return np.concatenate([np.diff(np.log(a[(a > 0) & (b > 0)])) for a, b in pairs])


def is_headed_as_factor(name: str) -> bool:
    return plain(name) in FACTOR_POWERS or bool(_FACTOR_HEADING.search(plain(name)))


@dataclass(frozen=True)
class Factor:
    name: str
    written: Column
    daily: Column
    """Its value on every day, where the file may give only its events."""
    prices: Column

    @classmethod
    def of(cls, name: str, written: Column, prices: Column) -> Self:
        """Of the ways in which files give a factor, take the one that undoes the most jumps."""
        readings = [[_carried_forward(values) for values in written]]
        if all(map(_has_only_isolated_events, written)):
            # A split stands on its day: as its ratio, or as the new shares for each old one.
            readings.insert(0, [_cumulated(values) for values in written])
            if all(np.median(np.nan_to_num(values)) == 0 for values in written):
                readings.append([_cumulated(1 + values) for values in written])
        factors = [cls(name, written, daily, prices) for daily in readings]
        return max(factors, key=lambda factor: factor.undoes_jump.sum())

    @cached_property
    def steps(self) -> Floats:
        return steps_beside(self.daily, self.prices)

    @cached_property
    def price_steps(self) -> Floats:
        return steps_beside(self.prices, self.daily)

    @property
    def is_large(self) -> Mask:
        return np.asarray(abs(self.steps) > LARGE_STEP)

    @cached_property
    def power(self) -> int:
        """1 to multiply and -1 to divide: whichever undoes the moves, or else adds the payouts."""
        if self.is_large.any():
            return 1 if self.steps[self.is_large] @ self.price_steps[self.is_large] <= 0 else -1
        together = self.steps @ self.price_steps
        by_chance = np.linalg.norm(self.steps) * np.median(abs(self.price_steps)) if together else 0
        if abs(together) > 4 * by_chance:
            return 1 if together < 0 else -1
        return 1 if self.steps.sum() >= 0 else -1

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

    def is_certain(self, is_vendors_raw_price: bool) -> bool:
        """Whether it is beyond doubt that the prices lack this factor."""
        if plain(self.name) in FACTOR_POWERS:
            return self.undoes_most_jumps if self.is_large.any() else is_vendors_raw_price
        if not self.undoes_most_jumps:
            return False
        if is_headed_as_factor(self.name):
            makes_a_jump = self.moves_left > abs(self.price_steps) + LARGE_STEP
            return not makes_a_jump.any()
        # Earnings or a number of shares may change on the day of a fall too, but not in these ways.
        changes = self.steps != 0
        sizes = abs(self.steps[changes])
        are_splits = all(abs(_SPLIT_STEPS - size).min() < SMALL_STEP for size in sizes)
        all_undo_jumps = self.undoes_jump.sum() == len(sizes)
        fits_closely = all_undo_jumps and self.moves_left[changes].max() < _MOST_LEFT / 2
        return bool(fits_closely and (are_splits or self.ends_at_one))

    @property
    def could_be_applied(self) -> bool:
        """Whether it undoes the jumps or, having no large steps, looks like a factor of payouts."""
        if self.is_large.any():
            return self.undoes_most_jumps
        moves_one_way = (self.steps >= 0).all() or (self.steps <= 0).all()
        return is_headed_as_factor(self.name) or bool(self.ends_at_one and moves_one_way)

    @property
    def marks_a_nearby_jump(self) -> bool:
        """Whether it is headed as a factor, and the price jumps within two days of a large step."""
        large = np.flatnonzero(self.is_large)
        nearby = (large[:, None] + np.arange(-2, 3)).clip(0, len(self.steps) - 1)
        is_jump = abs(self.price_steps[nearby]) > _SPLIT_STEPS.min() - _MOST_LEFT
        return is_headed_as_factor(self.name) and bool(is_jump.any())


def _is_event(values: Floats) -> Mask:
    return np.asarray(np.isfinite(values) & (values != 0) & (values != 1))


def _has_only_isolated_events(values: Floats) -> bool:
    is_event = _is_event(values)
    return not (is_event[1:] & is_event[:-1]).any() and bool((values[is_event] > 0).all())


def _cumulated(ratios: Floats) -> Floats:
    return np.asarray(np.cumprod(np.where(_is_event(ratios), ratios, 1.0)), float)


def _carried_forward(levels: Floats) -> Floats:
    known = np.flatnonzero(levels > 0)
    if len(known) == 0:
        return np.ones(len(levels))
    latest = np.searchsorted(known, np.arange(len(levels)), side="right") - 1
    return np.asarray(levels[known[latest.clip(0)]])
