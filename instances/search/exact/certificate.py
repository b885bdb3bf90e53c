"""A bound on the convex problem that holds at any point and prices, however they were found.

For any daily errors e and prices p, every portfolio y that keeps the band has

    |y @ excess|^2  >=  -e'e - sum_t |p_t| + sum_i slope_i y_i,
    where slope_i = 2 excess_i'e + sum_t p_t limits_it.

The right side is least where the budget goes to the lowest slopes first. It is computed from the
returns, not from G, so its rounding errors shrink with the objective.
"""

from typing import NamedTuple

import numpy as np

from instances.search.exact.algebra import combination, dot, nonzero
from instances.search.exact.compiling import compiled
from instances.search.exact.rounding import EPSILON
from instances.search.exact.state import TOLERANCE, Data
from trackbench.arrays import Floats, Indices


class Certificate(NamedTuple):
    bound: float
    """It holds for the portfolios of these assets that lie below the ceiling."""
    slopes: Floats
    """Of the objective and the priced band, by asset."""
    marginal_slope: float
    """The steepest slope that the budget has to reach."""


@compiled
def certify(data: Data, assets: Indices, lower: Floats, x: Floats, prices: Floats) -> Certificate:
    """Minimise the tangent at x plus the priced band, within the weights' limits."""
    size = len(x)
    rounding = EPSILON * (data.days + size + 8)
    errors = combination(data.excess, assets, x)
    objective = dot(errors, errors)

    # Weights are not negative, so a slope that is lowered by its own rounding error stays valid.
    slopes = np.empty(size)
    for i in range(size):
        asset = assets[i]
        most_possible = np.sqrt(data.gram[asset, asset] * objective)
        slopes[i] = 2 * (dot(data.excess[asset], errors) - rounding * most_possible)
    bound = -objective * (1 + rounding)
    for day in nonzero(prices):
        bound -= abs(prices[day]) * (1 + rounding)
        for i in range(size):
            charge = prices[day] * data.limits[assets[i], day]
            slopes[i] += charge - rounding * abs(charge)

    budget = 1.0
    for i in range(size):
        if lower[i] > data.caps[assets[i]]:
            return Certificate(np.inf, slopes, np.inf)
        bound += slopes[i] * lower[i]
        budget -= lower[i]
    unused = slopes.copy()
    marginal = -np.inf
    for _ in range(size):
        if budget <= 0:
            break
        cheapest = unused.argmin()
        amount = min(budget, data.caps[assets[cheapest]] - lower[cheapest])
        marginal = slopes[cheapest]
        bound += amount * marginal
        budget -= amount
        unused[cheapest] = np.inf
    if np.isnan(slopes.sum()):
        return Certificate(-np.inf, slopes, -np.inf)
    if abs(budget) > TOLERANCE:  # The weights' limits do not let them sum to 1.
        return Certificate(np.inf, slopes, np.inf)
    return Certificate(bound, slopes, marginal)
