"""A bound on the convex problem that holds at any point and prices, however they were found.

For any daily errors e and prices p, every portfolio y that keeps the band has

    |y @ excess|^2  >=  -e'e - sum_t |p_t| + sum_i slope_i y_i,
    where slope_i = 2 excess_i'e + sum_t p_t limits_it.

Specific risk enters by its tangent too. A price m of the turnover adds m (turnover - limit), which
is not positive. That raises an asset's slope by m, from its holding on.

The right side is least where the budget goes to the lowest slopes first. It is computed from the
returns, not from G, so its rounding errors shrink with the objective.
"""

from typing import NamedTuple

import numpy as np

from instances.search.exact.algebra import dot, nonzero
from instances.search.exact.compiling import compiled
from instances.search.exact.rounding import EPSILON
from instances.search.exact.state import TOLERANCE, Data, objective_and_errors
from trackbench.arrays import Floats, Indices


class Certificate(NamedTuple):
    bound: float
    """It holds for the portfolios of these assets that lie below the ceiling."""
    slopes: Floats
    """Of the objective and the priced limits, by asset, at its least weight."""
    marginal_slope: float
    """The steepest slope that the budget has to reach."""


@compiled
def certify(
    data: Data, assets: Indices, lower: Floats, x: Floats, prices: Floats, turnover_price: float
) -> Certificate:
    """Minimise the tangent at x plus the priced band and turnover, within the weights' limits."""
    size = len(x)
    rounding = EPSILON * (data.days + size + 8)
    objective, errors = objective_and_errors(data, assets, x)

    # Weights are not negative, so a slope that is lowered by its own rounding error stays valid.
    slopes = np.empty(size)
    for i in range(size):
        asset = assets[i]
        most_possible = np.sqrt(data.gram[asset, asset] * objective)
        half_slope = dot(data.excess[asset], errors) + data.specific[asset] * x[i]
        slopes[i] = 2 * (half_slope - rounding * most_possible)
    bound = -objective * (1 + rounding)
    for day in nonzero(prices):
        bound -= abs(prices[day]) * (1 + rounding)
        for i in range(size):
            charge = prices[day] * data.limits[assets[i], day]
            slopes[i] += charge - rounding * abs(charge)

    bound -= turnover_price * (data.turnover + rounding)

    budget = 1.0
    for i in range(size):
        if lower[i] > data.caps[assets[i]]:
            return Certificate(np.inf, slopes, np.inf)
        bound += slopes[i] * lower[i]
        budget -= lower[i]
        bought = lower[i] - data.holdings[assets[i]]
        if bought >= 0:
            bound += turnover_price * bought
            slopes[i] += turnover_price

    weights = lower.copy()
    next_slopes = slopes.copy()  # That of an asset which is full is infinite.
    marginal = -np.inf
    for _ in range(2 * size):  # An asset is filled to its holding, and later to its cap.
        cheapest = next_slopes.argmin()
        if budget <= 0 or next_slopes[cheapest] == np.inf:
            break
        marginal = next_slopes[cheapest]
        holding = data.holdings[assets[cheapest]]
        end = data.caps[assets[cheapest]]
        next_slopes[cheapest] = np.inf
        if weights[cheapest] < holding < end:
            end = holding
            next_slopes[cheapest] = marginal + turnover_price
        amount = min(budget, end - weights[cheapest])
        weights[cheapest] = end
        bound += amount * marginal
        budget -= amount
    if np.isnan(slopes.sum()):
        return Certificate(-np.inf, slopes, -np.inf)
    if abs(budget) > TOLERANCE:  # The weights' limits do not let them sum to 1.
        return Certificate(np.inf, slopes, np.inf)
    return Certificate(bound, slopes, marginal)
