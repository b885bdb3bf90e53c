"""The open nodes. Each dive starts from the least bound, so that a limit leaves a useful one.

They live in a table of fixed size. While it is full, the search is depth first.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from instances.search.exact.compiling import compiled, entry_point
from instances.search.exact.effort import Effort
from instances.search.exact.node import CLOSED, FREE, IN, OUT, UNRESOLVED, Node, visit
from instances.search.exact.state import Data, Progress
from trackbench.arrays import Floats, Indices

NODES, SPARE, WAITING, USED = range(4)
"""In `Tree.counts`: nodes visited, spare slots, slots on the stack, and slots ever used."""

MOST_BYTES = 40e6


class Tree(NamedTuple):
    bounds: Floats
    """By slot; infinite if it is empty. The last is the least of the unresolved leaves."""
    status: NDArray[np.int8]
    starts: NDArray[np.float32]
    """d, x and w. They are only where the search starts, so single precision will do."""
    spare: Indices
    stack: Indices
    counts: Indices


def planted(data: Data, most_bytes: float = MOST_BYTES) -> Tree:
    size, width = len(data.gram), 2 * len(data.gram) + len(data.owners)
    slots = int(most_bytes / (size + 4 * width)) + size + 4
    tree = Tree(
        np.full(slots + 1, np.inf),
        np.empty((slots, size), np.int8),
        np.empty((slots, width), np.float32),
        np.arange(slots)[::-1].copy(),
        np.empty(slots, np.intp),
        np.array([0, slots - 1, 0, 1], np.intp),
    )
    tree.bounds[0], tree.status[0], tree.starts[0] = 0, FREE, 0
    return tree


@entry_point
def grow(data: Data, progress: Progress, effort: Effort, tree: Tree, until: float) -> bool:
    """Visit nodes until the work reaches `until`. False once none is left."""
    size, counts = len(data.gram), tree.counts
    while progress.work[0] < until:
        if counts[WAITING]:
            counts[WAITING] -= 1
            slot = tree.stack[counts[WAITING]]
        else:
            slot = tree.bounds[: counts[USED]].argmin()
            progress.work[0] += counts[USED]
            if tree.bounds[slot] >= progress.cutoff[0]:
                return False
        bound, values = tree.bounds[slot], np.empty(tree.starts.shape[1])
        for i in range(len(values)):
            values[i] = tree.starts[slot, i]
        node = Node(
            tree.status[slot].copy(), values[:size], values[size : 2 * size], values[2 * size :]
        )
        tree.bounds[slot], tree.spare[counts[SPARE]] = np.inf, slot
        counts[SPARE] += 1
        if bound >= progress.cutoff[0]:
            continue

        counts[NODES] += 1
        progress.work[0] += 3000
        bound, choice = visit(data, progress, effort, node, bound)
        if choice == UNRESOLVED:
            tree.bounds[-1] = min(tree.bounds[-1], bound)
        elif choice != CLOSED:
            if node.status[choice] == FREE:  # Unless the node has just settled it.
                node.status[choice] = OUT
                _add(tree, node, values, bound, counts[SPARE] <= size + 3)
                node.status[choice] = IN
            _add(tree, node, values, bound, True)
    return True


@compiled
def _add(tree: Tree, node: Node, values: Floats, bound: float, is_next: bool) -> None:
    counts = tree.counts
    counts[SPARE] -= 1
    slot = tree.spare[counts[SPARE]]
    counts[USED], tree.bounds[slot] = max(counts[USED], slot + 1), bound
    for i in range(len(node.status)):
        tree.status[slot, i] = node.status[i]
    for i in range(len(values)):
        tree.starts[slot, i] = values[i]
    if is_next:
        tree.stack[counts[WAITING]] = slot
        counts[WAITING] += 1
