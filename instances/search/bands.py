"""The tightest band at which a window has a portfolio."""

import math
from bisect import bisect_left
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from instances.problem import Problem
from instances.search.fitting import best_fit, gram_matrix, least_worst_error, worth_holding
from instances.search.swaps import descend, free_weights, greedy_selection, kicked
from trackbench.arrays import Floats, Indices

ROUNDS, _STEPS_PER_ROUND = 80, 10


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
    rounded = worth_holding(problem, everything, weights)
    best = multiples(least_worst_error(problem, rounded, problem.min_weight)[0])
    if best > lowest:
        gram = gram_matrix(problem.excess)
        for held in selections_for_worst_days(problem, ROUNDS):
            best = _least_feasible(problem, gram, held, range(lowest, best), grid)
            if best == lowest:
                break
    return Band(width_of(best), width_of(lowest))


def _least_feasible(
    problem: Problem, gram: Floats, held: Indices, open_: range, grid: float
) -> int:
    """The least multiple in `open_` that `held` can meet, or the end of the range."""

    def fits(count: int) -> bool:
        return best_fit(replace(problem, band=count * grid), gram, held) is not None

    # Most selections improve on nothing, which the widest open band shows in one solve.
    if not fits(open_[-1]):
        return open_.stop
    return open_.start + bisect_left(open_[:-1], True, key=fits)


def selections_for_worst_days(problem: Problem, rounds: int) -> Iterator[Indices]:
    """Yield a set of assets a round, chosen by least squares reweighted toward the worst days."""
    random = np.random.RandomState(0)
    gram = gram_matrix(problem.excess)
    count = min(problem.most_held, max(problem.days, problem.fewest_held))
    held = descend(gram, greedy_selection(gram, count), most_swaps=50)
    emphasis = np.ones(problem.days)
    for _ in range(rounds):
        best, least = held, np.inf
        for _ in range(_STEPS_PER_ROUND):
            gram = gram_matrix(problem.excess, emphasis)
            held = descend(gram, held, most_swaps=2)
            errors = np.abs(problem.excess[:, held] @ free_weights(gram, held))
            typical = math.sqrt(emphasis @ errors**2 / problem.days) + 1e-15
            if (merit := errors.max() + typical) < least:
                best, least = held, merit
            emphasis = emphasis * (errors / typical + 0.5)
            # Rounding stops the last-bit differences between BLAS kernels from growing.
            emphasis = (emphasis / emphasis.mean()).round(3) + 0.01
        yield best
        held = kicked(held, problem.size, random, strength=3)
        emphasis = np.sqrt(emphasis) / np.sqrt(emphasis).mean()
