"""An interval for a ratio on these instances, where only the seed and the order are random.

Each instance weighs the same, however many replicates it has. Seeds are drawn anew for each, so
the overlap of windows does not enter: the variance is that within the instances.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from scipy import special

from trackbench.arrays import Floats, Indices
from trackbench.schedule import FEWEST_PAIRS

LEVEL = 0.05


@dataclass(frozen=True)
class Sample:
    """Where each of a row of observations comes from."""

    instance: Indices
    """Numbered from 0, without holes."""
    draw: Indices
    """Likewise. A replicate that several machines ran is one draw: its seed was the same."""

    @classmethod
    def of(cls, instance: NDArray[Any], replicate: NDArray[Any]) -> Self:
        numbered = np.unique(instance, return_inverse=True)[1]
        draws = replicate.astype(np.int64) * len(numbered) + numbered
        return cls(numbered, np.unique(draws, return_inverse=True)[1])

    @cached_property
    def _instance_of_draw(self) -> Indices:
        return self.instance[np.unique(self.draw, return_index=True)[1]]

    @cached_property
    def counts(self) -> Indices:
        """Each instance's draws."""
        return np.bincount(self._instance_of_draw)

    @cached_property
    def weights(self) -> Floats:
        shares = len(self.counts) * self.counts[self.instance] * np.bincount(self.draw)[self.draw]
        return np.asarray(1 / shares)

    def mean(self, values: NDArray[Any] | np.bool_) -> float:
        return float(np.dot(values, self.weights))

    def by_instance(self, values: NDArray[Any]) -> Floats:
        return np.asarray(np.bincount(self.instance, values * self.weights) * len(self.counts))

    def error(self, values: Floats) -> tuple[float, float]:
        """The standard error of `mean(values)`, and its degrees of freedom."""
        counts, owner, means = self.counts, self._instance_of_draw, self.by_instance(values)
        draws = np.bincount(self.draw, values) / np.bincount(self.draw)
        repeated = counts > 1
        freedoms = counts[repeated] - 1.0
        variances = np.bincount(owner, (draws - means[owner]) ** 2)[repeated] / freedoms
        parts = variances / counts[repeated]
        # Instances run once make one stratum, so that one replicate gives the paired t.
        if len(once := means[~repeated]) > 1:
            parts = np.append(parts, len(once) * once.var(ddof=1))
            freedoms = np.append(freedoms, len(once) - 1)
        elif len(once):  # Its distance from the others can only overstate its variance.
            parts = np.append(parts, (once[0] - means[repeated].mean()) ** 2)
            freedoms = np.append(freedoms, 1)
        total = float(parts.sum())
        # Satterthwaite's rule, with the unbiased estimate of each squared variance.
        freedom = total**2 / ((parts**2 / (freedoms + 2)).sum() + 1e-300) - 2
        return math.sqrt(total) / len(counts), float(min(max(freedom, 1), freedoms.sum()))


@dataclass(frozen=True)
class Estimate:
    log_ratio: float
    error: float
    """NaN where there are too few pairs."""
    freedom: float
    level: float
    """The chance that the interval misses."""
    influence: Floats
    """How much each observation moves `log_ratio`."""

    @property
    def ratio(self) -> float:
        return math.exp(self.log_ratio)

    @cached_property
    def reach(self) -> float:
        return float(special.stdtrit(self.freedom, 1 - self.level / 2) * self.error)

    @property
    def interval(self) -> tuple[float, float]:
        return around(self.log_ratio, self.reach)

    @property
    def one_sided_bounds(self) -> tuple[float, float]:
        """Each misses at the full level. That will do where only one of them can be wrong."""
        return around(self.log_ratio, special.stdtrit(self.freedom, 1 - self.level) * self.error)

    @property
    def p_value(self) -> float:
        if self.error < 1e-12:
            return float(abs(self.log_ratio) < 1e-9)
        return float(2 * special.stdtr(self.freedom, -abs(self.log_ratio) / self.error))

    @property
    def detectable(self) -> float:
        """The log ratio that four such experiments in five would find."""
        return self.reach + float(special.stdtrit(self.freedom, 0.8)) * self.error


def around(log_ratio: float, reach: float) -> tuple[float, float]:
    return math.exp(log_ratio - reach), math.exp(min(log_ratio + reach, 700))


def side_of_one(interval: tuple[float, float]) -> int:
    """-1 if all of the interval is below 1, 1 if above, and 0 otherwise."""
    return int(interval[0] > 1 + 1e-9) - int(interval[1] < 1 - 1e-9)


def lies_within(interval: tuple[float, float], margin: float, share: float = 1.0) -> bool:
    """Whether it is inside the margin, or inside a `share` of that on the log scale."""
    return bool((1 - margin) ** share < interval[0] and interval[1] < (1 + margin) ** share)


def mean_log_ratio(log_ratios: Floats, sample: Sample, level: float = LEVEL) -> Estimate:
    return _estimate(sample.mean(log_ratios), log_ratios, sample, level)


def ratio_of_means(logs: Floats, shift: float, sample: Sample, level: float = LEVEL) -> Estimate:
    """The ratio of two shifted geometric means, from two rows of log(value + shift)."""
    grown = np.exp(logs @ sample.weights)
    means = grown - shift
    if means.min() <= 1e-6 * shift:
        return mean_log_ratio(logs[0] - logs[1], sample, level)
    slopes = grown / means  # The delta method.
    influence = slopes[0] * logs[0] - slopes[1] * logs[1]
    return _estimate(math.log(means[0] / means[1]), influence, sample, level)


def _estimate(log_ratio: float, influence: Floats, sample: Sample, level: float) -> Estimate:
    is_enough = sample.counts.sum() >= FEWEST_PAIRS
    error, freedom = sample.error(influence) if is_enough else (math.nan, math.nan)
    return Estimate(log_ratio, error, freedom, level, influence)


def holm(p_values: list[float]) -> list[float]:
    """Holm's correction over the tests that could be made."""
    adjusted = np.array(p_values, dtype=float)
    made = ~np.isnan(adjusted)
    if made.any():
        from statsmodels.stats.multitest import multipletests  # Late, for `status`.

        adjusted[made] = multipletests(adjusted[made], method="holm")[1]
    return list(map(float, adjusted))
