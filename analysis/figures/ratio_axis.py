"""The axis on which intervals are drawn, in a figure's file and on the page alike."""

import math
from collections.abc import Iterable

from analysis.statistics.intervals import Estimate

_WIDEST_FACTOR = 30
"""An interval is cut at this factor from its ratio, since an absurd end would squeeze the rest."""
_PADDING = 1.08


def drawn_interval(estimate: Estimate) -> tuple[float, float]:
    """Where the runs are too few for an interval, both ends are the ratio itself."""
    ratio = estimate.ratio
    low, high = estimate.interval
    if math.isnan(low):
        return ratio, ratio
    return max(low, ratio / _WIDEST_FACTOR), min(high, ratio * _WIDEST_FACTOR)


def ratio_axis(estimates: Iterable[Estimate], margin: float) -> tuple[float, float]:
    """Return the ends of an axis that holds every interval, and twice the margin."""
    ends = [max(1 - 2 * margin, 0.5), 1 + 2 * margin]
    for estimate in estimates:
        ends += [end for end in drawn_interval(estimate) if 0 < end < math.inf]
    return min(ends) / _PADDING, max(ends) * _PADDING
