"""Pricing every swap of a set at once, by least squares that weighs some days more.

Over a set S, the least x'Mx with sum x = 1 is 1 / score, where score = 1' inv(M_S) 1. So one
inverse prices every swap. Only the rows of M that belong to the set are ever formed.
"""

from typing import NamedTuple

import numpy as np

from instances.search.exact import work
from instances.search.exact.algebra import (
    add_product,
    dot,
    factorise,
    filled,
    nonzero,
    solve_backward,
    solve_forward,
    submatrix,
    whiten,
)
from instances.search.exact.compiling import compiled
from instances.search.exact.state import NO_LIMIT, TOLERANCE, Data, Progress
from trackbench.arrays import Floats, Indices

_LEAST_PIVOT = 1e-9


class Weighted(NamedTuple):
    """M = gram + days' days."""

    days: Floats
    diagonal: Floats


@compiled
def weighted(data: Data, progress: Progress, multipliers: Floats) -> Weighted:
    size = len(data.gram)
    in_use = nonzero(multipliers)
    days = np.empty((len(in_use), size))
    diagonal = np.empty(size)
    for asset in range(size):
        diagonal[asset] = data.gram[asset, asset]
    for t in range(len(in_use)):
        root = np.sqrt(multipliers[in_use[t]])
        for asset in range(size):
            days[t, asset] = root * data.limits[asset, in_use[t]]
            diagonal[asset] += days[t, asset] ** 2
    progress.work[0] += 500 + size * (1 + len(in_use))
    return Weighted(days, diagonal)


@compiled
def _rows(data: Data, matrix: Weighted, held: Indices) -> Floats:
    rows = np.empty((len(held), len(data.gram)))
    for a in range(len(held)):
        of_gram = data.gram[held[a]]
        for j in range(len(of_gram)):
            rows[a, j] = of_gram[j]
    if len(matrix.days):
        of_held = submatrix(matrix.days, np.arange(len(matrix.days)), held)
        add_product(rows, 1.0, of_held, matrix.days, upper_only=False)
    return rows


@compiled
def least_squares(data: Data, matrix: Weighted, held: Indices) -> tuple[Floats, float]:
    """Return the weights, of either sign, that sum to 1 with the least x'Mx, and that least."""
    factor = submatrix(_rows(data, matrix, held), np.arange(len(held)), held)
    if not factorise(factor):
        return filled(len(held), 1 / len(held)), np.inf
    whitened_ones = solve_forward(factor, filled(len(held), 1.0))
    x = solve_backward(factor, whitened_ones)
    least = 1 / dot(whitened_ones, whitened_ones)
    for place in range(len(x)):
        x[place] *= least
    return x, least


@compiled
def swap_gains(data: Data, progress: Progress, matrix: Weighted, held: Indices) -> Floats:
    """Return the rise in score, by the place that is left and the asset that enters.

    An entrant adds rhs^2 / pivot, as in enumeration.py. Short positions count against a set, so
    these are no true rises, and swaps that follow them can go round in a circle.
    """
    count = len(held)
    size = len(data.gram)
    progress.work[0] += work.of_pricing_swaps(count, size, len(matrix.days))
    rows = _rows(data, matrix, held)
    factor = submatrix(rows, np.arange(count), held)
    if not factorise(factor):
        return np.zeros((count, size))
    inverse_root = np.zeros((count, count))
    for a in range(count):
        inverse_root[a, a] = 1
    whiten(factor, inverse_root)
    inverse = np.zeros((count, count))
    add_product(inverse, 1.0, inverse_root, inverse_root, upper_only=False)
    regression = np.zeros((count, size))  # Of each asset on the held ones.
    add_product(regression, 1.0, inverse, rows, upper_only=False)

    # What is left of each asset once all the held ones are eliminated.
    rhs = filled(size, 1.0)
    pivots = matrix.diagonal.copy()
    for a in range(count):
        for j in range(size):
            rhs[j] -= regression[a, j]
            pivots[j] -= regression[a, j] * rows[a, j]

    # The asset that leaves gives back its part of both.
    gains = regression  # Each entry is read before it is replaced.
    for a in range(count):
        weight = inverse[a].sum()
        own_pivot = 1 / inverse[a, a]
        for j in range(size):
            entering_rhs = max(rhs[j] + weight * own_pivot * regression[a, j], 0.0)
            entering_pivot = max(pivots[j] + own_pivot * regression[a, j] ** 2, _LEAST_PIVOT)
            gains[a, j] = entering_rhs**2 / entering_pivot - weight * abs(weight) * own_pivot
        for asset in held:
            gains[a, asset] = -np.inf

    if data.turnover != NO_LIMIT:
        spare = spare_holdings(data, held)
        for a in range(count):
            for j in range(size):
                if data.holdings[held[a]] - data.holdings[j] > spare:
                    gains[a, j] = -np.inf
    return gains


@compiled
def spare_holdings(data: Data, held: Indices) -> float:
    """How much more of today's holdings the set has than must be kept."""
    spare = data.turnover - 1 + TOLERANCE
    for asset in held:
        spare += data.holdings[asset]
    return spare
