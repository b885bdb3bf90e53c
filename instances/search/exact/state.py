"""The problem as the compiled code sees it, and what the search has found so far."""

from typing import NamedTuple

import numpy as np

from instances.problem import Problem, second_moments, usual_mean
from instances.search.exact.algebra import add_product, combination, dot, nonzero
from instances.search.exact.compiling import compiled, kernel
from instances.turnover import least_trading
from trackbench.arrays import Floats, Indices

BUDGET_PENALTY = 4.0
"""rho. Adding rho (sum x)^2, which is a constant, lets a larger diagonal be split off."""
TOLERANCE = 1e-9
"""On an ordinary stock's weight, and on a day's error as a share of the band."""
NO_OWNER = -1
"""Stands in `Data.limit_owners` for a limit that holds whichever assets are in."""
NO_LIMIT = 2.0
"""A turnover that no portfolio reaches."""

_RIDGE = 2e-12
_NEARLY_SINGULAR = 1e-10
_SAFELY_ABOVE = 1 + 1e-6
_LEAST_HALF_RANGE = 1e-3
_LEAST_OWN_DIAGONAL = 1e-6


class Data(NamedTuple):
    """The problem, in units in which an ordinary stock, held alone, has an objective of about 1."""

    excess: Floats
    """E' / sqrt(T) or, under shrinkage, the loadings. It has a row for each asset."""
    specific: Floats
    """The objective is |x @ excess|^2 + specific @ x^2."""
    gram: Floats
    """G + rho 11', with the ridge."""
    ridge: float
    """The share by which the diagonal is raised, so that twins can be factorised. Usually 0."""
    limits: Floats
    """A column v for each limit |v'x| <= 1: the band's days, and then the weights' limits."""
    limit_owners: Indices
    """For each limit, the asset that must be in for it to hold."""
    days: int
    """The columns of `excess`."""
    has_own_diagonal: bool
    """Shrinkage has made G positive definite, however many the assets are."""
    band_days: int
    """The number of days, or 0 without a band."""
    k: int
    min_weight: float
    max_weight: float
    holdings: Floats
    turnover: float
    """Its limit, or NO_LIMIT."""
    scales: Floats
    """Those of `Problem`: above 1 for an outlier."""
    ceiling: float
    """If there is any portfolio, the optimum is below this."""
    caps: Floats
    """No portfolio below the ceiling has more of an asset."""
    negligible: float
    """An objective that counts as zero."""


class Progress(NamedTuple):
    """Numbers are arrays of one, so that compiled code can change them."""

    weights: Floats
    """Those of the incumbent, which is the best portfolio so far."""
    objective: Floats
    cutoff: Floats
    """A node with this bound is closed. Without a portfolio, it is the ceiling."""
    target_gap: float
    work: Floats


def scaled(problem: Problem) -> tuple[Data, float]:
    """Return the data, and the mean squared error that its objective of 1 stands for."""
    risk = problem.risk
    moments = risk.matrix() if problem.shrinkage else second_moments(problem.excess)
    calm = _calm_portfolio(problem, moments)
    calm_errors = problem.excess @ calm
    calm_objective = risk.of(calm)
    # The second is the larger only where a limit forces an outlier to be held.
    unit = max(usual_mean(moments.diagonal(), problem.excess), calm_objective) or 1.0

    ceiling = calm_objective
    if problem.band is not None and np.abs(calm_errors).max() > problem.band:
        ceiling = float(moments.diagonal().max())  # No portfolio is worse than its worst asset.
        if not problem.shrinkage:
            ceiling = min(ceiling, problem.band**2)  # Nor than the band on every day.
    ceiling = ceiling * _SAFELY_ABOVE + (problem.negligible or TOLERANCE * unit)

    gram = moments / unit + BUDGET_PENALTY
    ridge = _RIDGE if _is_nearly_singular(gram) else 0.0
    limits, limit_owners = _limits_and_owners(problem)
    data = Data(
        excess=np.ascontiguousarray(risk.loadings.T / np.sqrt(unit)),
        specific=risk.specific / unit,
        gram=gram + ridge * np.diag(gram.diagonal()),
        ridge=ridge,
        limits=limits,
        limit_owners=limit_owners,
        days=len(risk.loadings),
        has_own_diagonal=bool(np.median(risk.specific) > _LEAST_OWN_DIAGONAL * unit),
        band_days=0 if problem.band is None else problem.days,
        k=problem.most_held,
        min_weight=float(problem.min_weight),
        max_weight=float(problem.max_weight),
        holdings=np.zeros(problem.size) if problem.holdings is None else problem.holdings,
        turnover=NO_LIMIT if problem.turnover is None else float(problem.turnover),
        scales=problem.scales,
        ceiling=ceiling / unit,
        caps=np.minimum(weight_caps(moments, ceiling), problem.max_weight),
        negligible=problem.negligible / unit,
    )
    return data, unit


