"""The paper's model (section 3.1), stated in docplex.

minimise    (1/T) sum_t e_t^2,   where e_t = sum_i r_it x_i - R_t
subject to  -band <= e_t <= band,   sum x = 1,   sum z <= K,   0 <= x_i <= z_i

A limit t on the turnover from holdings h adds what is kept of each. The z makes it far stronger:

            keep_i <= x_i,   keep_i <= h_i z_i,   sum keep >= 1 - t

Under shrinkage the objective is x'Gx, where G = L'L + diag(specific). If the stocks outnumber the
days or the rows of L, a column y = Lx for each row keeps the objective diagonal, and its file
small.
"""

from itertools import pairwise
from typing import Any

import numpy as np
from docplex.mp.advmodel import AdvModel
from scipy import sparse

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

    if problem.holdings is not None and problem.turnover is not None:
        _limit_turnover(model, x, z, problem.holdings, problem.turnover)
    y = _factor_columns(model, x, problem, scale) if problem.has_factor_columns else []

    of_weights = _shrunk(problem) if problem.shrinkage else _mean_squared_error(problem)
    objective = _plus(of_weights, changes.vanishing_term)
    columns = [*x, *z][: len(objective.linear)]
    model.minimize(
        model.scal_prod(columns, (scale * objective.linear).tolist())
        + scale * objective.constant * one
    )
    _set_quadratic(model, scale * objective.matrix, squared=y)
    return model


def _limit_turnover(model: Any, x: list[Any], z: list[Any], holdings: Floats, limit: float) -> None:
    kept = []
    for i in np.flatnonzero(holdings):
        holding = float(holdings[i])
        keep = model.continuous_var(ub=holding, name=f"keep{i + 1}")
        model.add_constraint(keep <= x[i], f"within{i + 1}")
        if z:
            model.add_constraint(keep <= holding * z[i], f"stays{i + 1}")
        kept.append(keep)
    if kept:  # Without any, the limit must be 1, or it would have been refused.
        model.add_constraint(model.sum_vars(kept) >= 1 - limit, "turnover")


def _factor_columns(model: Any, x: list[Any], problem: Problem, scale: float) -> list[Any]:
    """They carry the scale, so that a solver's tolerance on their rows is small beside them."""
    loadings = np.sqrt(scale) * problem.risk.loadings
    numbers = range(1, len(loadings) + 1)
    y: list[Any] = model.continuous_var_list(numbers, lb=-model.infinity, name=lambda j: f"y{j}")
    coefficients = np.hstack([loadings, -np.eye(len(y))]).tolist()
    rows = model.matrix_constraints(coefficients, [*x, *y], [0.0] * len(y), "eq")
    model.add_constraints(rows, [f"factor{j}" for j in numbers])
    return y


def _set_quadratic(model: Any, matrix: Floats | sparse.csr_array, squared: list[Any]) -> None:
    """Give CPLEX the matrix of the first columns, and the squares of some later ones.

    docplex would spend minutes on the matrix of a whole index, so it is left out of this.
    """
    doubled = sparse.csr_array(2 * matrix)  # CPLEX minimises half of x'Qx.
    doubled.eliminate_zeros()
    doubled.sort_indices()
    numbers = np.array(range(doubled.shape[0]), dtype=object)  # So that each is stored once.
    rows: list[list[list[Any]]] = [[[], []] for _ in range(model.number_of_variables)]
    for row, (first, end) in enumerate(pairwise(doubled.indptr)):
        rows[row] = [numbers[doubled.indices[first:end]].tolist(), doubled.data[first:end].tolist()]
    for column in squared:
        rows[column.index] = [[column.index], [2.0]]
    if doubled.nnz or squared:
        model.get_cplex().objective.set_quadratic(rows)


def band_row_names(problem: Problem) -> list[str]:
    days = range(1, problem.days + 1) if problem.band is not None else []
    return [f"{side}{day}" for side in ("top", "bottom") for day in days]


def start_values(problem: Problem, changes: Changes) -> dict[str, float]:
    if changes.start is None:
        return {}
    return {f"z{i + 1}": float(i in changes.start) for i in range(problem.size)}


def _mean_squared_error(problem: Problem) -> Quadratic:
    """(1/T) sum_t e_t^2 = x' (r'r/T) x - 2 (R'r/T) x + R'R/T."""
    n = problem.size
    moments = second_moments(np.column_stack([problem.assets, problem.index]))
    return Quadratic(_safely_convex(moments[:n, :n]), -2 * moments[n, :n], float(moments[n, n]))


def _shrunk(problem: Problem) -> Quadratic:
    """x'Gx or, where the factors have columns, only the part of it that those leave."""
    risk = problem.risk
    matrix: Floats | sparse.csr_array = sparse.diags_array(risk.specific, format="csr")
    if not problem.has_factor_columns:
        common = len(risk.loadings) * second_moments(risk.loadings)
        matrix = _safely_convex(common + np.diag(risk.specific))
    return Quadratic(matrix, np.zeros(problem.size), 0.0)


def _plus(of_weights: Quadratic, extra: Quadratic | None) -> Quadratic:
    """Add a formulation's term, which is of x and z."""
    if extra is None:
        return of_weights
    n = len(of_weights.linear)
    padded = sparse.block_diag([of_weights.matrix, sparse.csr_array((n, n))], format="csr")
    return Quadratic(
        sparse.csr_array(padded) + extra.matrix,
        np.pad(of_weights.linear, (0, n)) + extra.linear,
        of_weights.constant + extra.constant,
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
