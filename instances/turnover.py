"""Trading from today's holdings h.

The turnover is sum_i max(x_i - h_i, 0). That is half the sum of all the changes, with the sale of
any stock that the window lacks. What is not bought is kept, so it is also 1 - sum_i min(x_i, h_i).
"""

import numpy as np

from instances.problem import Problem
from trackbench.arrays import Floats, Indices

SLACK = 1e-9
"""By this much, rounding may leave a turnover above a limit that it meets."""


def turnover_of(weights: Floats, holdings: Floats) -> float:
    return float(np.maximum(weights - holdings, 0).sum())


def largest_first(holdings: Floats) -> Indices:
    return np.argsort(-holdings, kind="stable")


def least_trading(problem: Problem, holdings: Floats) -> Floats:
    """Return a portfolio of the least turnover that K and the weights' limits allow.

    Whatever their number, the largest holdings are the best to keep. The band is left aside.
    """
    order = largest_first(holdings)
    most_useful = max(min(problem.most_held, int(np.count_nonzero(holdings))), problem.fewest_held)
    portfolios = [
        _nearest_on(order[:count], problem, holdings)
        for count in range(most_useful, problem.fewest_held - 1, -1)
    ]
    return min(portfolios, key=lambda weights: round(turnover_of(weights, holdings), 12))


def _nearest_on(chosen: Indices, problem: Problem, holdings: Floats) -> Floats:
    """Bring each holding within its limits, and share out what that leaves over or lacking."""
    kept = holdings[chosen].clip(problem.min_weight, problem.max_weight)
    lacking = 1 - kept.sum()
    room = problem.max_weight - kept if lacking > 0 else kept - problem.min_weight
    weights = np.zeros(problem.size)
    weights[chosen] = kept + lacking * room / room.sum() if room.any() else kept
    return weights
