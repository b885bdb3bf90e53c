"""The gradient and the Hessian of what a Newton step climbs: bound + tau * barrier.

The variables are the free assets' d, and then the multipliers w that are in use. They steer only
the step, so an error here could cost time, but never a proof.
"""

import numpy as np

from instances.search.exact import work
from instances.search.exact.algebra import add_multiple, add_product, nonzero, submatrix, whiten
from instances.search.exact.compiling import compiled, inlined
from instances.search.exact.dual_point import DualPoint
from instances.search.exact.relaxation import Relaxation, whiten_within_budget
from instances.search.exact.state import Data, Progress
from instances.search.exact.subproblem import Subproblem
from trackbench.arrays import Floats


@compiled
def derivatives(
    data: Data,
    progress: Progress,
    subproblem: Subproblem,
    point: DualPoint,
    multipliers: Floats,
    limit_values: Floats,
    tau: float,
) -> tuple[Floats, Floats]:
    """Return the gradient, and the curvature: the upper triangle of the negated Hessian.

    `limit_values` has v'x for each limit.
    """
    relaxation = point.relaxation
    support = relaxation.support
    in_count = subproblem.in_count
    in_use = nonzero(multipliers)
    free = len(point.diagonal) - in_count
    variables = free + len(in_use)
    limits = submatrix(data.limits, subproblem.assets, in_use)
    progress.work[0] += work.of_derivatives(variables, len(point.diagonal), len(support))

    gradient, curvature = _of_log_determinant(point.factor, in_count, limits, tau)
    for j in range(free):  # Of sum log d.
        gradient[j] += tau / point.diagonal[in_count + j]
        curvature[j, j] += tau / point.diagonal[in_count + j] ** 2

    # Of the bound at a fixed x. A sensitivity is how a variable moves the slope in one weight.
    sensitivities = np.zeros((len(support), variables))
    _add_terms_of_diagonal(relaxation, in_count, gradient, curvature, sensitivities)
    for j in range(len(in_use)):
        multiplier = multipliers[in_use[j]]
        value = limit_values[in_use[j]]
        gradient[free + j] += value**2 - 1 + tau / multiplier
        # The primal-dual form, which lets a multiplier that is not needed fall at once.
        curvature[free + j, free + j] += max(tau / multiplier, 1 - value**2) / multiplier
        for a in range(len(support)):
            sensitivities[a, free + j] = 2 * value * limits[support[a], j]

    # x responds to those slopes, which takes back some of the gain.
    whiten_within_budget(relaxation, sensitivities)
    add_product(curvature, 0.5, sensitivities, sensitivities, upper_only=True)
    return gradient, curvature


@inlined
def _of_log_determinant(
    factor: Floats, in_count: int, limits: Floats, tau: float
) -> tuple[Floats, Floats]:
    """Differentiate tau log det A, where A = G_w - D.

    Each variable adds sign * uu' to A: for a d, u is a unit vector and the sign is -1, and for a w,
    u is its limit. With P_ab = u_a' inv(A) u_b, the gradient is sign_a P_aa, and the curvature is
    sign_a sign_b P_ab^2.
    """
    size, limits_in_use = limits.shape
    free = size - in_count
    variables = free + limits_in_use
    directions = np.zeros((size, variables))
    for j in range(free):
        directions[in_count + j, j] = 1
    for i in range(size):
        for j in range(limits_in_use):
            directions[i, free + j] = limits[i, j]
    whiten(factor, directions)
    curvature = np.zeros((variables, variables))
    add_product(curvature, 1.0, directions, directions, upper_only=True)  # It holds P, for now.

    signs = np.empty(variables)
    for a in range(variables):
        signs[a] = -1 if a < free else 1
    gradient = np.empty(variables)
    for a in range(variables):
        gradient[a] = tau * signs[a] * curvature[a, a]
        for b in range(variables):
            curvature[a, b] *= tau * signs[a] * signs[b] * curvature[a, b]
    return gradient, curvature


@inlined
def _add_terms_of_diagonal(
    relaxation: Relaxation,
    in_count: int,
    gradient: Floats,
    curvature: Floats,
    sensitivities: Floats,
) -> None:
    """Differentiate (s'x)^2 / r - sum d x^2 over the fractional assets, where s = sqrt(d)."""
    support = relaxation.support
    level = relaxation.level
    places = relaxation.fractional_places
    x_over_root = np.zeros(len(gradient))  # Twice the derivative of s'x.
    for a in range(len(support)):
        root = relaxation.roots[a]
        if root:
            j = support[a] - in_count
            x = max(relaxation.x[support[a]], 0.0)
            x_over_root[j] = x / root
            sensitivities[a, j] = level / root - 2 * x
            gradient[j] += x * (level / root - x)
            curvature[j, j] += level * x / (2 * root**3)
    # Each d also moves the level, which all the fractional assets share.
    for a in range(len(support)):
        if relaxation.roots[a]:
            j = support[a] - in_count
            add_multiple(sensitivities[a], relaxation.roots[a] / places, x_over_root)
            add_multiple(curvature[j], -x_over_root[j] / (2 * places), x_over_root)
