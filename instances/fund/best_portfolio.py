"""Solving one problem here and now: by the exact search, else by CPLEX, else by a local search."""

import math
from dataclasses import dataclass
from importlib.util import find_spec
from time import perf_counter
from typing import Any, Literal

import numpy as np

from instances.model.formulations import lifted
from instances.model.writing import objective_scale
from instances.portfolio import broken_rules
from instances.problem import Problem
from instances.search.heuristics.start import starting_portfolio
from trackbench.arrays import Floats
from trackbench.records import GAP_SLACK

_BEYOND_THE_LICENCE = 1016
"""CPLEX's error code."""
_NO_WEIGHT = 1e-7
"""CPLEX's tolerance on a binary. So much weight can stay on a stock that is not held."""
_SHARE_FOR_PREPARING = 0.5
_ROUNDS_OF_LAST_RESORT = 30


@dataclass(frozen=True)
class Allowance:
    """When to stop. A limit in ticks gives the same portfolio however busy the machine is."""

    gap: float
    seconds: float = math.inf
    ticks: float = math.inf


@dataclass(frozen=True)
class Found:
    weights: Floats | None
    """They have passed the check."""
    bound: float
    """It is infinite if there is no portfolio, and 0 if nothing is known."""
    solver: Literal["reference", "cplex", "local search"]

    def gap(self, problem: Problem) -> float:
        if self.weights is None:
            return 1.0
        objective = problem.objective(self.weights)
        return max(1 - self.bound / objective, 0.0) if objective > problem.negligible else 0.0

    def is_within(self, gap: float, problem: Problem) -> bool:
        return self.gap(problem) <= gap + GAP_SLACK


def has_exact_search() -> bool:
    try:
        return find_spec("numba") is not None
    except ValueError:  # It is barred, by None in sys.modules.
        return False


def get_ready() -> None:
    """Compile the exact search now, so that no limit is spent on that."""
    if has_exact_search():
        from instances.search.exact.search import compile_search

        compile_search()


def best_portfolio(problem: Problem, allowance: Allowance) -> Found:
    get_ready()
    solve = _by_exact_search if has_exact_search() else _by_cplex
    found = solve(problem, allowance)
    if _is_sound(problem, found.weights) or found.bound == math.inf:
        return found
    # The solver has no portfolio yet. Under the tightest band this finds one, as it repeats the
    # search that chose that band.
    start = starting_portfolio(problem, 0.0, most_rounds=_ROUNDS_OF_LAST_RESORT)
    weights = start.portfolio(problem.size) if start else None
    return Found(weights if _is_sound(problem, weights) else None, found.bound, "local search")


def _is_sound(problem: Problem, weights: Floats | None) -> bool:
    return weights is not None and not broken_rules(problem, weights)


def _by_exact_search(problem: Problem, allowance: Allowance) -> Found:
    from instances.search.exact.search import ExactSearch

    search = ExactSearch(problem, allowance.gap)
    search.run(allowance.seconds, allowance.ticks)
    if search.objective is None:
        return Found(None, math.inf if search.is_proved else search.bound, "reference")
    return Found(search.weights, search.bound, "reference")


def _by_cplex(problem: Problem, allowance: Allowance) -> Found:
    """It solves the lifted form, as the shipped experiment `fastest_no_band` does."""
    # Imported late: docplex takes seconds.
    from cplex.exceptions import CplexSolverError

    from instances.model.equations import start_values, tracking_model

    began = perf_counter()
    changes = lifted.prepare(problem, began + _SHARE_FOR_PREPARING * allowance.seconds)
    scale = objective_scale(problem)
    with tracking_model(problem, changes, scale) as model:
        solver = model.get_cplex()
        _set_parameters(solver, allowance, seconds_spent=perf_counter() - began)
        if start := start_values(problem, changes):
            effort = solver.MIP_starts.effort_level.solve_fixed
            solver.MIP_starts.add([list(start), list(start.values())], effort)
        try:
            solver.solve()
        except CplexSolverError as error:
            if error.args[2] != _BEYOND_THE_LICENCE:
                raise
            return Found(changes.portfolio, 0.0, "local search")
        weights, bound = _weights_and_bound(solver.solution, problem)
    return Found(changes.portfolio if weights is None else weights, bound / scale, "cplex")


def _set_parameters(solver: Any, allowance: Allowance, seconds_spent: float) -> None:
    for silence in (solver.set_log_stream, solver.set_results_stream, solver.set_error_stream):
        silence(None)
    solver.set_warning_stream(None)
    parameters = solver.parameters
    parameters.threads.set(1)
    parameters.timelimit.set(min(max(allowance.seconds - seconds_spent, 0.0), 1e75))
    parameters.dettimelimit.set(min(allowance.ticks, 1e75))
    parameters.mip.tolerances.mipgap.set(allowance.gap)
    parameters.mip.tolerances.absmipgap.set(0)
    parameters.mip.tolerances.integrality.set(_NO_WEIGHT)
    parameters.mip.limits.cutpasses.set(-1)
    parameters.preprocessing.qtolin.set(0)  # Linearising its products would undo the lifted form.
    parameters.qpmethod.set(parameters.qpmethod.values.dual)  # The barrier leaves no weight at 0.


def _weights_and_bound(solution: Any, problem: Problem) -> tuple[Floats | None, float]:
    status = solution.get_status()
    if status in (solution.status.infeasible, solution.status.MIP_infeasible):
        return None, math.inf
    bound = 0.0
    if problem.has_binaries:
        bound = max(solution.MIP.get_best_objective(), 0.0)
    elif status == solution.status.optimal:
        bound = solution.get_objective_value()
    if not solution.is_primal_feasible():
        return None, bound
    weights = np.array(list(solution.get_values()))[: problem.size]
    weights[weights * problem.scales <= _NO_WEIGHT] = 0
    return weights / weights.sum(), bound
