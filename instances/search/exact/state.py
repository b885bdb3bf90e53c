"""The problem as the compiled code sees it, and what the search has found so far."""

from typing import NamedTuple

import numpy as np

from instances.problem import Problem, second_moments
from instances.search.exact.algebra import add_product, nonzero
from instances.search.exact.compiling import compiled, kernel
from trackbench.arrays import Floats, Indices

BUDGET_PENALTY = 4.0
"""rho. Adding rho (sum x)^2, a constant, leaves room for a larger diagonal."""
RIDGE = 1e-11
"""So that twin assets can be factorised. It adds at most this to x'Gx."""
TOLERANCE = 1e-9
"""On a weight, and on a day's error as a share of the band."""
RESOLUTION = 1e-10
"""Objectives closer than this count as equal. An asset alone has about 1."""

_EPSILON = float(np.finfo(float).eps)


class Data(NamedTuple):
    gram: Floats
    """G + rho 11' + ridge, in units in which G's diagonal has a mean of 1."""
    rows: Floats
    """A column for each limit |v'x| <= 1: the band's days, then the weights' own limits."""
    owners: Indices
    """For each limit: the asset that must be in for it to hold, or -1."""
    days: int
    band_days: int
    k: int
    least: float
    greatest: float


class Progress(NamedTuple):
    """Numbers are arrays of one, so that compiled code can change them."""

    weights: Floats
    objective: Floats
    cutoff: Floats
    """A node with this bound is closed. Without a portfolio, it is above every feasible one."""
    gap: float
    work: Floats
    """Roughly in nanoseconds, but counted from the sizes of things, so that it repeats."""


def scaled(problem: Problem) -> tuple[Data, float]:
    """Return the data, and the mean squared error that its objective of 1 stands for."""
    moments, size = second_moments(problem.excess), problem.size
    unit = float(moments.diagonal().mean()) or 1.0
    least, greatest = float(problem.min_weight), float(problem.max_weight)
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
    gram = moments / unit + BUDGET_PENALTY + RIDGE * np.eye(size)
    limits = np.ascontiguousarray(np.hstack(rows)), np.hstack(owners).astype(np.intp)
    band_days = 0 if problem.band is None else problem.days
    return Data(gram, *limits, problem.days, band_days, problem.most_held, least, greatest), unit


@kernel
def offset(data: Data, matrix: Floats, reach: float) -> float:
    """What to take from a bound on x' matrix x, to have one on the objective for certain.

    Forming, factorising and applying the matrix are backward stable: together they act as if each
    entry were off by a few roundings of the largest, per term summed. `reach` is the 1-norm of the
    point at which the bound was taken.
    """
    largest = 0.0
    for i in range(len(matrix)):
        largest = max(largest, matrix[i, i])
    terms = data.days + len(data.owners) + 2 * len(matrix) + 8
    return BUDGET_PENALTY + RIDGE + _EPSILON * terms * largest * (1 + reach) ** 2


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
def offer(data: Data, progress: Progress, assets: Indices, x: Floats) -> bool:
    """Keep weights that meet the band, if they are the best. False if they break K or the least."""
    held, total, objective = 0, 0.0, 0.0
    for i in range(len(assets)):
        if x[i] > TOLERANCE:
            held += 1
            if x[i] < data.least - TOLERANCE or held > data.k:
                return False
        total += x[i]
        objective -= RIDGE * x[i] ** 2
        for j in range(len(assets)):
            objective += x[i] * x[j] * (data.gram[assets[i], assets[j]] - BUDGET_PENALTY)
    if objective < progress.objective[0] and abs(total - 1) < 10 * TOLERANCE:
        progress.objective[0] = objective
        progress.cutoff[0] = objective - max(progress.gap * objective, RESOLUTION)
        for i in range(len(progress.weights)):
            progress.weights[i] = 0
        for i in range(len(assets)):
            progress.weights[assets[i]] = x[i] if x[i] > TOLERANCE else 0
    return True
