"""Optima by trying every set of assets, with none of the search's code, and problems to try."""

import itertools

import numpy as np
from scipy.optimize import nnls

from instances.problem import Problem
from instances.search.exact.effort import Effort
from instances.search.exact.search import ExactSearch
from tests.support import least_band

NO_SHORTCUTS = Effort(cheap_enumeration=0.0, first_swaps=0.0, swaps=0.0, blind_swaps=0.0)
"""Enumeration or swaps would find a small problem's optimum at once, and hide a false bound."""


def ended(problem, gap=1e-7, **options):
    search = ExactSearch(problem, gap, **options)
    search.run()
    return search


def finished(problem, gap=1e-7, **options):
    search = ended(problem, gap, **options)
    assert search.is_proved
    return search


def least_error(excess):
    """The best mean square of weights that sum to 1, whatever the columns' sizes.

    Non-negative least squares on [E; 1'] gives the best weights times a factor, since the objective
    is homogeneous.
    """
    lengths = np.linalg.norm(excess, axis=0)
    budget = lengths.min() / lengths
    target = np.r_[np.zeros(len(excess)), 1.0]
    weights = nnls(np.vstack([excess / lengths, budget]), target)[0] / lengths
    return np.mean((excess @ weights / weights.sum()) ** 2)


def enumerated_without_limits(problem):
    sets = itertools.combinations(range(problem.size), problem.most_held)
    return min(least_error(problem.excess[:, list(held)]) for held in sets)


def market(seed, size, days):
    random = np.random.default_rng(seed)
    factors = random.standard_normal((days, 2)) @ random.uniform(0.3, 1.2, (2, size))
    own = random.standard_normal((days, size)) * random.uniform(0.4, 1.6, size)
    assets = 0.01 * (factors + own)
    index = assets @ random.dirichlet(np.ones(size)) + 0.001 * random.standard_normal(days)
    return assets, index


def middling_problem(seed):
    """Of 14 to 21 assets: enough for the bounds to rule assets in and out."""
    random = np.random.default_rng([1, seed])
    size, k = int(random.integers(14, 22)), int(random.integers(3, 9))
    assets, index = market(seed, size, int(random.integers(size + 2, 60)))
    limits = [{}, {"min_weight": 0.7 / k}, {"min_weight": 0.5 / k, "max_weight": 1.5 / k}]
    band = random.choice([None, 2.5 * least_band(assets, index)], p=[0.7, 0.3])
    return Problem(assets, index, k, band, **limits[seed % 3])
