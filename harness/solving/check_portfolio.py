"""Checking a portfolio against the returns themselves. Neither the solver nor its file is asked."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from instances.problem import Problem

TOLERANCE = 2e-6
"""On a weight or a daily error: solvers' 1e-6 on a row, and as much again on a binary."""


@dataclass(frozen=True)
class Check:
    objective: float
    """Recomputed from the solution."""
    tolerance: float
    """How far from that the solver's own figure may lie."""
    faults: list[str]


def check_portfolio(problem: Problem, solution: Mapping[str, float]) -> Check:
    x = np.array([solution.get(f"x{number}", 0.0) for number in range(1, problem.size + 1)])
    errors = problem.errors(x)
    held = x[x > TOLERANCE]  # From x: a z that the solver counts as zero can still carry weight.
    worst = float(np.abs(errors).max())
    faults = []
    if not abs(x.sum() - 1) <= TOLERANCE:
        faults.append(f"the weights sum to {x.sum():.8f}")
    if x.min() < -TOLERANCE:
        faults.append(f"a weight is {x.min():.3g}")
    if problem.k is not None and len(held) > problem.k:
        faults.append(f"{len(held)} assets are held, and K is {problem.k}")
    if problem.band is not None and worst > problem.band + TOLERANCE:
        faults.append(f"a day's error is {worst:.7f}, and the band is {problem.band:g}")
    if (held < problem.min_weight - TOLERANCE).any() or x.max() > problem.max_weight + TOLERANCE:
        faults.append(f"a weight is outside {problem.min_weight:g} to {problem.max_weight:g}")
    objective = float(np.mean(errors**2))
    # The file states a small number as the difference of terms the size of the returns' squares.
    return Check(objective, 1e-5 * objective + 1e-8 * float(np.mean(problem.assets**2)), faults)
