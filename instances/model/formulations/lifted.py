"""The lifted perspective form, with lazy band rows and a heuristic start.

Each d_i x_i^2 of the objective becomes d_i [(x_i - t_i z_i)^2 + 2 t_i x_i - t_i^2 z_i], which is
the same where z_i is 0 or 1, and larger in between. Adding rho (sum x - 1)^2, which is zero too,
leaves room for a larger d. The form is exact for every d and t; they affect only its speed.
"""

import numpy as np

from instances.model.formulations.changes import Changes, Quadratic
from instances.problem import Problem, second_moments, usual_mean
from instances.search.heuristics.best_weights import least_worst_error
from instances.search.heuristics.lifted_diagonal import is_admissible, strongest_relaxation
from instances.search.heuristics.start import starting_portfolio
from trackbench.arrays import Floats

_BUDGET_PENALTY = 4
"""rho, in units of an ordinary stock's mean square."""
_PRICE_EXPONENT = 6
_MOST_PRICE_GROWTH = 2.0


def prepare(problem: Problem) -> Changes:
    if problem.most_held >= problem.size or problem.k is None:
        return Changes(lazy_band=problem.has_binaries)
    moments = second_moments(problem.assets)
    rho = float(_rounded(_BUDGET_PENALTY * usual_mean(moments.diagonal(), problem.assets)))
    relaxation = strongest_relaxation(problem, moments + rho)
    if relaxation is None and _is_infeasible_at_any_k(problem):
        return Changes(lazy_band=True, computed=True)
    start = starting_portfolio(problem, relaxation.value if relaxation else 0.0)
    term = None
    if relaxation:
        # The search is decided deep in the tree, where a place in the portfolio is dearer.
        shortfall = max(1.0, 0.95 * start.objective / relaxation.value) if start else 1.0
        price = relaxation.price * min(shortfall**_PRICE_EXPONENT, _MOST_PRICE_GROWTH)
        d = _rounded(0.999 * relaxation.diagonal)  # Less, so that rounding leaves it admissible.
        t = np.minimum(_rounded(np.sqrt(price / d)), 1.0)
        if is_admissible(moments + rho, d):
            term = _lifting(d, t, rho)
    exactly_k = not problem.min_weight
    if start and exactly_k and len(start.held) != problem.k:
        start = None
    return Changes(
        vanishing_term=term,
        exactly_k=exactly_k,
        lazy_band=True,
        start=start.held if start else None,
        computed=True,
    )


def _is_infeasible_at_any_k(problem: Problem) -> bool:
    everything = np.arange(problem.size)
    return problem.band is not None and least_worst_error(problem, everything, 0)[0] > problem.band


def _rounded(values: Floats | float) -> Floats:
    """Four digits, so that the last bits of a BLAS kernel do not reach the file."""
    return np.reshape([float(f"{value:.3e}") for value in np.ravel(values)], np.shape(values))


def _lifting(d: Floats, t: Floats, rho: float) -> Quadratic:
    """rho (sum x - 1)^2 + sum_i d_i (-2 t_i x_i z_i + t_i^2 z_i^2 + 2 t_i x_i - t_i^2 z_i)."""
    cross = np.diag(-d * t)
    square = np.diag(d * t * t)
    return Quadratic(
        matrix=np.block([[np.full_like(cross, rho), cross], [cross, square]]),
        linear=np.r_[2 * d * t - 2 * rho, -d * t * t],
        constant=rho,
    )
