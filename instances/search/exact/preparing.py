"""From a `Problem` to the search's `Data`, in steps between which a limit can stop it."""

from collections.abc import Generator

import numpy as np

from instances.problem import Problem, usual_mean
from instances.risk import Risk
from instances.search.exact.effort import Effort
from instances.search.exact.state import BUDGET_PENALTY, NO_LIMIT, SLACK_OF_A_SUM, TOLERANCE, Data
from instances.turnover import least_trading, turnover_of
from trackbench.arrays import Floats

_RIDGE = 2e-12
_NEARLY_SINGULAR = 1e-10
_SAFELY_ABOVE = 1 + 1e-6
_LEAST_OWN_DIAGONAL = 1e-6
_LIGHT_SHRINKAGE = 0.25
"""Under less, Newton's steps find a far larger diagonal than it adds, if the days are enough."""
_PRODUCTS_A_STEP = 3e8
_TRACE = 1e-300
_ROUNDING_OF_A_WEIGHT = 1e-14


def prepare(
    problem: Problem, risk: Risk, effort: Effort
) -> Generator[None, None, tuple[Data, float]]:
    """Return the data, and the mean squared error that its objective of 1 stands for."""
    gram = yield from _matrix_of(risk)
    squares = gram.diagonal().copy()
    calm = _calm_portfolio(problem, squares)
    calm_objective = risk.of(calm)
    # The second is the larger only where a limit forces an outlier to be held.
    unit = max(usual_mean(squares, problem.excess), calm_objective) or 1.0
    yield

    ceiling = calm_objective
    if problem.band is not None and np.abs(problem.excess @ calm).max() > problem.band:
        # No portfolio is worse than its worst asset, nor than the band on every day.
        within_band = problem.band**2 + problem.max_weight * risk.specific.max()
        ceiling = float(min(squares.max(), within_band))
    ceiling = ceiling * _SAFELY_ABOVE + (problem.negligible or TOLERANCE * unit)
    yield

    caps = np.minimum(weight_caps(gram, ceiling), problem.max_weight)
    if problem.holdings is not None and problem.turnover is not None:
        caps = np.minimum(caps, problem.holdings + problem.turnover + SLACK_OF_A_SUM)
    gram /= unit
    gram += BUDGET_PENALTY
    yield

    ridge = _RIDGE if _may_be_singular(gram, len(risk.loadings), effort) else 0.0
    gram[np.diag_indices_from(gram)] *= 1 + ridge
    yield

    limits = np.empty((problem.size, 0))
    if problem.band is not None:
        limits = np.ascontiguousarray(problem.excess.T / problem.band)
    has_specific_risk = np.median(risk.specific) > _LEAST_OWN_DIAGONAL * unit
    is_definite = problem.size <= min(problem.days, effort.most_for_a_diagonal)
    finds_a_larger_one = is_definite and problem.shrinkage < _LIGHT_SHRINKAGE
    data = Data(
        excess=np.ascontiguousarray(risk.loadings.T / np.sqrt(unit)),
        specific=risk.specific / unit,
        gram=gram,
        ridge=ridge,
        limits=limits,
        days=len(risk.loadings),
        has_own_diagonal=bool(has_specific_risk and not finds_a_larger_one),
        band_days=limits.shape[1],
        k=problem.most_held,
        min_weight=_implied_min_weight(problem),
        max_weight=float(problem.max_weight),
        holdings=np.zeros(problem.size) if problem.holdings is None else problem.holdings,
        turnover=NO_LIMIT if problem.turnover is None else float(problem.turnover),
        scales=problem.scales,
        ceiling=ceiling / unit,
        caps=caps,
        negligible=problem.negligible / unit,
    )
    return data, unit


def _matrix_of(risk: Risk) -> Generator[None, None, Floats]:
    """G, some rows at a time. Each is copied to its column, so that G is exactly symmetric."""
    loadings = risk.loadings
    size = loadings.shape[1]
    gram = np.empty((size, size))
    rows_a_step = max(int(_PRODUCTS_A_STEP / max(loadings.size, 1)), 1)
    for first in range(0, size, rows_a_step):
        end = first + rows_a_step
        own = loadings[:, first:end]
        gram[first:end, first:end] = own.T @ own
        gram[first:end, end:] = own.T @ loadings[:, end:]
        gram[end:, first:end] = gram[first:end, end:].T
        yield
    gram[np.diag_indices(size)] += risk.specific
    return gram


def _implied_min_weight(problem: Problem) -> float:
    """The other stocks take no more than the greatest weight each, and the rest is left to one."""
    least = max(problem.min_weight, 1 - (problem.most_held - 1) * problem.max_weight)
    is_fixed = least > problem.max_weight - _ROUNDING_OF_A_WEIGHT
    return float(problem.max_weight if is_fixed else least)


def _calm_portfolio(problem: Problem, squares: Floats) -> Floats:
    """One that keeps every limit, except perhaps the band."""
    if problem.holdings is not None and problem.turnover is not None:
        # With a trace of each ordinary stock, any of them is held before an outlier is.
        without_outliers = np.where(problem.scales > 1, 0.0, problem.holdings + _TRACE)
        if problem.has_outliers:
            weights = least_trading(problem, without_outliers)
            if turnover_of(weights, problem.holdings) <= problem.turnover:
                return weights
        return least_trading(problem, problem.holdings)
    weights = np.zeros(problem.size)
    weights[np.argsort(squares)[: problem.fewest_held]] = 1 / problem.fewest_held
    return weights


def weight_caps(moments: Floats, ceiling: float) -> Floats:
    """The most of each asset that a portfolio with x'Gx <= ceiling can hold.

    With s_i = sqrt(G_ii), Cauchy and Schwarz give (Gx)_i <= s_i sqrt(ceiling). The other weights
    sum to at most 1, so they take no more than hedge_i = max_j -G_ij from (Gx)_i. Hence
    x_i <= (s_i sqrt(ceiling) + hedge_i) / G_ii. For an outlier that is tiny, and so its rounding
    errors, which are huge, cost a bound no more than those of any other stock.
    """
    squares = moments.diagonal()
    hedges = np.maximum(-moments.min(axis=1), 0.0)
    most = _SAFELY_ABOVE * (np.sqrt(squares * ceiling) + hedges)
    return np.asarray(np.divide(most, squares, out=np.ones(len(squares)), where=squares > 0))


def _may_be_singular(gram: Floats, days: int, effort: Effort) -> bool:
    """A large matrix is taken to be so, since a ridge costs less than finding out."""
    if len(gram) > min(days + 1, effort.most_for_a_diagonal):
        return True
    try:
        np.linalg.cholesky(gram - _NEARLY_SINGULAR * np.diag(gram.diagonal()))
    except np.linalg.LinAlgError:
        return True
    return False
