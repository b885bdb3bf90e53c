"""An interval for a mean log ratio, when neighbouring windows are not independent."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import fft, special
from statsmodels.stats.multitest import multipletests

from trackbench.arrays import Floats

LEVEL = 0.05
FEWEST_INSTANCES = 6
"""Below this, even a win on every instance cannot reach 5% in a two-sided sign test."""

_MOST_CORRELATION = 0.9


@dataclass(frozen=True)
class Estimate:
    log_ratio: float
    error: float = math.nan
    freedom: float = math.nan

    @property
    def ratio(self) -> float:
        return math.exp(self.log_ratio)

    @property
    def interval(self) -> tuple[float, float]:
        reach = special.stdtrit(self.freedom, 1 - LEVEL / 2) * self.error
        return float(np.exp(self.log_ratio - reach)), float(
            np.exp(min(self.log_ratio + reach, 700))
        )

    @property
    def p_value(self) -> float:
        if self.error < 1e-12:
            return float(abs(self.log_ratio) < 1e-9)
        return float(2 * special.stdtr(self.freedom, -abs(self.log_ratio) / self.error))

    def detectable(self, comparisons: int) -> float:
        """The log ratio that four such experiments in five would find, after Holm's correction."""
        quantiles = special.stdtrit(self.freedom, [1 - LEVEL / (2 * comparisons), 0.8])
        return float(quantiles.sum() * self.error)


def mean_log_ratio(log_ratios: Floats, windows: Floats) -> Estimate:
    """`windows` gives each instance's window, or NaN for a model that stands alone."""
    mean = float(log_ratios.mean())
    return _estimate(mean, log_ratios - mean, windows)


def ratio_of_means(logs: Floats, base_logs: Floats, shift: float, windows: Floats) -> Estimate:
    """The ratio of two shifted geometric means, from each instance's log(value + shift)."""
    grown = math.exp(logs.mean()), math.exp(base_logs.mean())
    mean, base_mean = (value - shift for value in grown)
    if min(mean, base_mean) <= 1e-6 * shift:
        return mean_log_ratio(logs - base_logs, windows)
    # The delta method: how much each instance moves the log of the ratio.
    influence = grown[0] / mean * logs - grown[1] / base_mean * base_logs
    return _estimate(math.log(mean / base_mean), influence - influence.mean(), windows)


def _estimate(log_ratio: float, influence: Floats, windows: Floats) -> Estimate:
    serial = not np.isnan(windows).all()
    # One window at several K is one piece of evidence.
    places = np.where(np.isnan(windows), -1.0 - np.arange(len(windows)), windows)
    series = np.bincount(np.unique(places, return_inverse=True)[1], weights=influence).astype(float)
    if len(series) < FEWEST_INSTANCES:
        return Estimate(log_ratio)
    variance, freedom = (
        _long_run_variance(series) if serial else (series.var(ddof=1), len(series) - 1)
    )
    return Estimate(log_ratio, math.sqrt(variance * len(series)) / len(influence), freedom)


def _long_run_variance(series: Floats) -> tuple[float, int]:
    """The equal-weighted cosine estimator, with its degrees of freedom.

    It averages the series' slowest cosine components. Under positive correlation even those
    understate the variance of the mean, so each is scaled up as for a fitted AR(1) process.
    """
    count = len(series)
    freedom = max(3, int(0.6 * count ** (2 / 3)))
    components = fft.dct(series, norm="ortho")[1 : freedom + 1]
    seen = float(series[1:] @ series[:-1] / (series @ series + 1e-300))
    unbiased = seen + (1 + 4 * seen) / count
    rho = min(max(unbiased, 0.0), _MOST_CORRELATION)
    frequencies = np.pi * np.arange(1, freedom + 1) / count
    correction = (1 + rho**2 - 2 * rho * np.cos(frequencies)) / (1 - rho) ** 2
    return float(np.mean(components**2 * correction)), freedom


def holm(p_values: list[float]) -> list[float]:
    """Holm's correction over the tests that could be made."""
    adjusted = np.array(p_values, dtype=float)
    made = ~np.isnan(adjusted)
    if made.any():
        adjusted[made] = multipletests(adjusted[made], method="holm")[1]
    return list(map(float, adjusted))
