"""Newton's steps on the dual variables of a relaxation. Its value is concave in all of them.

A barrier keeps A = G_w - D positive definite, and the other variables positive. So each step climbs

    value + tau (log det A + sum log d + sum log w + the barrier of the prices)
"""

import numpy as np

from instances.search.exact import derivatives, work
from instances.search.exact.active_set import follow_knots, minimise, start_moving
from instances.search.exact.algebra import (
    add_multiple,
    combination,
    copy_into,
    dot,
    factorise,
    gathered,
    nonzero,
    solve_backward,
    solve_forward,
    sum_of_logs,
)
from instances.search.exact.compiling import compiled, inlined, kernel
from instances.search.exact.costs import relaxed_objective, set_costs
from instances.search.exact.effort import Effort
from instances.search.exact.inverses import (
    invert_negated,
    mirror_lower_triangle,
    multiply,
    padded_zeros,
)
from instances.search.exact.relaxation import Relaxation, set_matrix
from instances.search.exact.state import Data, Progress
from instances.search.exact.subproblem import KEEPING, PLACE, PRICES
from trackbench.arrays import Floats

_BEYOND_THE_BAND = 1.02
"""A day gets a multiplier once its error is so many times the band."""
_FIRST_MULTIPLIER = 3.0
"""In units of tau."""
_SETTLED = 1.0
"""Prices are left as they are once Newton's decrement is under so many times tau."""

_MOST_TRIALS = 8
_MOST_FALL = 0.8
"""The share of its room that one step may take from a price, from a d, or from A."""
_MOST_RISE_OF_PRICE = 9.0
_LEAST_KEPT_OF_MULTIPLIER = 0.1
_POWER_STEPS = 4


@compiled
def solve_anew(data: Data, progress: Progress, relaxation: Relaxation) -> float:
    """Solve it after a change of d or w. Return their barrier, or NaN if A is not definite."""
    size = len(relaxation.assets)
    days = set_matrix(relaxation, data.limits)
    progress.work[0] += work.of_forming_a_matrix(size, days)
    barrier = sum_of_logs(relaxation.multipliers)
    if relaxation.varies_diagonal:
        copy_into(relaxation.negated_inverse.ravel(), relaxation.matrix.ravel())
        if progress.is_halted[0]:
            return np.nan
        barrier += invert_negated(relaxation.negated_inverse, size, relaxation.scratch)
        barrier += sum_of_logs(relaxation.diagonal)
        progress.work[0] += work.of_inverting(size)
        if np.isnan(barrier) or progress.is_halted[0]:
            return np.nan
    set_costs(relaxation)
    start_moving(progress, relaxation)
    minimise(progress, relaxation)
    return barrier


@compiled
def settle_prices(progress: Progress, relaxation: Relaxation, tau: float, most_steps: int) -> None:
    """Take steps on the prices alone. They leave the matrix as it is, and so are cheap."""
    prices = relaxation.prices
    for _ in range(most_steps):
        gradient, curvature = derivatives.of_prices(relaxation, tau)
        progress.work[0] += work.of_a_step_of_prices(len(relaxation.assets))
        if progress.is_halted[0] or not factorise(curvature):
            return
        step = solve_backward(curvature, solve_forward(curvature, gradient))
        merit = _merit(relaxation, tau)
        is_far_beyond_cutoff = merit > 2 * progress.cutoff[0]  # As where there is no portfolio.
        if is_far_beyond_cutoff or not dot(step, gradient) > _SETTLED * tau:
            return
        before = prices.copy()
        length = _length_for_prices(prices, step)
        for _trial in range(_MOST_TRIALS):
            copy_into(prices, before)
            add_multiple(prices, length, step)
            set_costs(relaxation)
            follow_knots(progress, relaxation)
            minimise(progress, relaxation)
            if _merit(relaxation, tau) > merit:
                break
            length /= 3


