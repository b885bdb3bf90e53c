"""A good feasible portfolio, found by local search, for the solver to start from."""

import numpy as np

from instances.problem import Problem
from instances.search.bands import ROUNDS, selections_for_worst_days
from instances.search.fitting import Fit, best_fit, gram_matrix, least_squares
from instances.search.swaps import (
    descend,
    free_weights,
    greedy_selection,
    kicked,
    swap_scores,
    swapped,
)
from trackbench.arrays import Indices

_STEPS_PER_ROUND = 6
_SWAPS_TRIED = 20
_STIFFNESS = 20.0
_WORTH_POLISHING = 1.1
_EFFORT = 2500
_MOST_ROUNDS = 400


def starting_portfolio(problem: Problem, lower_bound: float) -> Fit | None:
    """Search for more rounds the further the best portfolio is from `lower_bound`."""
    search = _Search(problem)
    for rounds in range(1, _MOST_ROUNDS + 1):
        search.explore()
        if search.best is None and rounds == 10:
            search.seek_feasibility()
        gap = 1 - lower_bound / search.best.objective if search.best else 0.15
        is_exhausted = rounds > 20 + search.sets_tried
        if is_exhausted or rounds >= 2 + _EFFORT * max(gap - 0.03, 0) ** 2:
            break
    return search.best


class _Search:
    """Iterated swaps on least squares, with the days that break the band weighed more."""

    def __init__(self, problem: Problem) -> None:
        self.best: Fit | None = None
        self._problem, self._gram = problem, gram_matrix(problem.excess)
        self._random = np.random.RandomState(0)
        self._tried: set[frozenset[int]] = set()
        count = min(problem.most_held, max(problem.days, problem.fewest_held))
        self._held = greedy_selection(self._gram, count)
        self._emphasis = np.ones(problem.days)

    @property
    def sets_tried(self) -> int:
        return len(self._tried)

    def explore(self) -> None:
        problem, held = self._problem, self._held
        if problem.band is None:
            self._consider(held := descend(self._gram, held, most_swaps=50))
        else:
            for _ in range(_STEPS_PER_ROUND):
                held = self._step(held, problem.band)
        restart = self.best is not None and self._random.random_sample() < 0.3
        origin = (
            self.best.held if self.best and restart and len(self.best.held) == len(held) else held
        )
        self._held = kicked(origin, problem.size, self._random, self._random.randint(2, 6))

    def _step(self, held: Indices, band: float) -> Indices:
        gram = gram_matrix(self._problem.excess, self._emphasis)
        held = descend(gram, held, most_swaps=4)
        errors = np.abs(self._problem.excess[:, held] @ free_weights(gram, held))
        # Emphasis above 1 is a multiplier on e_t^2 <= band^2, so this bounds the set from below.
        bound = np.mean(self._emphasis * errors**2 - (self._emphasis - 1) * band**2)
        if self._is_promising(bound, 1.0):
            self._consider(held)
        # Rounding stops the last-bit differences between BLAS kernels from growing.
        emphasis = self._emphasis * (0.3 + 0.7 * errors / band) ** 2
        self._emphasis = np.clip(emphasis, 1, 1000).round(3)
        return held

    def seek_feasibility(self) -> None:
        """Repeat the search that chose the tightest band, which may admit very few portfolios."""
        for held in selections_for_worst_days(self._problem, ROUNDS):
            self._consider(held)
            if self.best:
                return

    def _elastic_fit(self, held: Indices) -> Fit | None:
        """Fit a new set with an elastic band, which ranks infeasible sets too. Keep it if best."""
        if (key := frozenset(held.tolist())) in self._tried:
            return None
        self._tried.add(key)
        elastic = least_squares(self._problem, self._gram, held, 0.0, _STIFFNESS)
        if elastic and self._is_promising(elastic.objective, 1.0):
            fit = best_fit(self._problem, self._gram, held)
            if fit and self._is_promising(fit.objective, 1 - 1e-6):
                self.best = fit
        return elastic

    def _is_promising(self, objective: float, ratio: float) -> bool:
        return self.best is None or objective < ratio * self.best.objective

    def _consider(self, held: Indices) -> None:
        fit = self._elastic_fit(held)
        while fit and self._is_promising(fit.objective, _WORTH_POLISHING):
            fit = self._improve(fit)

    def _improve(self, fit: Fit) -> Fit | None:
        """Try the swaps that the band's multipliers leave most promising."""
        problem, prices = self._problem, fit.day_prices
        priced = problem.excess.T @ prices - (problem.band or 0) * np.abs(prices).sum()
        score, scores = swap_scores(self._gram, fit.held, 1 - priced / fit.objective)
        for position in np.argsort(-scores, axis=None)[:_SWAPS_TRIED]:
            if scores.flat[position] <= score * (1 + 1e-6):
                break
            other = self._elastic_fit(swapped(fit.held, int(position), problem.size))
            if other and other.objective < fit.objective * (1 - 1e-6):
                return other
        return None
