"""Choosing assets under a limit on turnover, where few of today's holdings can be swapped."""

from collections.abc import Iterator
from itertools import product

import numpy as np

from instances.problem import Problem
from instances.search.heuristics.best_weights import Fit, least_squares, objective_gram
from instances.search.heuristics.swaps import LEAST_IMPROVEMENT
from instances.turnover import SLACK, least_trading
from trackbench.arrays import Floats, Indices

_STIFFNESS = 20.0
_LEAVERS_TRIED = 4
_ENTRANTS_TRIED = 3
_MOST_STEPS = 60


def selections_within_turnover(problem: Problem, holdings: Floats) -> Iterator[Indices]:
    """Yield ever better sets, from that of the least trading on. Each can keep the limit.

    They are ranked with an elastic band, so that the search can move toward a feasible one.
    """
    gram = objective_gram(problem)
    held = np.flatnonzero(least_trading(problem, holdings))
    yield held
    fit = least_squares(problem, gram, held, problem.min_weight, _STIFFNESS)
    for _ in range(_MOST_STEPS):
        if fit is None:
            return
        if fit := _first_improvement(problem, holdings, gram, fit):
            yield fit.held


def _first_improvement(problem: Problem, holdings: Floats, gram: Floats, fit: Fit) -> Fit | None:
    least_kept = 1 - (problem.turnover or 0.0) - SLACK
    for held in _neighbours(problem, gram, fit):
        if holdings[held].sum() >= least_kept:
            other = least_squares(problem, gram, held, problem.min_weight, _STIFFNESS)
            if other and other.objective < fit.objective * (1 - LEAST_IMPROVEMENT):
                return other
    return None


def _neighbours(problem: Problem, gram: Floats, fit: Fit) -> Iterator[Indices]:
    """Add an asset along which the objective falls steeply, or swap a light one for it."""
    slopes = fit.weights @ gram[fit.held] + fit.day_prices @ problem.excess
    steepness = (slopes - fit.weights @ slopes[fit.held]) / np.sqrt(gram.diagonal())
    steepness[fit.held] = np.inf
    outside = problem.size - len(fit.held)
    entrants = np.argsort(steepness, kind="stable")[: min(_ENTRANTS_TRIED, outside)]
    lightest = np.argsort(fit.weights.round(10), kind="stable")[:_LEAVERS_TRIED]
    if len(fit.held) < problem.most_held:
        for entrant in entrants:
            yield np.append(fit.held, entrant)
    for place, entrant in product(lightest, entrants):
        yield np.append(np.delete(fit.held, place), entrant)
    if problem.min_weight and len(fit.held) > problem.fewest_held:
        yield np.delete(fit.held, lightest[0])
