"""The whole search: its set-up, and then turns of its workers, each a fixed amount of work."""

import math
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import cache
from time import perf_counter

import numpy as np
from numba.core import event

from instances.problem import Problem
from instances.risk import Risk
from instances.search.exact.effort import Effort
from instances.search.exact.preparing import prepare
from instances.search.exact.state import Progress
from instances.search.exact.team import Worker, deal_nodes, share_incumbent
from instances.search.exact.tree import MOST_BYTES, least_bound, new_tree, plant_root
from instances.search.heuristics.swaps import greedy_selection
from trackbench.arrays import Floats, Indices
from trackbench.log import log
from trackbench.records import GAP_SLACK

_WORK_A_TICK = 1e6
_SHORTEST_TURN = 1e6
_LONGEST_TURN = 4e6
_LONGEST_TURN_OF_A_TEAM = 3e7
"""Threads wait for each other less, the longer their turns."""
_TURN_BY_WORK_SO_FAR = 0.1
_FINEST_GAP = 1e-9
"""Under a smaller target, rounding would leave every tie open."""
_USUAL_EFFORT = Effort()


class ExactSearch:
    """The same compiled code, problem, gap, seed and threads take the same turns at any speed."""

    def __init__(
        self,
        problem: Problem,
        gap: float,
        seed: int | None = None,
        effort: Effort = _USUAL_EFFORT,
        most_bytes: float = MOST_BYTES,
        threads: int = 1,
    ) -> None:
        self._problem = problem
        self._target_gap = max(float(gap), _FINEST_GAP)
        self._is_halted = np.zeros(1, np.intp)
        # These are set by the first turns.
        self._assets: Indices = np.arange(problem.size)
        self._unit = 1.0
        self._ceiling = math.inf
        self._workers: list[Worker] = []
        self._turns = self._all_turns(seed, effort, most_bytes, threads)
        self.is_over = False

    def run(
        self,
        seconds: float = math.inf,
        ticks: float = math.inf,
        after_each_turn: Callable[[], None] = lambda: None,
    ) -> None:
        """Take turns until it is over, or at a limit. That of time also cuts a turn short."""
        deadline = perf_counter() + seconds
        alarm = threading.Timer(min(seconds, threading.TIMEOUT_MAX), self._is_halted.fill, [1])
        alarm.daemon = True
        alarm.start()
        try:
            while not self.is_over and self.ticks < ticks and perf_counter() < deadline:
                self.take_turn()
                after_each_turn()
        finally:
            alarm.cancel()
            alarm.join()
            self._is_halted.fill(0)

    def take_turn(self) -> None:
        next(self._turns, None)

    def _all_turns(
        self, seed: int | None, effort: Effort, most_bytes: float, threads: int
    ) -> Iterator[None]:
        yield from self._set_up(seed, effort, most_bytes, threads)
        first, *others = self._workers
        longest = _LONGEST_TURN_OF_A_TEAM if others else _LONGEST_TURN
        with ThreadPoolExecutor(threads) as pool:
            while min(worker.tree.bounds.min() for worker in self._workers) < self._cutoff:
                yield
                length = min(_SHORTEST_TURN + _TURN_BY_WORK_SO_FAR * first.work, longest)
                turns = [pool.submit(worker.take_turn, length) for worker in others]
                first.take_turn(length)
                for turn in turns:
                    turn.result()
                if others:
                    share_incumbent(self._workers)
                    deal_nodes(self._workers)
        self.is_over = True

    def _set_up(
        self, seed: int | None, effort: Effort, most_bytes: float, threads: int
    ) -> Iterator[None]:
        problem = self._problem
        assets = _distinct(problem, seed)
        holdings = None if problem.holdings is None else problem.holdings[assets]
        reduced = replace(problem, assets=problem.assets[:, assets], holdings=holdings)
        risk = Risk(problem.risk.loadings[:, assets], problem.risk.specific[assets])
        yield
        data, self._unit = yield from prepare(reduced, risk, effort)
        yield
        held = greedy_selection(data.gram, reduced.useful_holdings).astype(np.intp)
        for number in range(threads):
            progress = Progress(
                weights=np.zeros(reduced.size),
                objective=np.array([np.inf]),
                cutoff=np.array([data.ceiling]),
                target_gap=self._target_gap,
                work=np.zeros(1),
                work_in_vain=np.zeros(1),
                is_halted=self._is_halted,
            )
            tree = new_tree(data, most_bytes)
            self._workers.append(Worker(data, effort, progress, tree, held, number))
        plant_root(self._workers[0].tree, data)
        self._assets = assets
        self._ceiling = data.ceiling

    @property
    def _cutoff(self) -> float:
        return float(self._workers[0].progress.cutoff[0])

    @property
    def _least_bound(self) -> float:
        return min(least_bound(worker.tree) for worker in self._workers)

    @property
    def objective(self) -> float | None:
        found = self._workers[0].progress.objective[0] if self._workers else math.inf
        return float(found) * self._unit if found < math.inf else None

    @property
    def bound(self) -> float:
        """Whatever was closed had reached the cutoff, so only that much is known of it."""
        if not self._workers:
            return 0.0
        return max(0.0, min(self._least_bound, self._cutoff)) * self._unit

    @property
    def is_proved(self) -> bool:
        """Whether it is over, with the gap met or, without a portfolio, with no leaf in doubt."""
        if not self.is_over:
            return False
        if self.objective is None:
            return self._least_bound >= self._ceiling
        if self.objective <= self._problem.negligible:
            return True
        target = max(self._target_gap + _FINEST_GAP, GAP_SLACK)
        return self.objective - self.bound <= target * self.objective

    @property
    def weights(self) -> Floats:
        weights = np.zeros(self._problem.size)
        if self._workers:
            weights[self._assets] = self._workers[0].progress.weights
        return weights

    @property
    def nodes(self) -> int:
        return sum(int(worker.tree.nodes_visited[0]) for worker in self._workers)

    @property
    def ticks(self) -> float:
        """The work of all the threads together."""
        return sum(worker.work for worker in self._workers) / _WORK_A_TICK

    @property
    def share_of_swaps(self) -> float:
        on_swaps = sum(worker.work_on_swaps for worker in self._workers)
        return on_swaps / max(self.ticks * _WORK_A_TICK, 1.0)


def _distinct(problem: Problem, seed: int | None) -> Indices:
    """The assets in the seed's order, without exact twins if one can stand for both."""
    assets = np.arange(problem.size)
    can_stand_in = problem.max_weight == 1 and problem.holdings is None and not problem.shrinkage
    # Comparing whole columns is slow, and twins have equal sums.
    if can_stand_in and len(np.unique(problem.assets.sum(axis=0))) < problem.size:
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
        ExactSearch(Problem(np.eye(3), np.ones(3) / 3, k=2), gap=0, most_bytes=0).run()
