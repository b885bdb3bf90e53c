"""Raising a node's bound: where its Newton steps start, and how many it takes."""

import numpy as np

from instances.search.exact.algebra import add_multiple, combination, copy_into
from instances.search.exact.compiling import compiled, inlined, kernel
from instances.search.exact.costs import relaxed_objective
from instances.search.exact.effort import Effort
from instances.search.exact.newton import newton_step, settle_prices, solve_anew
from instances.search.exact.relaxation import Relaxation
from instances.search.exact.state import Data, Progress
from instances.search.exact.subproblem import BUDGET, KEEPING, PLACE, Node, is_cold

# A cold start has no parent's values to begin with. Its tau starts high, and falls step by step.
_COLD_DIAGONAL = 0.2
"""In units of an ordinary stock's own error. Any value is valid."""
_COLD_STEPS = 60
_COLD_TAU = 0.02
"""As a share of the cutoff."""
_COLD_TAU_DECAY = 0.6
_MOST_STEPS_OF_PRICES = 30

_MOST_SHRINKINGS = 60
_FIRST_SHRINK = 0.01
_GREATEST_SHRINK = 0.6
_LEAST_GAP_FOR_TAU = 1e-4

# Without a portfolio, the objective is guessed from the bound. The guess only sets tau.
_GUESS_OVER_BOUND = 1.1
_LEAST_SHARE_OF_CEILING = 1e-4

# A day whose error is well within the band loses a small multiplier.
_WELL_WITHIN = 0.8
_SMALL_MULTIPLIER = 0.02
"""As a share of the bound."""


@compiled
def strengthen(
    data: Data, progress: Progress, effort: Effort, node: Node, relaxation: Relaxation, bound: float
) -> bool:
    """Solve the relaxation, and make its last point the node's. Return False if no diagonal fits.

    `bound` is the one that the node has so far.
    """
    cutoff = progress.cutoff[0]
    has_portfolio = progress.objective[0] < np.inf
    is_high = data.has_own_diagonal or bound > effort.guessed_optimum * cutoff
    seems_infeasible = is_high and not has_portfolio
    is_cold_start = is_cold(node)
    if is_cold_start:
        _start_cold(data, relaxation, cutoff)
    last_tau = _tau(progress, effort, bound)

    barrier = _solve_with_a_diagonal_that_fits(data, progress, relaxation)
    if np.isnan(barrier):
        return False
    # A step on everything moves the prices too, so where one follows they need not settle.
    takes_steps = relaxation.varies_diagonal or data.band_days > 0
    must_settle = is_cold_start or not relaxation.varies_diagonal
    settle_prices(progress, relaxation, last_tau, _MOST_STEPS_OF_PRICES if must_settle else 1)

    value = relaxed_objective(relaxation)
    for step in range(_COLD_STEPS if is_cold_start else effort.most_newton_steps):
        if value >= cutoff or progress.is_halted[0] or not takes_steps:
            break
        tau = last_tau
        if is_cold_start:
            if not has_portfolio:
                last_tau = _tau(progress, effort, value)
            tau = max(last_tau, _COLD_TAU * cutoff * _COLD_TAU_DECAY**step)
        barrier, decrement = newton_step(data, progress, effort, relaxation, tau, barrier)
        if is_cold_start:
            settle_prices(progress, relaxation, tau, _MOST_STEPS_OF_PRICES)
        gain = relaxed_objective(relaxation) - value
        value += gain
        if is_cold_start:
            is_worth_more = tau > last_tau or decrement > tau
        else:
            is_far = seems_infeasible and decrement > effort.far_from_the_top * tau
            is_worth_more = is_far or value + gain >= cutoff
        if not is_worth_more:
            break
    _pass_on(node, relaxation)
    return True


@kernel
def _tau(progress: Progress, effort: Effort, bound: float) -> float:
    objective = progress.cutoff[0]
    if progress.objective[0] == np.inf:  # The cutoff then says little of the objective's size.
        objective = min(
            objective, max(_GUESS_OVER_BOUND * bound, _LEAST_SHARE_OF_CEILING * objective)
        )
    gap = max(objective - bound, _LEAST_GAP_FOR_TAU * objective)
    return float(min(effort.barrier_by_objective * objective, effort.barrier_by_gap * gap))


@kernel
def _start_cold(data: Data, relaxation: Relaxation, objective: float) -> None:
    if relaxation.varies_diagonal:
        for i in range(relaxation.in_count, len(relaxation.assets)):
            relaxation.diagonal[i] = _COLD_DIAGONAL * data.scales[relaxation.assets[i]] ** 2
    relaxation.prices[BUDGET] = objective
    relaxation.prices[PLACE] = objective / data.k
    relaxation.prices[KEEPING] = objective if relaxation.least_kept > 0 else 0.0


@inlined
def _solve_with_a_diagonal_that_fits(
    data: Data, progress: Progress, relaxation: Relaxation
) -> float:
    """Shrink d if a cold start, rounding or a dropped multiplier asks for it."""
    shrink = _FIRST_SHRINK
    barrier = np.nan
    for _ in range(_MOST_SHRINKINGS):
        barrier = solve_anew(data, progress, relaxation)
        if not np.isnan(barrier) or progress.is_halted[0]:
            break
        add_multiple(relaxation.diagonal, -shrink, relaxation.diagonal)
        shrink = min(3 * shrink, _GREATEST_SHRINK)
    return barrier


@kernel
def _pass_on(node: Node, relaxation: Relaxation) -> None:
    for i, asset in enumerate(relaxation.assets):
        node.diagonal[asset] = relaxation.diagonal[i]
        node.x[asset] = relaxation.x[i]
    copy_into(node.prices, relaxation.prices)
    copy_into(node.multipliers, relaxation.multipliers)


@compiled
def drop_idle_multipliers(data: Data, node: Node, relaxation: Relaxation, bound: float) -> None:
    errors = combination(data.limits, relaxation.assets, relaxation.x)
    for day in range(len(errors)):
        if abs(errors[day]) < _WELL_WITHIN and node.multipliers[day] < _SMALL_MULTIPLIER * bound:
            node.multipliers[day] = 0
