"""A good feasible portfolio, found by local search, for the solver to start from."""

import math
from time import perf_counter

import numpy as np

from instances.problem import Problem
from instances.search.heuristics.bands import selections_for_band, selections_for_worst_days
from instances.search.heuristics.best_weights import Fit, best_fit, least_squares, objective_gram
from instances.search.heuristics.swaps import (
    LEAST_IMPROVEMENT,
    descend,
    free_weights,
    greedy_selection,
    kicked,
    swap_scores,
    swapped,
)
from instances.search.heuristics.trading import selections_within_turnover
from trackbench.arrays import Floats, Indices

_STEPS_A_ROUND = 6
_SWAPS_TRIED = 20
_STIFFNESS = 20.0
_WORTH_POLISHING = 1.1
"""A set is polished if its objective is within this factor of the best."""
_CHANCE_OF_RESTART = 0.3

_MOST_ROUNDS = 400
_ROUNDS_BEFORE_SEEKING_FEASIBILITY = 10
_ROUNDS_BY_SQUARED_GAP = 2500
_GAP_NOT_WORTH_A_SEARCH = 0.03
_GAP_WITHOUT_PORTFOLIO = 0.15


def starting_portfolio(
    problem: Problem,
    lower_bound: float,
    deadline: float = math.inf,
    most_rounds: int = _MOST_ROUNDS,
) -> Fit | None:
    """Search for more rounds the further the best portfolio is from `lower_bound`.

    At `deadline`, a reading of `perf_counter`, it stops with the best so far.
    """
    if problem.holdings is not None:
        return _within_turnover(problem, problem.holdings, deadline)
    search = _Search(problem, deadline)
    for rounds in range(1, most_rounds + 1):
        search.explore()
        if search.best is None and rounds == _ROUNDS_BEFORE_SEEKING_FEASIBILITY:
            search.seek_feasibility()
        gap = 1 - lower_bound / search.best.objective if search.best else _GAP_WITHOUT_PORTFOLIO
        deserved = 2 + _ROUNDS_BY_SQUARED_GAP * max(gap - _GAP_NOT_WORTH_A_SEARCH, 0) ** 2
        finds_nothing_new = rounds > 20 + search.sets_tried
        if finds_nothing_new or rounds >= deserved or perf_counter() >= deadline:
            break
    return search.best


def _within_turnover(problem: Problem, holdings: Floats, deadline: float) -> Fit | None:
    gram = objective_gram(problem)
    best = None
    # The tightest band may admit very few portfolios, so the search that chose it is the fallback.
    for selections in (selections_within_turnover, selections_for_band):
        for held in selections(problem, holdings):
            fit = least_squares(problem, gram, held, problem.min_weight)
            if fit and (best is None or fit.objective < best.objective):
                best = fit
            if perf_counter() >= deadline:
                return best
        if best or problem.band is None:
            break
    return best


class _Search:
    """Iterated swaps on least squares, with the days that break the band weighed more."""

    def __init__(self, problem: Problem, deadline: float) -> None:
        self.best: Fit | None = None
        self._problem = problem
        self._deadline = deadline
        self._gram = objective_gram(problem)
        self._random = np.random.RandomState(0)
        self._tried: set[frozenset[int]] = set()
        self._held = greedy_selection(self._gram, problem.useful_holdings)
        self._day_weights = np.ones(problem.days)

    @property
    def sets_tried(self) -> int:
        return len(self._tried)

    def explore(self) -> None:
        """Descend from the current set, and then kick it, or the best one, for the next round."""
        problem = self._problem
        held = self._held
        if problem.band is None:
            held = descend(self._gram, held, most_swaps=50)
            self._consider(held)
        else:
            for _ in range(_STEPS_A_ROUND):
                held = self._reweighted_descent(held, problem.band)
        restarts = self.best is not None and self._random.random_sample() < _CHANCE_OF_RESTART
        if self.best and restarts and len(self.best.held) == len(held):
            held = self.best.held
        self._held = kicked(held, problem.size, self._random, self._random.randint(2, 6))

    def _reweighted_descent(self, held: Indices, band: float) -> Indices:
        weights = self._day_weights
        gram = objective_gram(self._problem, weights)
        held = descend(gram, held, most_swaps=4)
        x = free_weights(gram, held)
        errors = np.abs(self._problem.excess[:, held] @ x)
        # A weight above 1 is a multiplier on e_t^2 <= band^2, so this bounds the set from below.
        bound = np.mean(weights * errors**2 - (weights - 1) * band**2)
        if self._problem.shrinkage:
            bound = x @ gram[np.ix_(held, held)] @ x - np.mean(weights - 1) * band**2
        if self._is_below_best(bound):
            self._consider(held)
        growth = (0.3 + 0.7 * errors / band) ** 2  # It is 1 on a day at the band's edge.
        # Rounding stops the last-bit differences between BLAS kernels from growing.
        self._day_weights = np.clip(weights * growth, 1, 1000).round(3)
        return held

    def seek_feasibility(self) -> None:
        """Repeat the search that chose the tightest band, which may admit very few portfolios."""
        for held in selections_for_worst_days(self._problem):
            self._consider(held)
            if self.best or perf_counter() >= self._deadline:
                return

    def _elastic_fit(self, held: Indices) -> Fit | None:
        """Fit a new set with an elastic band, which ranks infeasible sets too. Keep it if best."""
        key = frozenset(held.tolist())
        is_too_late = len(self._tried) > 0 and perf_counter() >= self._deadline
        if key in self._tried or is_too_late:
            return None
        self._tried.add(key)
        elastic = least_squares(self._problem, self._gram, held, 0.0, _STIFFNESS)
        if elastic and self._is_below_best(elastic.objective):
            fit = best_fit(self._problem, self._gram, held)
            if fit and self._is_below_best(fit.objective, times=1 - LEAST_IMPROVEMENT):
                self.best = fit
        return elastic

    def _is_below_best(self, objective: float, times: float = 1.0) -> bool:
        return self.best is None or objective < times * self.best.objective

    def _consider(self, held: Indices) -> None:
        fit = self._elastic_fit(held)
        while fit and self._is_below_best(fit.objective, times=_WORTH_POLISHING):
            fit = self._improve(fit)

    def _improve(self, fit: Fit) -> Fit | None:
        """Try the swaps that the band's multipliers leave most promising."""
        problem = self._problem
        prices = fit.day_prices
        charges = problem.excess.T @ prices - (problem.band or 0) * np.abs(prices).sum()
        score, scores = swap_scores(self._gram, fit.held, 1 - charges / fit.objective)
        for position in np.argsort(-scores, axis=None)[:_SWAPS_TRIED]:
            if scores.flat[position] <= score * (1 + LEAST_IMPROVEMENT):
                break
            other = self._elastic_fit(swapped(fit.held, int(position), problem.size))
            if other and other.objective < fit.objective * (1 - LEAST_IMPROVEMENT):
                return other
        return None
