"""What one asset costs in the relaxation, as a function of its weight.

At prices p of the budget, lambda of a place and mu of keeping, an asset that is held at y costs

    phi(y) = d y^2 - 2 p y - 2 mu min(y, h) + lambda,      least <= y <= cap

and one that is not held costs 0. The relaxation takes the greatest convex function below both. That
is a line from 0 to the *full weight* y*, at which phi(y) / y is least, and phi from there on. So at
x < y* an asset takes the share x / y* of a place. An asset that is in has phi alone.

The knots are 0, y*, the holding h and the cap. Some of them may coincide.
"""

import numpy as np

from instances.search.exact.compiling import kernel
from instances.search.exact.relaxation import Relaxation
from instances.search.exact.state import BUDGET_PENALTY
from instances.search.exact.subproblem import BUDGET, KEEPING, PLACE

LEAST_DIAGONAL = 1e-200
"""So that nothing is divided by zero."""


@kernel
def cost_of_holding(d: float, y: float, holding: float, price: float, keeping: float) -> float:
    """phi(y), without lambda."""
    return d * y * y - 2 * price * y - 2 * keeping * min(y, holding)


@kernel
def best_weight(above: float, below: float, holding: float, least: float, cap: float) -> float:
    """Minimise a function with a kink at the holding, given where its two branches are least."""
    return min(max(above, min(below, holding), least), cap)


@kernel
def set_costs(relaxation: Relaxation) -> None:
    price = BUDGET_PENALTY + relaxation.prices[BUDGET]
    place_price = relaxation.prices[PLACE]
    keeping = relaxation.prices[KEEPING]
    least = relaxation.min_weight
    knots = relaxation.knots
    slopes = relaxation.slopes
    for i in range(len(relaxation.assets)):
        cap = relaxation.caps[i]
        holding = relaxation.holdings[i]
        d = max(relaxation.diagonal[i], LEAST_DIAGONAL)
        below = np.sqrt(place_price / d)
        above = below
        if keeping:
            above = np.sqrt(max(place_price - 2 * keeping * holding, 0.0) / d)
        full = best_weight(above, below, holding, least, cap)
        is_in = i < relaxation.in_count
        knots[0, i] = least if is_in else 0.0
        knots[1, i] = least if is_in else full
        knots[2, i] = min(max(holding, knots[1, i]), cap)
        knots[3, i] = cap
        at_full = cost_of_holding(d, full, holding, price, keeping) + place_price
        slopes[0, i] = at_full / (2 * full)
        slopes[1, i] = -price - keeping
        slopes[2, i] = -price


@kernel
def curvature_on(relaxation: Relaxation, i: int, segment: int) -> float:
    return float(relaxation.diagonal[i]) if segment else 0.0


@kernel
def half_slope_on(relaxation: Relaxation, i: int, segment: int) -> float:
    """Of the whole objective, in the weight of this asset."""
    own = relaxation.slopes[segment, i] + curvature_on(relaxation, i, segment) * relaxation.x[i]
    return float(relaxation.half_gradient[i] + own)


@kernel
def relaxed_objective(relaxation: Relaxation) -> float:
    """Its value at x, in the objective's units. It steers the steps, and proves nothing."""
    price = BUDGET_PENALTY + relaxation.prices[BUDGET]
    place_price = relaxation.prices[PLACE]
    keeping = relaxation.prices[KEEPING]
    value = 2 * price - BUDGET_PENALTY + 2 * keeping * relaxation.least_kept
    value -= place_price * (relaxation.places + relaxation.in_count)
    for i in range(len(relaxation.assets)):
        x = relaxation.x[i]
        d = relaxation.diagonal[i]
        whole = cost_of_holding(d, x, relaxation.holdings[i], price, keeping) + place_price
        value += x * relaxation.half_gradient[i]
        value += 2 * relaxation.slopes[0, i] * x if x < relaxation.knots[1, i] else whole
    for multiplier in relaxation.multipliers:
        value -= multiplier
    return float(value)
