"""How far the reference solver overruns a time limit, wherever that falls.

    python -m benchmarks.stopping

The markets are simulated, and large enough that the limits fall in the set-up and at the root.
"""

from time import perf_counter

import numpy as np
from threadpoolctl import threadpool_limits

from instances.problem import Problem
from instances.search.exact.search import ExactSearch, compile_search

_LIMITS = (0.01, 0.03, 0.1, 0.3, 1.0, 2.0)
_CASES = [(900, 1000, 0.0), (2151, 145, 0.0), (2151, 145, 0.5)]
"""Stocks, days and shrinkage."""


def simulated(stocks: int, days: int, shrinkage: float) -> Problem:
    random = np.random.default_rng(0)
    assets = 0.01 * (random.standard_normal((days, 1)) + random.standard_normal((days, stocks)))
    index = assets @ random.dirichlet(np.ones(stocks))
    return Problem(assets, index, k=30, shrinkage=shrinkage)


def overrun(problem: Problem, limit: float) -> float:
    began = perf_counter()
    ExactSearch(problem, gap=0).run(limit)
    return perf_counter() - began - limit


if __name__ == "__main__":
    compile_search()
    with threadpool_limits(1):
        for stocks, days, shrinkage in _CASES:
            problem = simulated(stocks, days, shrinkage)
            _ = problem.risk  # It belongs to the instance.
            overruns = ", ".join(f"{overrun(problem, limit):.3f}" for limit in _LIMITS)
            print(f"{stocks} stocks, {days} days, shrinkage {shrinkage}: over by {overruns} s")
