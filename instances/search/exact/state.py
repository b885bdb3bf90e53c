"""The problem as the compiled code sees it, and what the search has found so far."""

from typing import NamedTuple

import numpy as np

from instances.search.exact.algebra import add_product, combination, dot, nonzero
from instances.search.exact.compiling import compiled, kernel
from trackbench.arrays import Floats, Indices

BUDGET_PENALTY = 4.0
"""rho. Adding rho (sum x)^2, which is a constant, lets a larger diagonal be split off."""
TOLERANCE = 1e-9
"""On an ordinary stock's weight, and on a day's error as a share of the band."""
SLACK_OF_A_SUM = 10 * TOLERANCE
"""By this much, a sum of weights may miss the budget or the turnover."""
NO_LIMIT = 2.0
"""A turnover that no portfolio reaches."""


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
    """A column v for each day of the band, which is |v'x| <= 1."""
    days: int
    """The columns of `excess`."""
    has_own_diagonal: bool
    """Shrinkage has added a diagonal that is worth splitting off as it stands."""
    band_days: int
    """The number of days, or 0 without a band."""
    k: int
    min_weight: float
    """That of the problem, or what K and the greatest weight leave to the last stock."""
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
    work_in_vain: Floats
    """Of enumerations that left their node open."""
    is_halted: Indices
    """Set from another thread, once the time is up. Long steps then end as soon as they can."""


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
    if objective < progress.objective[0] and abs(total - 1) < SLACK_OF_A_SUM:
        progress.objective[0] = objective
        cutoff = objective * (1 - progress.target_gap) if objective > data.negligible else 0.0
        progress.cutoff[0] = min(progress.cutoff[0], cutoff)
        for i in range(len(progress.weights)):
            progress.weights[i] = 0
        for i in range(len(assets)):
            progress.weights[assets[i]] = weights[i] / total
    return True
