"""A node of the tree, and the smaller problem that it leaves."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from instances.search.exact.compiling import compiled, kernel
from instances.search.exact.state import Data
from trackbench.arrays import Floats, Indices

# An asset's status at a node. One that is in takes a place, and has at least the least weight.
OUT = 0
FREE = 1
IN = 2

# The prices: of the budget less rho, of a place among the K, and of what must be kept.
BUDGET = 0
PLACE = 1
KEEPING = 2
PRICES = 3


class Node(NamedTuple):
    """The statuses say what the node is. The rest is only where its relaxation starts."""

    status: NDArray[np.int8]
    diagonal: Floats
    x: Floats
    prices: Floats
    multipliers: Floats
    """One for each day of the band."""


class Subproblem(NamedTuple):
    assets: Indices
    """Those that are in, and then the free ones."""
    in_count: int
    """How many are in."""
    places: int
    """How many of the free ones can join them."""


@compiled
def node_of(status: NDArray[np.int8], start: Floats) -> Node:
    """Its four starts are views of the one row."""
    size = len(status)
    return Node(
        status=status,
        diagonal=start[:size],
        x=start[size : 2 * size],
        prices=start[2 * size : 2 * size + PRICES],
        multipliers=start[2 * size + PRICES :],
    )


@compiled
def subproblem_of(data: Data, node: Node) -> Subproblem:
    assets = np.empty(len(node.status), np.intp)
    count = 0
    for asset in range(len(assets)):
        if node.status[asset] == IN:
            assets[count] = asset
            count += 1
    in_count = count
    if in_count < data.k:
        for asset in range(len(assets)):
            if node.status[asset] == FREE:
                assets[count] = asset
                count += 1
    return Subproblem(assets[:count], in_count, data.k - in_count)


@compiled
def lower_bounds(data: Data, size: int, in_count: int) -> Floats:
    """Only the assets that are in must have the least weight. A free one may have none."""
    lower = np.zeros(size)
    for i in range(in_count):
        lower[i] = data.min_weight
    return lower


@kernel
def is_cold(node: Node) -> bool:
    """No relaxation above it has left values to start from. One would have priced a place."""
    return bool(node.prices[PLACE] == 0)
