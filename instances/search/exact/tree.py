"""The open nodes. Each dive starts from the least bound, so that a limit leaves a useful one.

They live in a table with a fixed number of slots. While it is full, the search is depth first.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from instances.search.exact import work
from instances.search.exact.branching import CLOSED, UNRESOLVED
from instances.search.exact.compiling import compiled, entry_point
from instances.search.exact.effort import Effort
from instances.search.exact.node import visit
from instances.search.exact.state import Data, Progress
from instances.search.exact.subproblem import FREE, IN, OUT, Node
from trackbench.arrays import Floats, Indices

MOST_BYTES = 40e6

_SLOTS_BEYOND_A_DIVE = 3
"""A dive needs a slot for each asset. These many more are always kept for it."""


class Tree(NamedTuple):
    """Numbers are arrays of one, so that compiled code can change them."""

    bounds: Floats
    """By slot. That of an empty slot is infinite."""
    status: NDArray[np.int8]
    starts: NDArray[np.float32]
    """Each node's diagonal, x and multipliers in a row. As mere starts, they need few digits."""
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
    """Return a tree that holds the root, at which every asset is free."""
    size = len(data.gram)
    width = 2 * size + len(data.limit_owners)
    bytes_a_slot = size + 4 * width
    slots = 1 + int(most_bytes / bytes_a_slot) + size + _SLOTS_BEYOND_A_DIVE
    tree = Tree(
        bounds=np.full(slots, np.inf),
        status=np.empty((slots, size), np.int8),
        starts=np.empty((slots, width), np.float32),
        spare_slots=np.arange(slots)[::-1].copy(),
        spare_count=np.array([slots - 1], np.intp),
        stack=np.empty(slots, np.intp),
        stack_size=np.zeros(1, np.intp),
        slots_used=np.ones(1, np.intp),
        nodes_visited=np.zeros(1, np.intp),
        unresolved_bound=np.full(1, np.inf),
    )
    tree.bounds[0] = 0
    tree.status[0] = FREE
    tree.starts[0] = 0
    return tree


def least_bound(tree: Tree) -> float:
    """The least bound of all that is not closed. It is infinite if nothing is left."""
    return float(np.minimum(tree.bounds.min(), tree.unresolved_bound[0]))


@entry_point
def branch_and_bound(
    data: Data, progress: Progress, effort: Effort, tree: Tree, until_work: float
) -> bool:
    """Visit nodes until the work reaches `until_work`. Return False once none is left."""
    size = len(data.gram)
    while progress.work[0] < until_work:
        if tree.stack_size[0]:
            tree.stack_size[0] -= 1
            slot = tree.stack[tree.stack_size[0]]
        else:
            slot = tree.bounds[: tree.slots_used[0]].argmin()
            progress.work[0] += tree.slots_used[0]
            if tree.bounds[slot] >= progress.cutoff[0]:
                return False
        bound = tree.bounds[slot]
        node, start = _take(tree, slot)
        if bound >= progress.cutoff[0]:
            continue

        tree.nodes_visited[0] += 1
        progress.work[0] += work.OF_A_NODE
        bound, choice = visit(data, progress, effort, node, bound)
        if choice == UNRESOLVED:
            tree.unresolved_bound[0] = min(tree.unresolved_bound[0], bound)
        elif choice != CLOSED:
            if node.status[choice] == FREE:  # Unless the node has just settled it.
                is_nearly_full = tree.spare_count[0] <= size + _SLOTS_BEYOND_A_DIVE
                node.status[choice] = OUT
                _add(tree, node, start, bound, on_stack=is_nearly_full)
                node.status[choice] = IN
            _add(tree, node, start, bound, on_stack=True)
    return True


@compiled
def _take(tree: Tree, slot: int) -> tuple[Node, Floats]:
    """Empty the slot. Return its node, and the row of which the node's three starts are views."""
    size = tree.status.shape[1]
    start = np.empty(tree.starts.shape[1])
    for i in range(len(start)):
        start[i] = tree.starts[slot, i]
    node = Node(
        status=tree.status[slot].copy(),
        diagonal=start[:size],
        x=start[size : 2 * size],
        multipliers=start[2 * size :],
    )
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
