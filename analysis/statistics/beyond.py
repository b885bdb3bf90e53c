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
_ABSURD_WIDTH = 100


def independent_instances(spans: Floats) -> float:
    """`spans` has each instance's first day and the day after its last, or NaN if it has none."""
    return len(spans) - float(_shared_with_next(spans[np.argsort(spans[:, 0])]).sum())


def interval_beyond(
    estimate: Estimate, sample: Sample, spans: Floats, level: float
) -> tuple[float, float] | None:
    """None if the instances are too few, or share too many days, for one that means anything."""
    if len(spans) < FEWEST_INSTANCES or independent_instances(spans) < FEWEST_INDEPENDENT:
        return None
    order = np.argsort(spans[:, 0])
    effects, shared = sample.by_instance(estimate.influence)[order], _shared_with_next(spans[order])
    if shared.any():
        reach = _reach_with_drift(effects, shared, sample.counts[order], level)
    else:
        error = effects.std(ddof=1) / math.sqrt(len(effects))
        reach = float(special.stdtrit(len(effects) - 1, 1 - level / 2) * error)
    # Other instances are never better known than these.
    low, high = around(estimate.log_ratio, max(reach, estimate.half_width))
    return None if high > _ABSURD_WIDTH * low and low < 1 < high else (low, high)


def _shared_with_next(spans: Floats) -> Floats:
    first, end = spans.T
    common = np.minimum(end[:-1], end[1:]) - first[1:]
    return np.asarray(np.nan_to_num(common / (end[1:] - first[1:])).clip(0, 1))


def _reach_with_drift(effects: Floats, shared: Floats, counts: Indices, level: float) -> float:
    count = len(effects)
    distance = np.r_[0, np.cumsum(-np.log(shared + 1e-300))]
    drift = np.exp(-np.abs(distance[:, None] - distance))
    noise = np.sqrt((1 / counts) / (1 / counts).mean())
    # In this basis the drift's covariance and the noise's are both diagonal.
    sizes, basis = np.linalg.eigh(drift / np.outer(noise, noise))
    seen, ones, weights = np.array([(effects - effects.mean()) / noise, 1 / noise, noise]) @ basis
    variances = _DRIFT_SHARES * sizes.clip(0) + 1 - _DRIFT_SHARES

    precision = (ones**2 / variances).sum(axis=1)
    fitted = (ones * seen / variances).sum(axis=1) ** 2 / precision
    residual = np.maximum((seen**2 / variances).sum(axis=1) - fitted, 1e-30)
    deviance = np.log(variances).sum(axis=1) + np.log(precision) + (count - 1) * np.log(residual)
    likelihood = special.softmax(-deviance / 2)
    errors = np.sqrt(residual / (count - 1) * (variances @ weights**2)) / count

    def missed(reach: float) -> float:
        return float(2 * likelihood @ special.stdtr(count - 1, -reach / errors)) - level

    widest = 1.01 * errors.max() * special.stdtrit(count - 1, 1 - level / 2)
    from scipy.optimize import brentq  # Late, for `status`.

    return float(brentq(missed, 0, widest))
