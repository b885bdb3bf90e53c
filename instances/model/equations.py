"""The paper's model (section 3.1), stated in docplex.

minimise    (1/T) sum_t e_t^2,   where e_t = sum_i r_it x_i - R_t
subject to  -band <= e_t <= band,   sum x = 1,   sum z <= K,   0 <= x_i <= z_i
"""

from typing import Any

import numpy as np
from docplex.mp.advmodel import AdvModel

from instances.model.formulations.changes import Changes, Quadratic
from instances.problem import Problem, second_moments
from trackbench.arrays import Floats


def tracking_model(problem: Problem, changes: Changes, scale: float) -> Any:
    band = problem.band
    model = AdvModel(checker="off")
    # Writers rename every column if one name is illegal (BRK-B, 3M), so tickers stay out.
    numbers = range(1, problem.size + 1)
    x = model.continuous_var_list(numbers, ub=problem.max_weight, name=lambda i: f"x{i}")
    z = model.binary_var_list(numbers if problem.has_binaries else [], name=lambda i: f"z{i}")
    # Gurobi takes a bare constant in an LP file for a variable, and the gap depends on it.
    one = model.continuous_var(lb=1, ub=1, name="one")

    if band is not None:
        returns = problem.assets.tolist()
        rows = model.matrix_constraints(returns, x, (problem.index + band).tolist(), "le")
        rows += model.matrix_constraints(returns, x, (problem.index - band).tolist(), "ge")
        model.add_constraints(rows, band_row_names(problem))
    model.add_constraint(model.sum_vars(x) == 1, "budget")
    if problem.k is not None:
        held = model.sum_vars(z)
        k = min(problem.k, problem.size)
        model.add_constraint(held == k if changes.exactly_k else held <= k, "cardinality")
    if z:
        links = [x_i <= problem.max_weight * z_i for x_i, z_i in zip(x, z, strict=True)]
        model.add_constraints(links, [f"link{i}" for i in numbers])
    if problem.min_weight:
        floors = [x_i >= problem.min_weight * z_i for x_i, z_i in zip(x, z, strict=True)]
        model.add_constraints(floors, [f"least{i}" for i in numbers])

    objective = _mean_squared_error(problem, changes.vanishing_term)
    columns = [*x, *z][: len(objective.linear)]
    model.minimize(
        model.quad_matrix_sum((scale * objective.matrix).tolist(), columns, symmetric=True)
        + model.scal_prod(columns, (scale * objective.linear).tolist())
        + scale * objective.constant * one
    )
    return model


def band_row_names(problem: Problem) -> list[str]:
    days = range(1, problem.days + 1) if problem.band is not None else []
    return [f"{side}{day}" for side in ("top", "bottom") for day in days]


def start_values(problem: Problem, changes: Changes) -> dict[str, float]:
    if changes.start is None:
        return {}
    return {f"z{i + 1}": float(i in changes.start) for i in range(problem.size)}


def _mean_squared_error(problem: Problem, extra: Quadratic | None) -> Quadratic:
    """(1/T) sum_t e_t^2 = x' (r'r/T) x - 2 (R'r/T) x + R'R/T, plus a formulation's term."""
    n = problem.size
    moments = second_moments(np.column_stack([problem.assets, problem.index]))
    matrix = _safely_convex(moments[:n, :n])
    linear = -2 * moments[n, :n]
    constant = float(moments[n, n])
    if extra is None:
        return Quadratic(matrix, linear, constant)
    return Quadratic(
        np.pad(matrix, (0, n)) + extra.matrix,
        np.pad(linear, (0, n)) + extra.linear,
        constant + extra.constant,
    )


def _safely_convex(matrix: Floats) -> Floats:
    """Even at 15 digits, rounding makes a large singular matrix indefinite, which CPLEX refuses.

    A singular one therefore has its diagonal raised by one part in 1e11.
    """
    diagonal = np.diag(matrix.diagonal())
    try:
        np.linalg.cholesky(matrix - 1e-9 * diagonal)
    except np.linalg.LinAlgError:
        return matrix + 1e-11 * diagonal
    return matrix
