"""Raising a node's bound, by Newton steps on its diagonal d and its limits' multipliers w.

The bound is concave in (d, w). A barrier keeps G_w - D positive definite, and each step climbs

    bound + tau (log det(G_w - D) + sum log d + sum log w)
"""

import numpy as np

from instances.search.exact.algebra import (
    add_multiple,
    combination,
    dot,
    factorise,
    gathered,
    nonzero,
    solve_backward,
    solve_forward,
)
from instances.search.exact.compiling import compiled, inlined
from instances.search.exact.derivatives import derivatives
from instances.search.exact.dual_point import (
    DualPoint,
    factor_without_diagonal,
    first_point,
    point_at,
    point_of_specific_risk,
)
from instances.search.exact.effort import Effort
from instances.search.exact.state import NO_OWNER, Data, Progress, gram_with_limits
from instances.search.exact.subproblem import Node, Subproblem

MOST_FOR_NEWTON = 250
"""Assets. A step's work grows with their cube."""

# A cold start has no parent's values to begin with. Its tau starts high, and falls step by step.
_COLD_DIAGONAL = 0.2
"""In units of an ordinary stock's own error. Any value is valid."""
_COLD_STEPS = 60
_COLD_TAU = 0.02
"""As a share of the cutoff."""
_COLD_TAU_DECAY = 0.6

_LEAST_DIAGONAL = 1e-30
_LEAST_GAP_FOR_TAU = 1e-4

# Without a portfolio, the objective is guessed from the bound. The guess only sets tau.
_GUESS_OVER_BOUND = 1.1
_LEAST_GUESS = 1e-9

# A limit gets a multiplier when |v'x| is nearly 1, and loses a small one when it is slack again.
_NEARLY_TIGHT = 0.98
_SLACK = 0.7
_FIRST_MULTIPLIER = 3.0
"""In units of tau."""

_MOST_HALVINGS = 8
_MOST_FALL_OF_DIAGONAL = 0.8
_LEAST_KEPT_OF_MULTIPLIER = 0.1


@inlined
def strengthen(
    data: Data, progress: Progress, effort: Effort, node: Node, subproblem: Subproblem, bound: float
) -> tuple[DualPoint, float]:
    """Take Newton steps from the node's start. Return the last point, and the tau that it is for.

    `bound` is the one that the node has so far.
    """
    assets = subproblem.assets
    cutoff = progress.cutoff[0]
    if data.has_own_diagonal and len(assets) > MOST_FOR_NEWTON:
        return point_of_specific_risk(data, progress, subproblem, node), 0.0
    diagonal = gathered(node.diagonal, assets)
    # The last asset is free, so a parent would have given it a diagonal.
    is_cold_start = diagonal[-1] == 0
    for i in range(len(assets)):
        least = _COLD_DIAGONAL * data.scales[assets[i]] ** 2 if is_cold_start else _LEAST_DIAGONAL
        diagonal[i] = 0 if i < subproblem.in_count else max(diagonal[i], least)
    x = gathered(node.x, assets)
    if dot(x, x) == 0:
        x[0] = 1

    objective = cutoff
    if not is_cold_start and progress.objective[0] == np.inf:
        # Without a portfolio, the cutoff says nothing of the objective's size.
        objective = min(cutoff, _GUESS_OVER_BOUND * bound + _LEAST_GUESS)
    gap = max(objective - bound, _LEAST_GAP_FOR_TAU * objective)
    tau = min(effort.barrier_by_objective * objective, effort.barrier_by_gap * gap)

    point = first_point(data, progress, subproblem, diagonal, node.multipliers, x)
    for step in range(_COLD_STEPS if is_cold_start else 1 + effort.extra_newton_steps):
        if point.bound >= cutoff or point.bound == -np.inf:
            break
        tau_now = tau
        if is_cold_start:
            tau_now = max(tau, _COLD_TAU * cutoff * _COLD_TAU_DECAY**step)
        bound_before = point.bound
        point, decrement = newton_step(data, progress, subproblem, point, tau_now)
        has_converged = tau_now == tau and decrement < tau
        if is_cold_start and has_converged:
            break
        same_gain_falls_short = 2 * point.bound - bound_before < cutoff
        if not is_cold_start and same_gain_falls_short:
            break
    return point, tau


@compiled
def newton_step(
    data: Data, progress: Progress, subproblem: Subproblem, point: DualPoint, tau: float
) -> tuple[DualPoint, float]:
    """Take one damped step. Return the new point and Newton's decrement, or the old one and 0."""
    in_count = subproblem.in_count
    free = len(point.diagonal) - in_count
    x = point.relaxation.x
    limit_values = combination(data.limits, subproblem.assets, x)
    multipliers = point.multipliers.copy()
    merit = point.bound + tau * point.barrier
    for t in range(len(multipliers)):
        is_new = multipliers[t] == 0 and abs(limit_values[t]) > _NEARLY_TIGHT
        if is_new and _limit_applies(data, subproblem, t):
            multipliers[t] = _FIRST_MULTIPLIER * tau
            merit += tau * np.log(multipliers[t])
    in_use = nonzero(multipliers)
    gradient, curvature = derivatives(
        data, progress, subproblem, point, multipliers, limit_values, tau
    )
    if not factorise(curvature):
        return point, 0.0
    step = solve_backward(curvature, solve_forward(curvature, gradient))

    length = 1.0
    for j in range(free):
        if step[j] < 0:
            length = min(length, -_MOST_FALL_OF_DIAGONAL * point.diagonal[in_count + j] / step[j])
    for _ in range(_MOST_HALVINGS):
        new_diagonal = point.diagonal.copy()
        add_multiple(new_diagonal[in_count:], length, step[:free])
        new_multipliers = multipliers.copy()
        for j in range(len(in_use)):
            old = multipliers[in_use[j]]
            stepped = old + length * step[free + j]
            new_multipliers[in_use[j]] = max(stepped, _LEAST_KEPT_OF_MULTIPLIER * old)
        matrix = gram_with_limits(data, subproblem.gram, subproblem.assets, new_multipliers)
        is_definite, factor = factor_without_diagonal(progress, matrix, new_diagonal)
        if is_definite:
            trial = point_at(
                data, progress, subproblem, new_diagonal, new_multipliers, matrix, factor, x
            )
            if trial.bound >= progress.cutoff[0] or trial.bound + tau * trial.barrier > merit:
                return trial, dot(step, gradient)
        length /= 2
    return point, 0.0


@compiled
def _limit_applies(data: Data, subproblem: Subproblem, limit: int) -> bool:
    """An asset's least weight binds only once that asset is in."""
    owner = data.limit_owners[limit]
    applies = owner == NO_OWNER
    for i in range(subproblem.in_count):
        if subproblem.assets[i] == owner:
            applies = True
    return bool(applies)


@compiled
def pass_on_to_children(
    data: Data, node: Node, subproblem: Subproblem, point: DualPoint, tau: float
) -> None:
    """Make the point the node's start, without the small multipliers of slack limits."""
    x = point.relaxation.x
    limit_values = combination(data.limits, subproblem.assets, x)
    for t in range(len(limit_values)):
        multiplier = point.multipliers[t]
        is_idle = abs(limit_values[t]) < _SLACK and multiplier < _FIRST_MULTIPLIER * tau
        node.multipliers[t] = 0 if is_idle else multiplier
    for i in range(len(x)):
        node.diagonal[subproblem.assets[i]] = point.diagonal[i]
        node.x[subproblem.assets[i]] = max(x[i], 0.0)