@inlined
def newton_step(
    data: Data,
    progress: Progress,
    effort: Effort,
    relaxation: Relaxation,
    tau: float,
    barrier: float,
) -> tuple[float, float]:
    """Take one damped step on everything. Return the new barrier, and Newton's decrement or 0."""
    multipliers = _with_broken_days(data, relaxation, tau)
    in_use = nonzero(multipliers)
    days = padded_zeros(len(in_use), len(relaxation.assets))
    for t in range(len(in_use)):
        for i in range(len(relaxation.assets)):
            days[t, i] = data.limits[relaxation.assets[i], in_use[t]]
    if relaxation.varies_diagonal:
        mirror_lower_triangle(relaxation.negated_inverse)
    gradient, curvature = derivatives.of_everything(
        relaxation, days, gathered(multipliers, in_use), tau, effort.barrier_stiffness
    )
    progress.work[0] += work.of_a_newton_step(len(relaxation.assets), len(gradient), len(in_use))
    if not factorise(curvature):
        return barrier, 0.0
    step = solve_backward(curvature, solve_forward(curvature, gradient))
    of_multipliers = step[PRICES : PRICES + len(in_use)]
    of_diagonal = step[PRICES + len(in_use) :]
    length = _length_for_prices(relaxation.prices, step)
    if relaxation.varies_diagonal:
        length = min(length, _length_for_matrix(relaxation, of_diagonal, days, of_multipliers))

    of_new_days = sum_of_logs(multipliers) - sum_of_logs(relaxation.multipliers)
    merit = _merit(relaxation, tau) + tau * (barrier + of_new_days)
    old_prices = relaxation.prices.copy()
    old_multipliers = relaxation.multipliers.copy()
    old_diagonal = relaxation.diagonal.copy()
    old_x = relaxation.x.copy()
    old_half_gradient = relaxation.half_gradient.copy()
    for _ in range(_MOST_TRIALS):
        add_multiple(relaxation.prices, length, step[:PRICES])
        add_multiple(relaxation.diagonal[relaxation.in_count :], length, of_diagonal)
        for t in range(len(in_use)):
            start = multipliers[in_use[t]]
            stepped = start + length * of_multipliers[t]
            relaxation.multipliers[in_use[t]] = max(stepped, _LEAST_KEPT_OF_MULTIPLIER * start)
        new_barrier = solve_anew(data, progress, relaxation)
        if not np.isnan(new_barrier):
            has_risen = _merit(relaxation, tau) + tau * new_barrier > merit
            if has_risen or relaxed_objective(relaxation) >= progress.cutoff[0]:
                return new_barrier, dot(step, gradient)
        copy_into(relaxation.prices, old_prices)
        copy_into(relaxation.diagonal, old_diagonal)
        length /= 2
        if progress.is_halted[0]:
            break

    # Even if it is halted before it is solved again, it is back at a point that gives a bound.
    copy_into(relaxation.multipliers, old_multipliers)
    copy_into(relaxation.x, old_x)
    copy_into(relaxation.half_gradient, old_half_gradient)
    solve_anew(data, progress, relaxation)
    return barrier, 0.0


@kernel
def _merit(relaxation: Relaxation, tau: float) -> float:
    return relaxed_objective(relaxation) + tau * derivatives.barrier_of_prices(relaxation.prices)


@compiled
def _with_broken_days(data: Data, relaxation: Relaxation, tau: float) -> Floats:
    errors = combination(data.limits, relaxation.assets, relaxation.x)
    multipliers = relaxation.multipliers.copy()
    for day in range(len(multipliers)):
        if multipliers[day] == 0 and abs(errors[day]) > _BEYOND_THE_BAND:
            multipliers[day] = _FIRST_MULTIPLIER * tau
    return multipliers


@kernel
def _length_for_prices(prices: Floats, step: Floats) -> float:
    length = 1.0
    for price in (PLACE, KEEPING):
        most = prices[price] * (_MOST_RISE_OF_PRICE if step[price] > 0 else _MOST_FALL)
        if length * abs(step[price]) > most:
            length = most / abs(step[price])
    return length


@kernel
def _length_for_matrix(
    relaxation: Relaxation, of_diagonal: Floats, days: Floats, of_multipliers: Floats
) -> float:
    """Return a length, up to 1, at which d stays positive and A probably stays definite.

    If the step takes C from A, it strains A by the greatest eigenvalue of inv(A) C. A few steps of
    the power method estimate that, from the asset whose own strain is greatest.
    """
    first = relaxation.in_count
    strain = _MOST_FALL
    own_strain = 0.0
    most_strained = first
    for j in range(len(of_diagonal)):
        i = first + j
        strain = max(strain, -of_diagonal[j] / relaxation.diagonal[i])
        if -relaxation.negated_inverse[i, i] * of_diagonal[j] > own_strain:
            own_strain = -relaxation.negated_inverse[i, i] * of_diagonal[j]
            most_strained = i
    vector = relaxation.scratch[0]
    changed = relaxation.scratch[1]
    changed.fill(0.0)
    changed[most_strained] = 1
    for _ in range(_POWER_STEPS):
        multiply(relaxation.negated_inverse, relaxation.everything, changed, vector)
        along_matrix = -dot(vector, changed)
        changed.fill(0.0)
        for j in range(len(of_diagonal)):
            changed[first + j] = of_diagonal[j] * vector[first + j]
        for t in range(len(days)):
            add_multiple(changed, -of_multipliers[t] * dot(days[t], vector), days[t])
        strain = max(strain, dot(vector, changed) / along_matrix)
    return _MOST_FALL / max(strain, own_strain)
