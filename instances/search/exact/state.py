"""The problem as the compiled code sees it, and what the search has found so far."""

from typing import NamedTuple

import numpy as np

from instances.problem import Problem, second_moments, usual_mean
from instances.search.exact.algebra import add_product, combination, dot, nonzero
from instances.search.exact.compiling import compiled, kernel
from trackbench.arrays import Floats, Indices

BUDGET_PENALTY = 4.0
"""rho. Adding rho (sum x)^2, a constant, leaves room for a larger diagonal."""
TOLERANCE = 1e-9
"""On an ordinary stock's weight, and on a day's error as a share of the band."""

_RIDGE = 2e-12
_NEARLY_SINGULAR = 1e-10
_SAFELY_ABOVE = 1 + 1e-6


class Data(NamedTuple):
    """In units in which an ordinary stock, held alone, has an objective of about 1."""

    excess: Floats
    """E' / sqrt(T), a row an asset, so that the objective is the square of x @ excess."""
    gram: Floats
    """G + rho 11', with the ridge."""
    ridge: float
    """The share by which the diagonal is raised, so that twins can be factorised. Usually 0."""
    rows: Floats
    """A column for each limit |v'x| <= 1: the band's days, then the weights' own limits."""
    owners: Indices
    """For each limit: the asset that must be in for it to hold, or -1."""
    days: int
    band_days: int
    k: int
    least: float
    greatest: float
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
    objective: Floats
    cutoff: Floats
    """A node with this bound is closed. Without a portfolio, it is the ceiling."""
    gap: float
    work: Floats
    """Roughly in nanoseconds, but counted from the sizes of things, so that it repeats."""


def scaled(problem: Problem) -> tuple[Data, float]:
    """Return the data, and the mean squared error that its objective of 1 stands for."""
    moments = second_moments(problem.excess)
    calm_errors = _errors_of_calmest(problem, moments)
    calm_objective = float(np.mean(calm_errors**2))
    # The second is the larger only where the greatest weight forces an outlier to be held.
    unit = max(usual_mean(moments.diagonal(), problem.excess), calm_objective) or 1.0

    ceiling = calm_objective
    if problem.band is not None and np.abs(calm_errors).max() > problem.band:
        # No portfolio is worse than its worst asset, or than the band on every day.
        ceiling = min(float(moments.diagonal().max()), problem.band**2)
    ceiling = ceiling * _SAFELY_ABOVE + (problem.negligible or TOLERANCE * unit)

    gram = moments / unit + BUDGET_PENALTY
    ridge = _RIDGE if _is_nearly_singular(gram) else 0.0
    rows, owners = _limits(problem)
    data = Data(
        excess=np.ascontiguousarray(problem.excess.T / np.sqrt(problem.days * unit)),
        gram=gram + ridge * np.diag(gram.diagonal()),
        ridge=ridge,
        rows=rows,
        owners=owners,
        days=problem.days,
        band_days=0 if problem.band is None else problem.days,
        k=problem.most_held,
        least=float(problem.min_weight),
        greatest=float(problem.max_weight),
        scales=problem.scales,
        ceiling=ceiling / unit,
        caps=np.minimum(weight_caps(moments, ceiling), problem.max_weight),
        negligible=problem.negligible / unit,
    )
    return data, unit


def _errors_of_calmest(problem: Problem, moments: Floats) -> Floats:
    """The daily errors of a portfolio that keeps every limit, except perhaps the band."""
    calmest = np.argsort(moments.diagonal())[: problem.fewest_held]
    return np.asarray(problem.excess[:, calmest].mean(axis=1))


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


def _limits(problem: Problem) -> tuple[Floats, Indices]:
    """`Data.rows` and `Data.owners`."""
    size, least, greatest = problem.size, problem.min_weight, problem.max_weight
    rows, owners = [np.empty((size, 0))], [np.empty(0, np.intp)]
    if problem.band is not None:
        rows.append(problem.excess.T / problem.band)
        owners.append(np.full(problem.days, -1))
    if greatest < 1:
        rows.append(np.eye(size) / greatest)
        owners.append(np.full(size, -1))
    if least:  # Since sum x = 1, a weight's distance from its middle is linear in x.
        rows.append((np.eye(size) - (least + greatest) / 2) / max((greatest - least) / 2, 1e-3))
        owners.append(np.arange(size))
    return np.ascontiguousarray(np.hstack(rows)), np.hstack(owners).astype(np.intp)


@compiled
def weighted_gram(data: Data, gram: Floats, assets: Indices, row_weights: Floats) -> Floats:
    """`gram` + sum_t w_t v_t v_t', on the given assets."""
    priced = nonzero(row_weights)
    if len(priced) == 0:
        return gram
    rows, weighted = np.empty((len(priced), len(assets))), np.empty((len(priced), len(assets)))
    for t in range(len(priced)):
        for i in range(len(assets)):
            rows[t, i] = data.rows[assets[i], priced[t]]
            weighted[t, i] = rows[t, i] * row_weights[priced[t]]
    total = gram.copy()
    add_product(total, 1.0, rows, weighted, False)
    return total


@kernel
def is_held(data: Data, asset: int, weight: float) -> bool:
    return bool(weight * data.scales[asset] > TOLERANCE)


@compiled
def offer(data: Data, progress: Progress, assets: Indices, x: Floats) -> bool:
    """Keep weights that meet the band, if they are the best. False if they break K or the least."""
    weights = np.zeros(len(assets))
    held = 0
    for i in range(len(assets)):
        if is_held(data, assets[i], x[i]):
            held += 1
            weights[i] = x[i]
            if x[i] < data.least - TOLERANCE or held > data.k:
                return False
    total = weights.sum()
    # From the returns: x'Gx would lose a small objective to cancellation.
    errors = combination(data.excess, assets, weights)
    objective = dot(errors, errors) / total**2
    if objective < progress.objective[0] and abs(total - 1) < 10 * TOLERANCE:
        progress.objective[0] = objective
        cutoff = objective * (1 - progress.gap) if objective > data.negligible else 0.0
        progress.cutoff[0] = min(progress.cutoff[0], cutoff)
        for i in range(len(progress.weights)):
            progress.weights[i] = 0
        for i in range(len(assets)):
            progress.weights[assets[i]] = weights[i] / total
    return True
