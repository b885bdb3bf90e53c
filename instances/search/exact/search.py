"""The whole search: turns of the local search and of the tree, each a fixed amount of work."""

from dataclasses import replace
from functools import cache

import numpy as np
from numba.core import event

from instances.problem import Problem
from instances.search.exact.effort import Effort
from instances.search.exact.local_search import LocalState, local_search
from instances.search.exact.state import Progress, scaled
from instances.search.exact.strengthening import MOST_FOR_NEWTON
from instances.search.exact.tree import MOST_BYTES, branch_and_bound, least_bound, new_tree
from instances.search.heuristics.swaps import greedy_selection
from trackbench.arrays import Floats, Indices
from trackbench.log import log
from trackbench.records import GAP_SLACK

_WORK_A_TICK = 1e6
_WORK_A_TURN = 4e6
_FINEST_GAP = 1e-9
"""Under a smaller target, rounding would leave every tie open."""
_USUAL_EFFORT = Effort()


class ExactSearch:
    """Under the same compiled code, a problem, gap and seed take the same turns at any speed."""

    def __init__(
        self,
        problem: Problem,
        gap: float,
        seed: int | None = None,
        effort: Effort = _USUAL_EFFORT,
        most_bytes: float = MOST_BYTES,
    ) -> None:
        self._problem = problem
        self._effort = effort
        self._assets = _distinct(problem, seed)
        holdings = None if problem.holdings is None else problem.holdings[self._assets]
        reduced = replace(problem, assets=problem.assets[:, self._assets], holdings=holdings)
        self._data, self._unit = scaled(reduced)
        self._progress = Progress(
            weights=np.zeros(reduced.size),
            objective=np.array([np.inf]),
            cutoff=np.array([self._data.ceiling]),
            target_gap=max(float(gap), _FINEST_GAP),
            work=np.zeros(1),
        )
        self._local_state = LocalState(
            held=greedy_selection(self._data.gram, reduced.useful_holdings).astype(np.intp),
            multipliers=np.zeros(len(self._data.limit_owners)),
            seed=np.ones(1, np.intp),
        )
        self._tree = new_tree(self._data, most_bytes)
        self._work_on_swaps = 0.0
        self.is_over = False

    def take_turn(self) -> None:
        """Give the local search the work that it is owed, and then the tree a turn."""
        owed = self._work_owed_to_swaps()
        if owed > 0:
            before = self._work
            node_starts = self._tree.starts[: self._tree.slots_used[0]]
            until = before + min(owed, _WORK_A_TURN)
            local_search(self._data, self._progress, self._local_state, node_starts, until)
            self._work_on_swaps += self._work - before
            if owed > _WORK_A_TURN:
                return
        until = self._work + _WORK_A_TURN
        has_nodes = branch_and_bound(self._data, self._progress, self._effort, self._tree, until)
        self.is_over = not has_nodes

    def _work_owed_to_swaps(self) -> float:
        size = len(self._data.gram)
        if self._data.k >= size and not self._data.min_weight:
            return 0.0  # The problem is convex.
        most_for_strong_bound = MOST_FOR_NEWTON if self._data.has_own_diagonal else self._data.days
        is_blind = self.objective is None or size > most_for_strong_bound
        share = self._effort.blind_swaps if is_blind else self._effort.swaps
        return self._effort.first_swaps + self._work * share - self._work_on_swaps

    @property
    def _work(self) -> float:
        return float(self._progress.work[0])

    @property
    def objective(self) -> float | None:
        found = float(self._progress.objective[0])
        return found * self._unit if found < np.inf else None

    @property
    def bound(self) -> float:
        """Whatever was closed had reached the cutoff, so only that much is known of it."""
        scaled_bound = min(least_bound(self._tree), float(self._progress.cutoff[0]))
        return max(0.0, scaled_bound) * self._unit

    @property
    def is_proved(self) -> bool:
        """Whether it is over, with the gap met or, without a portfolio, with no leaf in doubt."""
        if not self.is_over:
            return False
        if self.objective is None:
            return least_bound(self._tree) >= self._data.ceiling
        if self.objective <= self._problem.negligible:
            return True
        target = max(self._progress.target_gap + _FINEST_GAP, GAP_SLACK)
        return self.objective - self.bound <= target * self.objective

    @property
    def weights(self) -> Floats:
        weights = np.zeros(self._problem.size)
        weights[self._assets] = self._progress.weights
        return weights

    @property
    def nodes(self) -> int:
        return int(self._tree.nodes_visited[0])

    @property
    def share_of_swaps(self) -> float:
        return self._work_on_swaps / max(self._work, 1.0)

    @property
    def ticks(self) -> float:
        return self._work / _WORK_A_TICK


def _distinct(problem: Problem, seed: int | None) -> Indices:
    """The assets in the seed's order, without exact twins if one can stand for both."""
    assets = np.arange(problem.size)
    if problem.max_weight == 1 and problem.holdings is None and not problem.shrinkage:
        assets = np.sort(np.unique(problem.assets, axis=1, return_index=True)[1])
    return assets if seed is None else np.random.RandomState(seed).permutation(assets)


class _Announcement(event.Listener):  # type: ignore[misc]
    is_made = False

    def on_start(self, _event: object) -> None:
        if not self.is_made:
            log.info("Compiling the exact search. This takes about a minute, once.")
        self.is_made = True

    def on_end(self, _event: object) -> None:
        pass


@cache
def compile_search() -> None:
    """Compile it, or load it from the cache, by solving a tiny problem."""
    with event.install_listener("numba:compile", _Announcement()):
        search = ExactSearch(Problem(np.eye(3), np.ones(3) / 3, k=2), gap=0, most_bytes=0)
        while not search.is_over:
            search.take_turn()
