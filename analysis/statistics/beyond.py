"""Would the ratio hold on other instances like these? Here the instances are what is random.

An instance's log ratio is taken to be noise plus an effect that drifts: from one window to the
next, the effect's correlation is the share of days that they have in common. How much is drift
and how much noise is unknown, so Student's interval is averaged over that, by its likelihood.
"""

import math

import numpy as np
from scipy import special

from analysis.statistics.intervals import Estimate, around
from analysis.statistics.sample import Sample
from trackbench.arrays import Floats, Indices

FEWEST_INSTANCES = 6
FEWEST_INDEPENDENT = 4
"""In windows' worth of distinct days."""

_DRIFT_SHARES = np.sin(np.linspace(0.05, 0.98, 24) * np.pi / 2)[:, None] ** 2
"""The shares of the variance that may be drift, a row each. They lie closer near 0 and 1."""
_ABSURD_WIDTH = 100
"""An interval around 1 whose ends differ by this factor says nothing."""


def independent_instances(spans: Floats) -> float:
    """`spans` has each instance's first day and the day after its last, or NaN if it has none."""
    in_order = spans[np.argsort(spans[:, 0])]
    return len(spans) - float(_shared_with_next(in_order).sum())


def interval_beyond(
    estimate: Estimate, sample: Sample, spans: Floats, level: float
) -> tuple[float, float] | None:
    """None if the instances are too few, or share too many days, for one that means anything."""
    if len(spans) < FEWEST_INSTANCES or independent_instances(spans) < FEWEST_INDEPENDENT:
        return None
    half_width = half_width_of_mean(
        sample.by_instance(estimate.influence), spans, sample.counts, level
    )
    # Other instances are never better known than these.
    low, high = around(estimate.log_ratio, max(half_width, estimate.half_width))
    says_nothing = high > _ABSURD_WIDTH * low and low < 1 < high
    return None if says_nothing else (low, high)


def half_width_of_mean(effects: Floats, spans: Floats, counts: Indices, level: float) -> float:
    """That of an interval for the mean of the instances' effects, each of `counts` draws."""
    order = np.argsort(spans[:, 0])
    shared = _shared_with_next(spans[order])
    if shared.any():
        return _half_width_with_drift(effects[order], shared, counts[order], level)
    error = effects.std(ddof=1) / math.sqrt(len(effects))
    return float(special.stdtrit(len(effects) - 1, 1 - level / 2) * error)


def _shared_with_next(spans: Floats) -> Floats:
    """For each window but the last, the share of the next one's days that it has too."""
    first, end = spans.T
    common = np.minimum(end[:-1], end[1:]) - first[1:]
    return np.asarray(np.nan_to_num(common / (end[1:] - first[1:])).clip(0, 1))


def _half_width_with_drift(effects: Floats, shared: Floats, counts: Indices, level: float) -> float:
    """Average Student's interval for the mean effect over the share s of drift.

    The effects have the covariance v (s C + (1 - s) N). C is the drift's correlation, and N is
    diagonal, and falls with an instance's replicates. Each s is weighed by its restricted
    likelihood (REML), in which the mean and v are integrated out.
    """
    from scipy.optimize import brentq  # Late, so that `status` need not wait for it.

    count = len(effects)
    freedom = count - 1
    position = np.r_[0, np.cumsum(-np.log(shared + 1e-300))]
    drift = np.exp(-np.abs(position[:, None] - position))
    noise = np.sqrt((1 / counts) / (1 / counts).mean())

    # In this basis the drift's covariance and the noise's are both diagonal.
    eigenvalues, basis = np.linalg.eigh(drift / np.outer(noise, noise))
    deviations = ((effects - effects.mean()) / noise) @ basis
    ones = (1 / noise) @ basis
    parts_of_mean = noise @ basis
    variances = _DRIFT_SHARES * eigenvalues.clip(0) + 1 - _DRIFT_SHARES

    # Generalised least squares for the mean, at each share.
    precision = (ones**2 / variances).sum(axis=1)
    explained = (ones * deviations / variances).sum(axis=1) ** 2 / precision
    residual = np.maximum((deviations**2 / variances).sum(axis=1) - explained, 1e-30)
    deviance = np.log(variances).sum(axis=1) + np.log(precision) + freedom * np.log(residual)
    likelihood = special.softmax(-deviance / 2)
    errors = np.sqrt(residual / freedom * (variances @ parts_of_mean**2)) / count

    def misses_beyond_level(half_width: float) -> float:
        return float(2 * likelihood @ special.stdtr(freedom, -half_width / errors)) - level

    widest = 1.01 * errors.max() * special.stdtrit(freedom, 1 - level / 2)
    return float(brentq(misses_beyond_level, 0, widest))
