"""The whole search: turns of swaps and of the tree, each a fixed amount of work."""

from dataclasses import replace
from functools import cache

import numpy as np
from numba.core import event

from instances.problem import Problem
from instances.search.exact.effort import Effort
from instances.search.exact.state import Progress, scaled
from instances.search.exact.swapping import Walk, wander
from instances.search.exact.tree import MOST_BYTES, NODES, USED, grow, planted
from instances.search.swaps import greedy_selection
from trackbench.arrays import Floats, Indices
from trackbench.log import log
from trackbench.records import GAP_SLACK

_WORK_A_TICK = 1e6
_TURN = 4e6
_FINEST_GAP = 1e-9
"""Under a smaller target, rounding would leave every tie open."""


class ExactSearch:
    """Under the same compiled code, a problem, gap and seed take the same turns at any speed."""

    def __init__(
        self,
        problem: Problem,
        gap: float,
        seed: int | None = None,
        effort: Effort = Effort(),  # noqa: B008 - it is a tuple.
        most_bytes: float = MOST_BYTES,
    ) -> None:
        self._problem, self._effort, self._assets = problem, effort, _distinct(problem, seed)
        reduced = replace(problem, assets=problem.assets[:, self._assets])
        data, self._unit = scaled(reduced)
        self._data = data
        self._progress = Progress(
            weights=np.zeros(reduced.size),
            objective=np.array([np.inf]),
            cutoff=np.array([data.ceiling]),
            gap=max(float(gap), _FINEST_GAP),
            work=np.zeros(1),
        )
        count = min(data.k, max(problem.days, problem.fewest_held))
        held = greedy_selection(data.gram, count).astype(np.intp)
        self._walk = Walk(held, np.zeros(len(data.owners)), np.ones(1, np.intp))
        self._tree, self._work_on_swaps = planted(data, most_bytes), 0.0
        self.is_over = False

    def take_turn(self) -> None:
        data, progress, work = self._data, self._progress, self._progress.work
        is_blind = self.objective is None or len(data.gram) > data.days
        share = self._effort.blind_swaps if is_blind else self._effort.swaps
        due = self._effort.first_swaps + work[0] * share - self._work_on_swaps
        if due > 0 and (data.k < len(data.gram) or data.least):
            before = work[0]
            nodes = self._tree.starts[: self._tree.counts[USED]]
            wander(data, progress, self._walk, nodes, before + min(due, _TURN))
            self._work_on_swaps += work[0] - before
            if due > _TURN:
                return
        self.is_over = not grow(data, progress, self._effort, self._tree, work[0] + _TURN)

    @property
    def objective(self) -> float | None:
        found = float(self._progress.objective[0])
        return found * self._unit if found < np.inf else None

    @property
    def bound(self) -> float:
        return max(0.0, float(min(self._tree.bounds.min(), self._progress.cutoff[0]))) * self._unit

    @property
    def is_proved(self) -> bool:
        """Over, and the gap is met or, without a portfolio, no leaf is in doubt."""
        if not self.is_over:
            return False
        if self.objective is None:
            return bool(self._tree.bounds.min() >= self._data.ceiling)
        if self.objective <= self._problem.negligible:
            return True
        target = max(self._progress.gap + _FINEST_GAP, GAP_SLACK)
        return self.objective - self.bound <= target * self.objective

    @property
    def weights(self) -> Floats:
        weights = np.zeros(self._problem.size)
        weights[self._assets] = self._progress.weights
        return weights

    @property
    def nodes(self) -> int:
        return int(self._tree.counts[NODES])

    @property
    def share_of_swaps(self) -> float:
        return self._work_on_swaps / max(float(self._progress.work[0]), 1.0)

    @property
    def ticks(self) -> float:
        return float(self._progress.work[0]) / _WORK_A_TICK


def _distinct(problem: Problem, seed: int | None) -> Indices:
    """The assets in the seed's order, without exact twins if one can carry the weight of both."""
    assets = np.arange(problem.size)
    if problem.max_weight == 1:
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
