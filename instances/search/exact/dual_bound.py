"""The bound that a relaxation proves. It holds at any x and prices, however they were found.

A is positive definite, so y'Ay >= 2 g'y - g'x, where g = Ax. A portfolio y loses nothing by the
priced terms 2p (1 - sum y), 2 mu (least_kept - sum min(y, h)) and sum_t w_t ((v_t'y)^2 - 1). That
leaves a sum over the assets that it holds:

    y'Gy >= 2p + 2 mu least_kept - sum w - g'x
            + sum_i (d_i y_i^2 - 2 (p - g_i) y_i - 2 mu min(y_i, h_i))

An asset's gain is the most that its term can take off, with y_i in its range. Those that are in
take theirs, and the places go to the greatest positive gains of the free ones.
"""

from typing import NamedTuple

import numpy as np

from instances.search.exact.algebra import greatest
from instances.search.exact.compiling import compiled, kernel
from instances.search.exact.costs import LEAST_DIAGONAL, best_weight, cost_of_holding
from instances.search.exact.rounding import (
    EPSILON,
    ROUNDED_UP,
    SPARE_ROUNDINGS,
    penalty_and_rounding,
)
from instances.search.exact.state import BUDGET_PENALTY, SLACK_OF_A_SUM, TOLERANCE, Data
from instances.search.exact.subproblem import BUDGET, KEEPING, Node, Subproblem
from trackbench.arrays import Floats


class DualBound(NamedTuple):
    value: float
    gains: Floats
    last_gain: float
    """The least gain among the free assets that get a place."""
    next_gain: float
    """The greatest gain among those that get none."""


@compiled
def dual_bound(data: Data, node: Node, subproblem: Subproblem, half_gradient: Floats) -> DualBound:
    """The node has x, the prices, and a d and w under which A is known to be positive definite."""
    assets = subproblem.assets
    price = BUDGET_PENALTY + node.prices[BUDGET]
    keeping = node.prices[KEEPING]
    bound = 2 * price + 2 * keeping * (1 - data.turnover - SLACK_OF_A_SUM)
    gains = np.empty(len(assets))
    for i in range(len(assets)):
        asset = assets[i]
        bound -= half_gradient[i] * node.x[asset]
        profit = price - half_gradient[i]
        gains[i] = gain_of(data, asset, node.diagonal[asset], profit, keeping)

    taken = 0.0
    size_of_terms = abs(price) + keeping
    for gain in gains[: subproblem.in_count]:
        taken += gain
        size_of_terms += abs(gain)
    best = greatest(gains[subproblem.in_count :], subproblem.places + 1)
    for gain in best[:-1]:
        taken += gain
        size_of_terms += gain
    bound -= taken + node.multipliers.sum() * ROUNDED_UP
    bound -= _allowance(data, node, subproblem, size_of_terms)
    if np.isnan(bound + gains.sum()):
        bound = -np.inf
    return DualBound(bound, gains, best[-2], best[-1])


@kernel
def gain_of(data: Data, asset: int, d: float, profit: float, keeping: float) -> float:
    """The greatest 2 profit y + 2 keeping min(y, h) - d y^2, over the asset's range."""
    cap = data.caps[asset]
    holding = data.holdings[asset]
    above = profit / max(d, LEAST_DIAGONAL)
    below = (profit + keeping) / max(d, LEAST_DIAGONAL)
    y = best_weight(above, below, holding, data.min_weight, cap)
    return -cost_of_holding(d, y, holding, profit, keeping)


@compiled
def _allowance(data: Data, node: Node, subproblem: Subproblem, size_of_terms: float) -> float:
    """For rho and rounding, and for weights that can sum to 1 only within the tolerance."""
    assets = subproblem.assets
    lengths = np.empty(len(assets))
    for i in range(len(assets)):
        lengths[i] = data.gram[assets[i], assets[i]]
    for day in range(len(node.multipliers)):
        if node.multipliers[day]:
            for i in range(len(assets)):
                lengths[i] += node.multipliers[day] * data.limits[assets[i], day] ** 2
    length_at_x = 0.0
    for i in range(len(assets)):
        lengths[i] = np.sqrt(lengths[i])
        length_at_x += abs(node.x[assets[i]]) * lengths[i]
    of_prices = EPSILON * (len(assets) + SPARE_ROUNDINGS) * 2 * size_of_terms
    of_budget: float = 2 * TOLERANCE * abs(node.prices[BUDGET])
    return penalty_and_rounding(data, lengths, assets, length_at_x) + of_prices + of_budget
