"""The open nodes. Each dive starts from the least bound, so that a limit leaves a useful one.

They live in a table with a fixed number of slots. While it is full, the search is depth first.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from instances.search.exact import work
from instances.search.exact.branching import CLOSED, HALTED, UNRESOLVED
from instances.search.exact.compiling import borrowed, compiled, entry_point
from instances.search.exact.effort import Effort
from instances.search.exact.node import visit
from instances.search.exact.state import Data, Progress
from instances.search.exact.subproblem import FREE, IN, OUT, PRICES, Node, node_of
from trackbench.arrays import Floats, Indices

MOST_BYTES = 80e6
"""For each thread."""

_SLOTS_BEYOND_A_DIVE = 3
"""A dive needs a slot for each asset. These many more are always kept for it."""


class Tree(NamedTuple):
    """Numbers are arrays of one, so that compiled code can change them."""

    bounds: Floats
    """By slot. That of an empty slot is infinite."""
    status: NDArray[np.int8]
    starts: Floats
    """Each node's diagonal, x, prices and multipliers in a row."""
    spare_slots: Indices
    spare_count: Indices
    stack: Indices
    """The slots of the dive that is under way."""
    stack_size: Indices
    slots_used: Indices
    """No slot from this one on has ever held a node."""
    nodes_visited: Indices
    unresolved_bound: Floats
    """The least bound of the leaves that rounding left in doubt."""


def new_tree(data: Data, most_bytes: float = MOST_BYTES) -> Tree:
    """It is empty."""
    size = len(data.gram)
    width = 2 * size + PRICES + data.band_days
    bytes_a_slot = size + 8 * width
    slots = 1 + int(most_bytes / bytes_a_slot) + size + _SLOTS_BEYOND_A_DIVE
    return Tree(
        bounds=np.full(slots, np.inf),
        status=np.empty((slots, size), np.int8),
        starts=np.empty((slots, width)),
        spare_slots=np.arange(slots)[::-1].copy(),
        spare_count=np.array([slots], np.intp),
        stack=np.empty(slots, np.intp),
        stack_size=np.zeros(1, np.intp),
        slots_used=np.zeros(1, np.intp),
        nodes_visited=np.zeros(1, np.intp),
        unresolved_bound=np.full(1, np.inf),
    )


def plant_root(tree: Tree, data: Data) -> None:
    """At the root, every asset is free that can be held at all."""
    status = np.where(data.caps < data.min_weight, OUT, FREE).astype(np.int8)
    put_nodes(tree, np.zeros(1), status[None, :], np.zeros((1, tree.starts.shape[1])))


def least_bound(tree: Tree) -> float:
    """The least bound of all that is not closed. It is infinite if nothing is left."""
    return float(np.minimum(tree.bounds.min(), tree.unresolved_bound[0]))


def room_for_nodes(tree: Tree) -> int:
    """How many more it can hold, and still dive."""
    return int(tree.spare_count[0] - tree.status.shape[1] - _SLOTS_BEYOND_A_DIVE)


def take_best_nodes(
    tree: Tree, most: int, cutoff: float
) -> tuple[Floats, NDArray[np.int8], Floats]:
    """Remove the open nodes of least bound, but none of the dive. Return their three parts."""
    bounds = tree.bounds[: tree.slots_used[0]].copy()
    bounds[tree.stack[: tree.stack_size[0]]] = np.inf
    slots = np.argpartition(bounds, most)[:most] if len(bounds) > most else np.arange(len(bounds))
    slots = slots[bounds[slots] < cutoff]
    tree.bounds[slots] = np.inf
    tree.spare_slots[tree.spare_count[0] :][: len(slots)] = slots
    tree.spare_count[0] += len(slots)
    return bounds[slots], tree.status[slots], tree.starts[slots]


def put_nodes(tree: Tree, bounds: Floats, statuses: NDArray[np.int8], starts: Floats) -> None:
    tree.spare_count[0] -= len(bounds)
    slots = tree.spare_slots[tree.spare_count[0] :][: len(bounds)]
    tree.slots_used[0] = max(tree.slots_used[0], slots.max(initial=-1) + 1)
    tree.bounds[slots] = bounds
    tree.status[slots] = statuses
    tree.starts[slots] = starts


@entry_point
def branch_and_bound(
    data: Data, progress: Progress, effort: Effort, tree: Tree, until_work: float
) -> None:
    """Visit nodes until the work reaches `until_work`, or none is left."""
    data = borrowed(data)
    progress = borrowed(progress)
    tree = borrowed(tree)
    size = len(data.gram)
    while progress.work[0] < until_work and tree.slots_used[0] and not progress.is_halted[0]:
        if tree.stack_size[0]:
            tree.stack_size[0] -= 1
            slot = tree.stack[tree.stack_size[0]]
        else:
            slot = tree.bounds[: tree.slots_used[0]].argmin()
            progress.work[0] += tree.slots_used[0] / 2
            if tree.bounds[slot] >= progress.cutoff[0]:
                return
        bound = tree.bounds[slot]
        node, start = _take(tree, slot)
        if bound >= progress.cutoff[0]:
            continue

        tree.nodes_visited[0] += 1
        progress.work[0] += work.OF_A_NODE
        bound, choice = visit(data, progress, effort, node, bound)
        if choice == HALTED:
            _add(tree, node, start, bound, on_stack=True)
        elif choice == UNRESOLVED:
            tree.unresolved_bound[0] = min(tree.unresolved_bound[0], bound)
        elif choice != CLOSED:
            if node.status[choice] == FREE:  # Unless the node has just settled it.
                is_nearly_full = tree.spare_count[0] <= size + _SLOTS_BEYOND_A_DIVE
                node.status[choice] = OUT
                _add(tree, node, start, bound, on_stack=is_nearly_full)
                node.status[choice] = IN
            _add(tree, node, start, bound, on_stack=True)


@compiled
def _take(tree: Tree, slot: int) -> tuple[Node, Floats]:
    """Empty the slot. Return its node, and the row of which the node's starts are views."""
    start = tree.starts[slot].copy()
    node = node_of(tree.status[slot].copy(), start)
    tree.bounds[slot] = np.inf
    tree.spare_slots[tree.spare_count[0]] = slot
    tree.spare_count[0] += 1
    return node, start


@compiled
def _add(tree: Tree, node: Node, start: Floats, bound: float, on_stack: bool) -> None:
    tree.spare_count[0] -= 1
    slot = tree.spare_slots[tree.spare_count[0]]
    tree.slots_used[0] = max(tree.slots_used[0], slot + 1)
    tree.bounds[slot] = bound
    for i in range(len(node.status)):
        tree.status[slot, i] = node.status[i]
    for i in range(len(start)):
        tree.starts[slot, i] = start[i]
    if on_stack:
        tree.stack[tree.stack_size[0]] = slot
        tree.stack_size[0] += 1
