"""A node of the tree, and the smaller problem that it leaves."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from instances.search.exact.algebra import submatrix
from instances.search.exact.compiling import compiled
from instances.search.exact.state import Data
from trackbench.arrays import Floats, Indices

# An asset's status at a node. One that is in takes a place, though its weight may be zero.
OUT = 0
FREE = 1
IN = 2


class Node(NamedTuple):
    """The statuses say what the node is. The rest is only where its relaxation starts."""

    status: NDArray[np.int8]
    diagonal: Floats
    x: Floats
    multipliers: Floats
    """One for each of `Data.limits`."""


class Subproblem(NamedTuple):
    assets: Indices
    """Those that are in, and then the free ones."""
    in_count: int
    """How many are in."""
    places: int
    """How many of the free ones can join them."""
    gram: Floats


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
    assets = assets[:count]
    return Subproblem(assets, in_count, data.k - in_count, submatrix(data.gram, assets, assets))


@compiled
def lower_bounds(data: Data, size: int, in_count: int) -> Floats:
    """Only the assets that are in must have the least weight. A free one may have none."""
    lower = np.zeros(size)
    for i in range(in_count):
        lower[i] = data.min_weight
    return lower
