"""The lifted perspective form, with lazy band rows and a heuristic start.

Each d_i x_i^2 of the objective becomes d_i [(x_i - t_i z_i)^2 + 2 t_i x_i - t_i^2 z_i], which is
the same where z_i is 0 or 1, and larger in between. Adding rho (sum x - 1)^2, which is zero too,
leaves room for a larger d. The form is exact for every d and t; they affect only its speed.
"""

import numpy as np
from scipy import sparse

from instances.model.formulations.changes import Changes, Quadratic
from instances.problem import Problem, second_moments, usual_mean
from instances.search.heuristics.best_weights import Fit, least_worst_error
from instances.search.heuristics.lifted_diagonal import is_admissible, strongest_relaxation
from instances.search.heuristics.start import starting_portfolio
from trackbench.arrays import Floats

_BUDGET_PENALTY = 4
"""rho, in units of an ordinary stock's mean square."""
_PRICE_EXPONENT = 6
_MOST_PRICE_GROWTH = 2.0
_SHARE_OF_DIAGONAL = 0.999
"""Less than all, so that rounding leaves it admissible."""
_ROUNDS_AMONG_MANY = 12
"""Of the search for a start. With thousands of assets, each is dear."""


def prepare(problem: Problem, deadline: float) -> Changes:
    if problem.most_held >= problem.size or problem.k is None:
        return Changes(lazy_band=problem.has_binaries)
    if problem.has_factor_columns:
        start = starting_portfolio(problem, 0.0, deadline, most_rounds=_ROUNDS_AMONG_MANY)
        return _changes(problem, _lifting_of_specific_risk(problem, start), start)

    moments = problem.risk.matrix() if problem.shrinkage else second_moments(problem.assets)
    rho = float(_rounded(_BUDGET_PENALTY * usual_mean(moments.diagonal(), problem.assets)))
    relaxation = strongest_relaxation(problem, moments + rho, deadline)
    if relaxation is None and _is_infeasible_at_any_k(problem):
        return Changes(lazy_band=True, computed=True)
    start = starting_portfolio(problem, relaxation.value if relaxation else 0.0, deadline)
    term = None
    if relaxation:
        # The search is decided deep in the tree, where a place in the portfolio is dearer.
        shortfall = max(1.0, 0.95 * start.objective / relaxation.value) if start else 1.0
        price = relaxation.price * min(shortfall**_PRICE_EXPONENT, _MOST_PRICE_GROWTH)
        d = _rounded(_SHARE_OF_DIAGONAL * relaxation.diagonal)
        if is_admissible(moments + rho, d):
            term = _with_budget_penalty(_lifting(d, price), rho)
    return _changes(problem, term, start)


def _changes(problem: Problem, term: Quadratic | None, start: Fit | None) -> Changes:
    exactly_k = not problem.min_weight
    fills_the_places = start is not None and (not exactly_k or len(start.held) == problem.k)
    return Changes(
        vanishing_term=term,
        exactly_k=exactly_k,
        lazy_band=True,
        start=start.held if start and fills_the_places else None,
        portfolio=start.portfolio(problem.size) if start else None,
        computed=True,
    )


def _lifting_of_specific_risk(problem: Problem, start: Fit | None) -> Quadratic:
    """Shrinkage brings its own diagonal. A place is priced at a usual holding's d x^2."""
    d = _rounded(_SHARE_OF_DIAGONAL * problem.risk.specific)
    if start is None:
        return _lifting(d, float(np.median(d)) / problem.most_held**2)
    return _lifting(d, float(np.mean(d[start.held] * start.weights**2)))


def _is_infeasible_at_any_k(problem: Problem) -> bool:
    everything = np.arange(problem.size)
    return problem.band is not None and least_worst_error(problem, everything, 0)[0] > problem.band


def _rounded(values: Floats | float) -> Floats:
    """Four digits, so that the last bits of a BLAS kernel do not reach the file."""
    return np.reshape([float(f"{value:.3e}") for value in np.ravel(values)], np.shape(values))


def _lifting(d: Floats, price: float) -> Quadratic:
    """sum_i d_i (-2 t_i x_i z_i + t_i^2 z_i^2 + 2 t_i x_i - t_i^2 z_i), with t^2 = price / d."""
    t = np.minimum(_rounded(np.sqrt(price / np.maximum(d, 1e-300))), 1.0)
    cross = sparse.diags_array(-d * t)
    square = sparse.diags_array(d * t * t)
    matrix = sparse.block_array([[None, cross], [cross, square]], format="csr")
    return Quadratic(matrix, np.r_[2 * d * t, -d * t * t], 0.0)


def _with_budget_penalty(term: Quadratic, rho: float) -> Quadratic:
    """Add rho (sum x - 1)^2."""
    size = len(term.linear) // 2
    of_weights = np.r_[np.ones(size), np.zeros(size)]
    return Quadratic(
        matrix=term.matrix + rho * np.outer(of_weights, of_weights),
        linear=term.linear - 2 * rho * of_weights,
        constant=rho,
    )
