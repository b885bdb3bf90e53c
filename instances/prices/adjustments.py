"""Does a column that would be passed over adjust the prices? Its values tell, in any language.

It may be a factor, or a twin: a column that moves just as the price does, but for the steps of
splits and payouts. Either is used only where that is beyond doubt. Where it is merely likely, the
reading stops.
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Self

import numpy as np

from instances.prices.factors import (
    LARGE_STEP,
    SMALL_STEP,
    Column,
    Factor,
    is_headed_as_factor,
    steps_beside,
)
from instances.prices.fields import is_adjusted_price
from instances.prices.words import ADJUSTED_WORDS, FACTOR_POWERS, VENDORS_RAW_PRICES, plain
from trackbench.errors import InputError

_MOST_ROUNDING = 0.2
"""By this share of a usual move, a twin's steps may differ from the price's."""
_LEAST_LASTING = 0.3
"""So much of a twin's steps must add up over time. Those of a bad tick undo each other."""
_NEAR_IN_SIZE = np.log(20)
"""A twin that is farther from the price than this may well be a market value."""
_MOST_SHARE_OF_CHANGES = 1 / 3
"""A factor changes on few days."""
_ADJUSTED_HEADING = re.compile(rf"total ret|{ADJUSTED_WORDS}")
_NO_PRICE_HEADING = re.compile(r"cap|vol|share|amount|turnover|\bmv\b|市值")


@dataclass(frozen=True)
class Adjusted:
    prices: Column = ()
    words: dict[str, str] = field(default_factory=dict)
    """What was done with each column that was used."""
    is_replaced: bool = False


@dataclass(frozen=True)
class _Twin:
    rounding: float
    """How far the two columns' steps are apart on an ordinary day."""
    mends_a_jump: bool
    adds_payouts: bool
    distance: float
    """Its log ratio to the price, on the first day or the last, whichever is nearer."""

    @classmethod
    def of(cls, prices: Column, other: Column) -> Self | None:
        """Return None if the column is no twin of the prices, or differs from them in nothing."""
        own_steps = steps_beside(prices, other)
        other_steps = steps_beside(other, prices)
        if len(own_steps) < 3 or not own_steps.any():
            return None
        apart = other_steps - own_steps
        rounding = float(np.quantile(abs(apart), 0.75))
        if rounding > _MOST_ROUNDING * np.median(abs(own_steps[own_steps != 0])):
            return None

        is_event = abs(apart) > max(4 * rounding, SMALL_STEP)
        ratios = [(b / a)[(a > 0) & (b > 0)] for a, b in zip(prices, other, strict=True)]
        first_and_last = np.log([ratio[[0, -1]] for ratio in ratios if len(ratio)])
        lasting = abs(np.diff(first_and_last)).sum()
        if not is_event.any() or lasting < _LEAST_LASTING * abs(apart[is_event]).sum():
            return None
        is_large = abs(apart) > LARGE_STEP
        return cls(
            rounding,
            mends_a_jump=abs(other_steps[is_large]).sum() < abs(own_steps[is_large]).sum() / 2,
            adds_payouts=not is_large.any() and (apart[is_event] > 0).mean() > 0.9,
            distance=float(np.median(abs(first_and_last).min(axis=1))),
        )

    def is_certain(self, name: str) -> bool:
        meets_price = self.distance < SMALL_STEP + self.rounding
        if self.mends_a_jump and meets_price:
            return True
        is_headed = _ADJUSTED_HEADING.search(plain(name)) and not _NO_PRICE_HEADING.search(
            plain(name)
        )
        return bool(is_headed) and (self.mends_a_jump or self.adds_payouts)

    @property
    def is_likely(self) -> bool:
        return self.mends_a_jump or (self.adds_payouts and self.distance < _NEAR_IN_SIZE)


def with_factor(prices: Column, name: str, column: Column) -> Adjusted:
    factor = Factor.of(name, column, prices)
    power = FACTOR_POWERS.get(plain(name), factor.power)
    adjusted = [own * daily**power for own, daily in zip(prices, factor.daily, strict=True)]
    return Adjusted(adjusted, {name: f"{'multiplied' if power > 0 else 'divided'} by {name!r}"})


def adjusted_by_values(
    prices: Column, heading: str, others: Mapping[str, Column], place: str, *, may_replace: bool
) -> Adjusted:
    """`heading` is that of the prices. They are not to be replaced if the user has named them."""
    by_factors = _with_certain_factors(prices, heading, others)
    if may_replace:
        if replaced := _replaced_by_twin(prices, others, by_factors):
            return replaced
        _refuse_likely_twins(by_factors.prices, others, place)
    if not is_adjusted_price(heading):
        unused = {name: column for name, column in others.items() if name not in by_factors.words}
        _refuse_likely_factors(by_factors.prices, unused, place)
    return by_factors


def _as_factor(name: str, column: Column, prices: Column) -> Factor | None:
    factor = Factor.of(name, column, prices)
    changes = np.count_nonzero(factor.steps)
    return factor if 0 < changes <= _MOST_SHARE_OF_CHANGES * len(factor.steps) else None


def _with_certain_factors(prices: Column, heading: str, others: Mapping[str, Column]) -> Adjusted:
    def rank(name: str) -> tuple[bool, bool]:
        """Of several columns that undo one split, a factor is likeliest to have all the events."""
        return plain(name) not in FACTOR_POWERS, not is_headed_as_factor(name)

    result = Adjusted(prices)
    for name in sorted(others, key=rank):
        factor = _as_factor(name, others[name], result.prices)
        if factor and factor.is_certain(plain(heading) in VENDORS_RAW_PRICES):
            applied = with_factor(result.prices, name, others[name])
            result = Adjusted(applied.prices, result.words | applied.words)
    return result


def _replaced_by_twin(
    prices: Column, others: Mapping[str, Column], by_factors: Adjusted
) -> Adjusted | None:
    """Take the closest of the certain twins, unless another reading adds payouts to it."""
    twins = {name: twin for name in others if (twin := _Twin.of(prices, others[name]))}
    certain = [name for name, twin in twins.items() if twin.is_certain(name)]
    readings = []
    for name in sorted(certain, key=lambda name: twins[name].rounding):
        filled = [np.where(values > 0, values, np.nan) for values in others[name]]
        kept = [
            own if np.isnan(new).all() else new for own, new in zip(prices, filled, strict=True)
        ]
        readings.append(Adjusted(kept, {name: f"and then from its adjusted twin {name!r}"}, True))
    if not readings:
        return None
    best = readings[0]
    for rival in [*readings[1:], by_factors]:
        beside_best = _Twin.of(best.prices, rival.prices)
        if beside_best and beside_best.adds_payouts:
            best = rival
    return best


def _refuse_likely_twins(prices: Column, others: Mapping[str, Column], place: str) -> None:
    for name, column in others.items():
        twin = _Twin.of(prices, column)
        if twin and twin.is_likely and not _NO_PRICE_HEADING.search(plain(name)):
            raise InputError(
                f"{place}: {name!r} may be the adjusted price. Name the column to read with "
                "--price-column."
            )


def _refuse_likely_factors(prices: Column, others: Mapping[str, Column], place: str) -> None:
    for name, column in others.items():
        factor = _as_factor(name, column, prices)
        if factor and (factor.could_be_applied or factor.marks_a_nearby_jump):
            use = f"If the prices do not have it yet, add --adjustment {name!r}. "
            raise InputError(
                f"{place}: {name!r} looks like a factor that adjusts the prices. "
                f"{use if factor.could_be_applied else ''}"
                "To read them as they stand, add --adjustment none."
            )
