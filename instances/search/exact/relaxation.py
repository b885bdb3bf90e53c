"""A node's perspective relaxation, for a given diagonal d, multipliers w and prices.

With G_w = G + sum_t w_t v_t v_t', its matrix is A = G_w - D. Each asset has a cost f_i of its own
weight alone (costs.py), and active_set.py finds the x that solves

    minimise    x'Ax + sum_i f_i(x_i)

The budget, the K places and the turnover are priced into the costs, and the band into G_w. So x is
free but for each weight's own range.
"""

from typing import NamedTuple

import numpy as np

from instances.search.exact.algebra import add_product, gathered, nonzero
from instances.search.exact.compiling import compiled
from instances.search.exact.inverses import SCRATCH_ROWS, padded, padded_zeros
from instances.search.exact.state import Data
from instances.search.exact.subproblem import Node, Subproblem
from trackbench.arrays import Floats, Indices

SEGMENTS = 3
AT_A_KNOT = -1


class Relaxation(NamedTuple):
    """It is changed in place. Its vectors of floats may be padded, as its matrices' rows are."""

    # What it is of.
    assets: Indices
    everything: Indices
    """0, 1, ... for each of those."""
    in_count: int
    places: int
    gram: Floats
    min_weight: float
    caps: Floats
    holdings: Floats
    least_kept: float
    """Of the holdings. It is negative where turnover has no limit."""

    # Its dual variables.
    diagonal: Floats
    varies_diagonal: bool
    """If not, A is known to be positive definite, and is not inverted."""
    multipliers: Floats
    prices: Floats

    # What follows from them.
    matrix: Floats
    negated_inverse: Floats
    """That of the matrix."""
    knots: Floats
    """Four rows. A cost is quadratic on each of the three segments between them."""
    slopes: Floats
    """Three rows. On a segment, half the cost's slope is this, plus its curvature times x."""

    # Its solution.
    x: Floats
    half_gradient: Floats
    """Ax."""
    segment: Indices
    """The one in which a weight may move, or AT_A_KNOT."""
    moving: Indices
    moving_count: Indices
    """An array of one: how many of `moving` are in use."""
    response: Floats
    """On the moving assets, minus the inverse of A with their costs' curvatures. Elsewhere 0."""

    workspace: Floats
    scratch: Floats


@compiled
def relaxation_of(
    data: Data, node: Node, subproblem: Subproblem, varies_diagonal: bool
) -> Relaxation:
    """It starts from the node's values, and is not yet solved."""
    assets = subproblem.assets
    size = len(assets)
    zeroed = padded_zeros(2 * size, size)
    unset = padded(3 * size, size)
    vectors = padded_zeros(3, size)
    gram = zeroed[:size]
    diagonal = vectors[0]
    x = vectors[1]
    for i in range(size):
        asset = np.uintp(assets[i])
        for j in range(np.uintp(size)):
            gram[i, j] = data.gram[asset, np.uintp(assets[j])]
        diagonal[i] = node.diagonal[asset] if i >= subproblem.in_count else 0.0
        x[i] = node.x[asset]
    return Relaxation(
        assets=assets,
        everything=np.arange(size),
        in_count=subproblem.in_count,
        places=subproblem.places,
        gram=gram,
        min_weight=data.min_weight,
        caps=gathered(data.caps, assets),
        holdings=gathered(data.holdings, assets),
        least_kept=1 - data.turnover,
        diagonal=diagonal,
        varies_diagonal=varies_diagonal,
        multipliers=node.multipliers.copy(),
        prices=node.prices.copy(),
        matrix=unset[:size],
        negated_inverse=unset[size : 2 * size],
        knots=padded(SEGMENTS + 1, size),
        slopes=padded(SEGMENTS, size),
        x=x,
        half_gradient=vectors[2],
        segment=np.empty(size, np.intp),
        moving=np.empty(size, np.intp),
        moving_count=np.zeros(1, np.intp),
        response=unset[2 * size :],
        workspace=zeroed[size:],
        scratch=padded_zeros(SCRATCH_ROWS, size),
    )


@compiled
def set_matrix(relaxation: Relaxation, limits: Floats) -> int:
    """Form A. Return how many days of the band, which are the columns of `limits`, are in it."""
    matrix = relaxation.matrix
    size, width = matrix.shape
    for i in range(size):
        for j in range(width):
            matrix[i, j] = relaxation.gram[i, j]
        matrix[i, i] -= relaxation.diagonal[i]
    in_use = nonzero(relaxation.multipliers)
    if len(in_use):
        days = padded_zeros(len(in_use), size)
        for t in range(len(in_use)):
            root = np.sqrt(relaxation.multipliers[in_use[t]])
            for i in range(size):
                days[t, i] = root * limits[relaxation.assets[i], in_use[t]]
        add_product(matrix, 1.0, days, days, upper_only=False)
    return len(in_use)
