"""An interval for a ratio on these instances, where only the seed and the order are random.

Run times have heavy tails, and a sample that missed the tail looks both better and calmer than the
truth. So every interval allows for one more pair of runs, unseen, whose ratio is eight times as
large or as small. Among n pairs it would move the log ratio by u = ln(8) / n, and so

    half width = t * sqrt(error^2 + u^2)

That is wide for a dozen pairs, however well they agree, and hardly matters for a few hundred.
"""

import math
from dataclasses import dataclass, replace
from enum import IntEnum
from functools import cached_property
from typing import Self

import numpy as np
from scipy import special

from analysis.statistics.sample import Sample
from trackbench.arrays import Floats
from trackbench.schedule import FEWEST_PAIRS

LEVEL = 0.05
UNSEEN_FACTOR = 8.0

LEAST_SHIFTED_COST = 1e-9
"""It keeps a logarithm finite where both the cost and the shift are zero."""

_ROUNDING = 1e-9
_LARGEST_LOG = 700
"""Beyond this, exp overflows."""
_POWER = 0.8
_OWN_OVER_BASELINE = np.array([1.0, -1.0])
_ZERO_BY_SHIFT = 1e-9
"""A mean cost below this share of the shift is a zero, in which rounding has left a trace."""


class Side(IntEnum):
    """Where a setting lies against the baseline. Its value is the sign of the difference."""

    BELOW = -1
    NEITHER = 0
    ABOVE = 1


@dataclass(frozen=True)
class Estimate:
    log_ratio: float
    seen_error: float
    """The standard error by the pairs that were run. NaN where they are too few."""
    seen_freedom: float
    """Its degrees of freedom."""
    unseen: float
    """The u of the formula: how far one unseen pair would move the log ratio."""
    level: float
    """The chance that the interval misses."""
    influence: Floats
    """How much each observation moves `log_ratio`."""
    is_shifted: bool = False
    """A mean cost is 0, so the shift stays in the ratio, which then understates a difference."""

    @property
    def ratio(self) -> float:
        return math.exp(self.log_ratio)

    @property
    def error(self) -> float:
        return math.hypot(self.seen_error, self.unseen)

    @property
    def freedom(self) -> float:
        """Satterthwaite's rule, in which u is known exactly."""
        share_seen = (self.seen_error / self.error) ** 2 if self.error else 1.0
        return self.seen_freedom / max(share_seen**2, 1e-9)

    def as_seen(self) -> Self:
        """Student's interval, without the unseen pair."""
        return replace(self, unseen=0.0)

    def _half_width(self, chance_beyond: float) -> float:
        return float(special.stdtrit(self.freedom, 1 - chance_beyond)) * self.error

    @cached_property
    def half_width(self) -> float:
        return self._half_width(self.level / 2)

    @property
    def interval(self) -> tuple[float, float]:
        return around(self.log_ratio, self.half_width)

    @property
    def one_sided_bounds(self) -> tuple[float, float]:
        """Each misses at the full level. That will do where only one of them can be wrong."""
        return around(self.log_ratio, self._half_width(self.level))

    @property
    def p_value(self) -> float:
        if self.error == 0:
            return 1.0 if self.log_ratio == 0 else 0.0
        return float(2 * special.stdtr(self.freedom, -abs(self.log_ratio) / self.error))

    @property
    def detectable(self) -> float:
        """The log ratio that four such experiments in five would find."""
        for_power = float(special.stdtrit(self.seen_freedom, _POWER)) * self.seen_error
        return self.half_width + for_power


def around(log_ratio: float, half_width: float) -> tuple[float, float]:
    return math.exp(log_ratio - half_width), math.exp(min(log_ratio + half_width, _LARGEST_LOG))


def side_of_one(interval: tuple[float, float]) -> Side:
    """The side of 1 on which all of the interval lies."""
    low, high = interval
    if low > 1 + _ROUNDING:
        return Side.ABOVE
    return Side.BELOW if high < 1 - _ROUNDING else Side.NEITHER


def shifted_log(costs: Floats, shift: float) -> Floats:
    return np.asarray(np.log(np.maximum(costs + shift, LEAST_SHIFTED_COST)))


def within_margin(margin: float, share: float = 1.0) -> tuple[float, float]:
    """The ratios at which neither costs over `margin` more, or a `share` of that on a log scale."""
    return around(0.0, share * math.log(1 + margin))


def lies_within(interval: tuple[float, float], margin: float, share: float = 1.0) -> bool:
    least, most = within_margin(margin, share)
    low, high = interval
    return bool(least < low and high < most)


def ratio_of_means(logs: Floats, shift: float, sample: Sample, level: float = LEVEL) -> Estimate:
    """The ratio of two shifted geometric means, from two rows of log(cost + shift)."""
    return contrast_of_means(logs, _OWN_OVER_BASELINE, shift, sample, level)


def contrast_of_means(
    logs: Floats, powers: Floats, shift: float, sample: Sample, level: float = LEVEL
) -> Estimate:
    """The product of the rows' shifted geometric means, each to its power.

    Every ratio comes from here. The shift is taken off each mean again, so that twice the cost is
    a ratio of 2, however small the costs are.
    """
    shifted_means = np.exp(logs @ sample.weights)
    means = shifted_means - shift
    is_shifted = bool(means.min() <= _ZERO_BY_SHIFT * shift)
    if is_shifted:
        means = shifted_means
    slopes = shifted_means / means  # The delta method.
    influence = (powers * slopes) @ logs
    is_enough = sample.draws >= FEWEST_PAIRS
    error, freedom = sample.error(influence) if is_enough else (math.nan, math.nan)
    return Estimate(
        log_ratio=float(powers @ np.log(means)),
        seen_error=error,
        seen_freedom=freedom,
        unseen=float(np.abs(powers).max()) * math.log(UNSEEN_FACTOR) / sample.effective_draws,
        level=level,
        influence=influence,
        is_shifted=is_shifted,
    )


def log_ratios(logs: Floats, shift: float) -> Floats:
    """Of two rows of log(cost + shift), entry by entry, without the shift."""
    own, base = np.maximum(np.exp(logs) - shift, _ZERO_BY_SHIFT * shift)
    return np.asarray(np.log(own / base))


def holm(p_values: list[float]) -> list[float]:
    """Correct for the number of tests, by Holm's step-down method. A NaN is a test not made.

    Of m p-values, the i-th smallest is multiplied by m - i + 1, and none falls below the last.
    """
    adjusted = np.array(p_values, dtype=float)
    made = np.flatnonzero(~np.isnan(adjusted))
    rising = made[np.argsort(adjusted[made])]
    multipliers = np.arange(len(rising), 0, -1)
    adjusted[rising] = np.minimum(np.maximum.accumulate(adjusted[rising] * multipliers), 1.0)
    return [float(p_value) for p_value in adjusted]
