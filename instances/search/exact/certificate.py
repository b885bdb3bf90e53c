"""A bound on the convex problem that holds at any point and prices, however they were found."""

from typing import NamedTuple

import numpy as np

from instances.search.exact.algebra import combination, nonzero
from instances.search.exact.compiling import compiled
from instances.search.exact.state import TOLERANCE, Data, offset
from trackbench.arrays import Floats, Indices


class Certificate(NamedTuple):
    bound: float
    slopes: Floats
    """Of the objective and the priced band, by asset."""
    marginal: float
    """The steepest slope that the budget has to reach."""


@compiled
def certify(data: Data, assets: Indices, lower: Floats, x: Floats, prices: Floats) -> Certificate:
    """The least of the tangent at x plus the priced band, within the weights' limits."""
    size, pull, slopes = len(x), combination(data.gram, assets, x), np.empty(len(x))
    bound, left, reach, magnitude = 0.0, 1.0, 0.0, 0.0
    for i in range(size):
        slopes[i] = 2 * pull[assets[i]]
    for day in nonzero(prices):
        bound -= abs(prices[day])
        largest = 1.0
        for i in range(size):
            slopes[i] += prices[day] * data.rows[assets[i], day]
            largest = max(largest, abs(data.rows[assets[i], day]))
        magnitude += abs(prices[day]) * largest
    for i in range(size):
        bound += slopes[i] * lower[i] - pull[assets[i]] * x[i]
        left -= lower[i]
        reach += abs(x[i])
    if left < -TOLERANCE or size * data.greatest < 1 - TOLERANCE:
        return Certificate(np.inf, slopes, np.inf)

    remaining, marginal = slopes.copy(), -np.inf
    for _ in range(size):
        if left <= 0:
            break
        cheapest = remaining.argmin()
        amount, marginal = min(left, data.greatest - lower[cheapest]), slopes[cheapest]
        bound, left, remaining[cheapest] = bound + amount * marginal, left - amount, np.inf
    rounding = offset(data, data.gram, reach) + 1e-15 * (size + 2) * magnitude
    return Certificate(bound - rounding, slopes, marginal)
