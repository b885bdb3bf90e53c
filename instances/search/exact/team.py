"""The workers of a search, one a thread. Each has a tree and a local search of its own.

They share nothing during a turn, which is a fixed amount of work. Between turns they exchange their
best portfolio and their best nodes. So a search repeats exactly, whichever thread is the faster.
"""

import numpy as np

from instances.search.exact.effort import Effort
from instances.search.exact.local_search import LocalState, local_search
from instances.search.exact.state import Data, Progress
from instances.search.exact.tree import (
    Tree,
    branch_and_bound,
    put_nodes,
    room_for_nodes,
    take_best_nodes,
)
from trackbench.arrays import Indices

_NODES_DEALT = 16
"""By each worker, between two turns."""


class Worker:
    def __init__(
        self, data: Data, effort: Effort, progress: Progress, tree: Tree, held: Indices, number: int
    ) -> None:
        self.progress = progress
        self.tree = tree
        self.work_on_swaps = 0.0
        self._data = data
        self._effort = effort
        self._local_state = LocalState(
            held=held.copy(),
            multipliers=np.zeros(data.band_days),
            seed=np.array([1 + number], np.intp),
        )

    @property
    def work(self) -> float:
        return float(self.progress.work[0])

    def take_turn(self, length: float) -> None:
        """Give the local search the work that it is owed, and the tree the rest."""
        before = self.work
        owed = min(self._work_owed_to_swaps(), length)
        if owed > 0:
            node_starts = self.tree.starts[: self.tree.slots_used[0]]
            local_search(self._data, self.progress, self._local_state, node_starts, before + owed)
            self.work_on_swaps += self.work - before
        branch_and_bound(self._data, self.progress, self._effort, self.tree, before + length)

    def _work_owed_to_swaps(self) -> float:
        data = self._data
        effort = self._effort
        size = len(data.gram)
        if data.k >= size and not data.min_weight:
            return 0.0  # The problem is convex.
        share = effort.swaps
        if size > data.days and not data.has_own_diagonal:  # The tree has no bound to speak of.
            share = 2 * effort.blind_swaps
        elif self.progress.objective[0] == np.inf or size > effort.most_for_newton:
            share = effort.blind_swaps
        return effort.first_swaps + self.work * share - self.work_on_swaps


def share_incumbent(workers: list[Worker]) -> None:
    best = min(workers, key=lambda worker: worker.progress.objective[0]).progress
    for worker in workers:
        worker.progress.weights[:] = best.weights
        worker.progress.objective[:] = best.objective
        worker.progress.cutoff[:] = best.cutoff


def deal_nodes(workers: list[Worker]) -> None:
    """Pool each tree's nodes of least bound, and deal them out in turn to those that have room."""
    cutoff = workers[0].progress.cutoff[0]
    taken = [take_best_nodes(worker.tree, _NODES_DEALT, cutoff) for worker in workers]
    bounds, statuses, starts = (np.concatenate(parts) for parts in zip(*taken, strict=True))
    # A tree can always take back as many as it gave.
    rooms = [
        max(room_for_nodes(worker.tree), len(own_bounds))
        for worker, (own_bounds, _, _) in zip(workers, taken, strict=True)
    ]
    receivers = [
        number for turn in range(len(bounds)) for number, room in enumerate(rooms) if turn < room
    ]
    order = np.argsort(bounds, kind="stable")
    for number, worker in enumerate(workers):
        own = order[np.equal(receivers[: len(order)], number)]
        put_nodes(worker.tree, bounds[own], statuses[own], starts[own])
