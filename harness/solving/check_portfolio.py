"""Checking a portfolio against the returns themselves. Neither the solver nor its file is asked."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from instances.portfolio import broken_rules
from instances.problem import Problem

_OBJECTIVE_TOLERANCE = 1e-5
"""As a share of the objective."""


@dataclass(frozen=True)
class Check:
    objective: float
    """Recomputed from the solution."""
    tolerance: float
    """How far from that the solver's own figure may lie."""
    faults: list[str]


def check_portfolio(problem: Problem, solution: Mapping[str, float]) -> Check:
    x = np.array([solution.get(f"x{number}", 0.0) for number in range(1, problem.size + 1)])
    objective = problem.objective(x)
    tolerance = _OBJECTIVE_TOLERANCE * objective + problem.negligible
    return Check(objective, tolerance, broken_rules(problem, x))
