"""The tightest band at which a window has a portfolio."""

import math
from bisect import bisect_left
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from instances.problem import Problem
from instances.search.heuristics.best_weights import (
    best_fit,
    gram_matrix,
    least_worst_error,
    worth_holding,
)
from instances.search.heuristics.swaps import descend, free_weights, greedy_selection, kicked
from instances.search.heuristics.trading import selections_within_turnover
from instances.turnover import SLACK
from trackbench.arrays import Floats, Indices

_ROUNDS = 80
_STEPS_A_ROUND = 10
_NO_WEIGHT = 1e-10
_WIDE_LIMIT = 0.8
"""If more must be kept, a search that knows nothing of the holdings seldom finds a set that can."""


@dataclass(frozen=True)
class Band:
    width: float | None
    lower_bound: float | None = None
    """The least multiple of the grid that the min-max LP, which ignores K, leaves possible."""

    @property
    def proved(self) -> bool | None:
        return None if self.lower_bound is None else self.width == self.lower_bound


def tightest_band(problem: Problem, grid: float) -> Band:
    """The least multiple of `grid` at which a search of fixed length finds a portfolio."""

    def multiples(width: float) -> int:
        return max(1, math.ceil(width / grid - 1e-7))

    def width_of(count: int) -> float:
        return round(count * grid, 12)

    everything = np.arange(problem.size)
    bound, weights = least_worst_error(problem, everything, 0.0)
    lowest = multiples(bound)
    if problem.holdings is not None:
        sets = selections_for_band(problem, problem.holdings)
        width = min(least_worst_error(problem, held, problem.min_weight)[0] for held in sets)
        return Band(width_of(multiples(width)), width_of(lowest))
    heaviest = worth_holding(problem, everything, weights)
    first_width, _ = least_worst_error(problem, heaviest, problem.min_weight)
    best = multiples(first_width)
    if best > lowest:
        gram = gram_matrix(problem.excess)
        for held in selections_for_worst_days(problem):
            best = _least_feasible(problem, gram, held, range(lowest, best), grid)
            if best == lowest:
                break
    return Band(width_of(best), width_of(lowest))


def selections_for_band(problem: Problem, holdings: Floats) -> Iterator[Indices]:
    """Yield the sets by which the tightest band is chosen under a limit on turnover."""
    plain = replace(problem, band=None, shrinkage=0.0)
    yield from selections_within_turnover(plain, holdings)
    # A wide limit may admit the sets by which the band is chosen without one.
    least_kept = 1 - (problem.turnover or 0.0) - SLACK
    without_limit = replace(plain, holdings=None, turnover=None)
    if least_kept < _WIDE_LIMIT:
        sets = {tuple(np.sort(held)): None for held in selections_for_worst_days(without_limit)}
        yield from (held for held in map(np.array, sets) if holdings[held].sum() >= least_kept)
    # From the min-max LP over all the assets, drop the lightest until K is kept.
    held = np.arange(problem.size)
    width, weights = least_worst_error(plain, held, 0.0)
    while width < np.inf and np.count_nonzero(weights > _NO_WEIGHT) > problem.most_held:
        count = int(np.count_nonzero(weights > _NO_WEIGHT))
        dropped = max((count - problem.most_held) // 3, 1)
        held = held[np.argsort(-weights.round(10), kind="stable")[: count - dropped]]
        width, weights = least_worst_error(plain, held, 0.0)
    yield worth_holding(problem, held, weights)


def _least_feasible(
    problem: Problem, gram: Floats, held: Indices, undecided: range, grid: float
) -> int:
    """The least of the undecided multiples that `held` can meet, or the end of their range."""

    def fits(count: int) -> bool:
        return best_fit(replace(problem, band=count * grid), gram, held) is not None

    # Most selections improve on nothing, which the widest of those bands shows in one solve.
    if not fits(undecided[-1]):
        return undecided.stop
    return undecided.start + bisect_left(undecided[:-1], True, key=fits)


def selections_for_worst_days(problem: Problem) -> Iterator[Indices]:
    """Yield a set of assets each round, by least squares reweighted toward the worst days."""
    random = np.random.RandomState(0)
    gram = gram_matrix(problem.excess)
    held = descend(gram, greedy_selection(gram, problem.useful_holdings), most_swaps=50)
    day_weights = np.ones(problem.days)
    for _ in range(_ROUNDS):
        best = held
        least_cost = np.inf
        for _ in range(_STEPS_A_ROUND):
            gram = gram_matrix(problem.excess, day_weights)
            held = descend(gram, held, most_swaps=2)
            errors = np.abs(problem.excess[:, held] @ free_weights(gram, held))
            typical_error = math.sqrt(day_weights @ errors**2 / problem.days) + 1e-15
            cost = errors.max() + typical_error
            if cost < least_cost:
                best = held
                least_cost = cost
            day_weights = day_weights * (errors / typical_error + 0.5)
            # Rounding stops the last-bit differences between BLAS kernels from growing.
            day_weights = (day_weights / day_weights.mean()).round(3) + 0.01
        yield best
        held = kicked(held, problem.size, random, strength=3)
        day_weights = np.sqrt(day_weights) / np.sqrt(day_weights).mean()
