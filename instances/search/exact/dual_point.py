"""One choice of the diagonal d and of the limits' multipliers w, and the bound that it gives.

A limit |v'x| <= 1 enters squared, as w ((v'x)^2 - 1) <= 0. That prices it and adds curvature. With
G_w = G + sum_t w_t v_t v_t', every portfolio that keeps the limits has

    x'Gx >= x'G_w x - sum w

The perspective relaxation bounds x'G_w x, for any d that leaves G_w - D positive definite.
"""

from typing import NamedTuple

import numpy as np

from instances.search.exact import work
from instances.search.exact.algebra import add_multiple, dot, factorise, gathered, nonzero
from instances.search.exact.compiling import compiled
from instances.search.exact.relaxation import Relaxation, relax
from instances.search.exact.rounding import ROUNDED_UP, penalty_and_rounding
from instances.search.exact.state import Data, Progress, gram_with_limits
from instances.search.exact.subproblem import Node, Subproblem
from trackbench.arrays import Floats

_MOST_SHRINKINGS = 60
_FIRST_SHRINK = 0.01
_GREATEST_SHRINK = 0.6
_SHARE_OF_SPECIFIC_RISK = 0.9999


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
def point_of_specific_risk(
    data: Data, progress: Progress, subproblem: Subproblem, node: Node
) -> DualPoint:
    """Take the diagonal that shrinkage added. What it leaves is positive definite as it stands."""
    assets = subproblem.assets
    diagonal = np.zeros(len(assets))
    for i in range(subproblem.in_count, len(assets)):
        diagonal[i] = _SHARE_OF_SPECIFIC_RISK * data.specific[assets[i]]
    x = gathered(node.x, assets)
    if dot(x, x) == 0:
        x[0] = 1
    relaxation = relax(
        progress, subproblem.gram, diagonal, subproblem.in_count, subproblem.places, x
    )
    progress.work[0] += len(assets) ** 2
    multipliers = np.zeros(len(node.multipliers))
    bound = _certain_bound(data, subproblem, relaxation, subproblem.gram, multipliers)
    return DualPoint(diagonal, multipliers, relaxation.factor, relaxation, bound, 0.0)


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
    barrier = 0.0
    for i in range(len(diagonal)):
        is_free = i >= subproblem.in_count
        barrier += np.log(factor[i, i] ** 2 * (diagonal[i] if is_free else 1))
    for t in nonzero(multipliers):
        barrier += np.log(multipliers[t])
    bound = _certain_bound(data, subproblem, relaxation, matrix, multipliers)
    return DualPoint(diagonal, multipliers, factor, relaxation, bound, barrier)


@compiled
def _certain_bound(
    data: Data, subproblem: Subproblem, relaxation: Relaxation, matrix: Floats, multipliers: Floats
) -> float:
    """From the relaxation's bound on x'G_w x to one on the objective."""
    length_at_x = 0.0
    for i in range(len(matrix)):
        length_at_x += abs(relaxation.x[i]) * np.sqrt(matrix[i, i])
    bound: float = relaxation.dual.value - multipliers.sum() * ROUNDED_UP
    bound -= penalty_and_rounding(data, matrix, subproblem.assets, length_at_x)
    return -np.inf if np.isnan(bound) else bound