def _calm_portfolio(problem: Problem, moments: Floats) -> Floats:
    """One that keeps every limit, except perhaps the band."""
    if problem.holdings is not None:
        return least_trading(problem, problem.holdings)
    weights = np.zeros(problem.size)
    weights[np.argsort(moments.diagonal())[: problem.fewest_held]] = 1 / problem.fewest_held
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


def _is_nearly_singular(gram: Floats) -> bool:
    try:
        np.linalg.cholesky(gram - _NEARLY_SINGULAR * np.diag(gram.diagonal()))
    except np.linalg.LinAlgError:
        return True
    return False


def _limits_and_owners(problem: Problem) -> tuple[Floats, Indices]:
    size = problem.size
    limits = [np.empty((size, 0))]
    owners = [np.empty(0, np.intp)]
    if problem.band is not None:
        limits.append(problem.excess.T / problem.band)
        owners.append(np.full(problem.days, NO_OWNER))
    if problem.holdings is not None and problem.turnover is not None:
        # The stocks that are not held today can get no more in all than may be bought.
        half_range = max(problem.turnover / 2, _LEAST_HALF_RANGE)
        is_new = np.where(problem.holdings == 0, 1.0, 0.0)
        limits.append((is_new[:, None] - problem.turnover / 2) / half_range)
        owners.append(np.full(1, NO_OWNER))
    if problem.max_weight < 1:
        limits.append(np.eye(size) / problem.max_weight)
        owners.append(np.full(size, NO_OWNER))
    if problem.min_weight:
        # Since sum x = 1, a weight's distance from the middle of its range is linear in x.
        middle = (problem.min_weight + problem.max_weight) / 2
        half_range = max((problem.max_weight - problem.min_weight) / 2, _LEAST_HALF_RANGE)
        limits.append((np.eye(size) - middle) / half_range)
        owners.append(np.arange(size))
    return np.ascontiguousarray(np.hstack(limits)), np.hstack(owners).astype(np.intp)


@compiled
def gram_with_limits(data: Data, gram: Floats, assets: Indices, multipliers: Floats) -> Floats:
    """Return G_w = gram + sum_t w_t v_t v_t' on these assets, where w are the multipliers."""
    in_use = nonzero(multipliers)
    if len(in_use) == 0:
        return gram
    limits = np.empty((len(in_use), len(assets)))
    weighted = np.empty((len(in_use), len(assets)))
    for t in range(len(in_use)):
        for i in range(len(assets)):
            limits[t, i] = data.limits[assets[i], in_use[t]]
            weighted[t, i] = limits[t, i] * multipliers[in_use[t]]
    total = gram.copy()
    add_product(total, 1.0, limits, weighted, upper_only=False)
    return total


@kernel
def is_held(data: Data, asset: int, weight: float) -> bool:
    return bool(weight * data.scales[asset] > TOLERANCE)


@compiled
def objective_and_errors(data: Data, assets: Indices, x: Floats) -> tuple[float, Floats]:
    """They are computed from the returns: x'Gx would lose a small objective to cancellation."""
    errors = combination(data.excess, assets, x)
    objective = dot(errors, errors)
    for i in range(len(assets)):
        objective += data.specific[assets[i]] * x[i] ** 2
    return objective, errors


@compiled
def offer_portfolio(data: Data, progress: Progress, assets: Indices, x: Floats) -> bool:
    """Make these weights the incumbent, if they are the best so far.

    They must meet the band, the turnover and the greatest weight. Return False if they break K or
    the least weight.
    """
    weights = np.zeros(len(assets))
    held = 0
    for i in range(len(assets)):
        if is_held(data, assets[i], x[i]):
            held += 1
            weights[i] = x[i]
            if x[i] < data.min_weight - TOLERANCE or held > data.k:
                return False
    total = weights.sum()
    objective, _ = objective_and_errors(data, assets, weights)
    objective /= total**2
    if objective < progress.objective[0] and abs(total - 1) < 10 * TOLERANCE:
        progress.objective[0] = objective
        cutoff = objective * (1 - progress.target_gap) if objective > data.negligible else 0.0
        progress.cutoff[0] = min(progress.cutoff[0], cutoff)
        for i in range(len(progress.weights)):
            progress.weights[i] = 0
        for i in range(len(assets)):
            progress.weights[assets[i]] = weights[i] / total
    return True
