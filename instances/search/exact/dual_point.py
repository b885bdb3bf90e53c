"""One choice of the diagonal d and of the limits' multipliers w, and the bound that it gives.

A limit |v'x| <= 1 enters squared, as w ((v'x)^2 - 1) <= 0. That prices it and adds curvature. With
G_w = G + sum_t w_t v_t v_t', every portfolio that keeps the limits has

    x'Gx >= x'G_w x - sum w

The perspective relaxation bounds x'G_w x, for any d that leaves G_w - D positive definite.
"""

from typing import NamedTuple

import numpy as np

from instances.search.exact import work
from instances.search.exact.algebra import add_multiple, factorise, nonzero
from instances.search.exact.compiling import compiled
from instances.search.exact.relaxation import Relaxation, relax
from instances.search.exact.rounding import ROUNDED_UP, penalty_and_rounding
from instances.search.exact.state import Data, Progress, gram_with_limits
from instances.search.exact.subproblem import Subproblem
from trackbench.arrays import Floats

_MOST_SHRINKINGS = 60
_FIRST_SHRINK = 0.01
_GREATEST_SHRINK = 0.6


class DualPoint(NamedTuple):
    diagonal: Floats
    multipliers: Floats
    factor: Floats
    """The Cholesky factor of G_w - D."""
    relaxation: Relaxation
    bound: float
    """It is on the objective itself, and certain. It is minus infinity where no diagonal fits."""
    barrier: float
    """log det(G_w - D) + sum log d + sum log w."""


@compiled
def first_point(
    data: Data,
    progress: Progress,
    subproblem: Subproblem,
    diagonal: Floats,
    multipliers: Floats,
    x: Floats,
) -> DualPoint:
    """Start at the parent's values. Shrink d if rounding, or a dropped multiplier, asks for it."""
    matrix = gram_with_limits(data, subproblem.gram, subproblem.assets, multipliers)
    shrink = _FIRST_SHRINK
    for _ in range(_MOST_SHRINKINGS):
        is_definite, factor = factor_without_diagonal(progress, matrix, diagonal)
        if is_definite:
            return point_at(data, progress, subproblem, diagonal, multipliers, matrix, factor, x)
        add_multiple(diagonal, -shrink, diagonal.copy())
        shrink = min(3 * shrink, _GREATEST_SHRINK)
    unusable = relax(progress, matrix, diagonal, subproblem.in_count, subproblem.places, x)
    return DualPoint(diagonal, multipliers, factor, unusable, -np.inf, 0.0)


@compiled
def factor_without_diagonal(
    progress: Progress, matrix: Floats, diagonal: Floats
) -> tuple[bool, Floats]:
    """Return whether matrix - D is positive definite, and its factor if it is."""
    factor = matrix.copy()
    for i in range(len(diagonal)):
        factor[i, i] -= diagonal[i]
    progress.work[0] += work.of_factorising(len(diagonal))
    return factorise(factor), factor


@compiled
def point_at(
    data: Data,
    progress: Progress,
    subproblem: Subproblem,
    diagonal: Floats,
    multipliers: Floats,
    matrix: Floats,
    factor: Floats,
    start: Floats,
) -> DualPoint:
    """`matrix` is G_w, and `factor` has shown G_w - D to be positive definite."""
    relaxation = relax(progress, matrix, diagonal, subproblem.in_count, subproblem.places, start)
    length_at_x = 0.0
    barrier = 0.0
    for i in range(len(diagonal)):
        length_at_x += abs(relaxation.x[i]) * np.sqrt(matrix[i, i])
        is_free = i >= subproblem.in_count
        barrier += np.log(factor[i, i] ** 2 * (diagonal[i] if is_free else 1))
    sum_of_multipliers = 0.0
    for t in nonzero(multipliers):
        sum_of_multipliers += multipliers[t]
        barrier += np.log(multipliers[t])
    bound = relaxation.dual.value - sum_of_multipliers * ROUNDED_UP
    bound -= penalty_and_rounding(data, matrix, subproblem.assets, length_at_x)
    if np.isnan(bound):
        bound = -np.inf
    return DualPoint(diagonal, multipliers, factor, relaxation, bound, barrier)
