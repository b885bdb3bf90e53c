"""Raising a node's bound, by Newton steps on its diagonal d and its limits' weights w.

A limit |v'x| <= 1 enters squared, as w ((v'x)^2 - 1) <= 0. That prices it and adds curvature, so
that d can grow while G_w - D stays positive definite. The bound is concave in (d, w), and each
step climbs

    bound + tau (log det(G_w - D) + sum log d + sum log w)
"""

from typing import NamedTuple

import numpy as np

from instances.search.exact.algebra import (
    add_multiple,
    add_product,
    backward,
    block,
    combination,
    dot,
    factorise,
    forward,
    nonzero,
    whiten,
)
from instances.search.exact.compiling import compiled
from instances.search.exact.relaxation import Relaxation, relax, response
from instances.search.exact.rounding import offset
from instances.search.exact.state import Data, Progress, weighted_gram
from trackbench.arrays import Floats, Indices

_NEAR, _FAR, _FIRST_WEIGHT = 0.98, 0.7, 3.0


class Subproblem(NamedTuple):
    assets: Indices
    """Those that are in, then the free."""
    held: int
    places: int
    gram: Floats


class Point(NamedTuple):
    """One choice of d and w, and what follows from it."""

    d: Floats
    w: Floats
    matrix: Floats
    """G_w."""
    factor: Floats
    """Of G_w - D."""
    relaxation: Relaxation
    bound: float
    """On the objective, and certain."""
    barrier: float


@compiled
def first_point(
    data: Data, progress: Progress, node: Subproblem, d: Floats, w: Floats, x: Floats
) -> Point:
    """At the parent's values, with d shrunk if rounding or a dropped weight asks for that."""
    matrix, shrink = weighted_gram(data, node.gram, node.assets, w), 0.01
    for _ in range(60):
        fits, factor = _factorised(progress, matrix, d)
        if fits:
            return _point(data, progress, node, d, w, matrix, factor, x)
        add_multiple(d, -shrink, d.copy())
        shrink = min(3 * shrink, 0.6)
    nothing = relax(progress, matrix, d, node.held, node.places, x)
    return Point(d, w, matrix, factor, nothing, -np.inf, 0.0)


@compiled
def _factorised(progress: Progress, matrix: Floats, d: Floats) -> tuple[bool, Floats]:
    factor = matrix.copy()
    for i in range(len(d)):
        factor[i, i] -= d[i]
    progress.work[0] += 2000 + len(d) ** 3 / 25 + 4 * len(d) ** 2
    return factorise(factor), factor


@compiled
def _point(
    data: Data,
    progress: Progress,
    node: Subproblem,
    d: Floats,
    w: Floats,
    matrix: Floats,
    factor: Floats,
    x: Floats,
) -> Point:
    relaxation = relax(progress, matrix, d, node.held, node.places, x)
    length, barrier, priced = 0.0, 0.0, 0.0
    for i in range(len(d)):
        length += abs(relaxation.x[i]) * np.sqrt(matrix[i, i])
        barrier += np.log(factor[i, i] ** 2 * (d[i] if i >= node.held else 1))
    for t in nonzero(w):
        priced += w[t]
        barrier += np.log(w[t])
    bound = relaxation.bound - priced * (1 + 1e-13) - offset(data, matrix, node.assets, length)
    return Point(d, w, matrix, factor, relaxation, bound if bound == bound else -np.inf, barrier)


@compiled
def climb(
    data: Data, progress: Progress, node: Subproblem, point: Point, tau: float
) -> tuple[Point, float]:
    """One damped step. Return the new point and Newton's decrement, or the old one and 0."""
    errors, w = combination(data.rows, node.assets, point.relaxation.x), point.w.copy()
    merit = point.bound + tau * point.barrier
    for t in range(len(w)):
        if w[t] == 0 and abs(errors[t]) > _NEAR and _applies(data, node, t):
            w[t] = _FIRST_WEIGHT * tau
            merit += tau * np.log(w[t])
    priced, free = nonzero(w), len(point.d) - node.held
    gradient, curvature = _derivatives(data, progress, node, point, w, errors, tau)
    if not factorise(curvature):
        return point, 0.0
    step = backward(curvature, forward(curvature, gradient))

    length = 1.0
    for j in range(free):
        if step[j] < 0:
            length = min(length, -0.8 * point.d[node.held + j] / step[j])
    for _ in range(8):
        new_d, new_w = point.d.copy(), w.copy()
        add_multiple(new_d[node.held :], length, step[:free])
        for j in range(len(priced)):
            new_w[priced[j]] = max(w[priced[j]] + length * step[free + j], 0.1 * w[priced[j]])
        matrix = weighted_gram(data, node.gram, node.assets, new_w)
        fits, factor = _factorised(progress, matrix, new_d)
        if fits:
            trial = _point(data, progress, node, new_d, new_w, matrix, factor, point.relaxation.x)
            if trial.bound >= progress.cutoff[0] or trial.bound + tau * trial.barrier > merit:
                return trial, dot(step, gradient)
        length /= 2
    return point, 0.0


@compiled
def _applies(data: Data, node: Subproblem, limit: int) -> bool:
    found = data.owners[limit] < 0
    for i in range(node.held):
        found |= node.assets[i] == data.owners[limit]
    return bool(found)


@compiled
def _derivatives(
    data: Data,
    progress: Progress,
    node: Subproblem,
    point: Point,
    w: Floats,
    errors: Floats,
    tau: float,
) -> tuple[Floats, Floats]:
    """The gradient and the negated Hessian: in the free assets' d, then in the weights in use."""
    relaxation, d, held, priced = point.relaxation, point.d, node.held, nonzero(w)
    size, support, level = len(d), relaxation.support, relaxation.level
    free, count = size - held, size - held + len(priced)
    rows = block(data.rows, node.assets, priced)
    progress.work[0] += 6000 + count * (size + count) * (size + len(support) + count / 3) / 25

    # Of the log det: each variable adds or takes one direction's square from G_w - D.
    directions, curvature = np.zeros((size, count)), np.zeros((count, count))
    for j in range(free):
        directions[held + j, j] = 1
    for i in range(size):
        for j in range(len(priced)):
            directions[i, free + j] = rows[i, j]
    whiten(point.factor, directions)
    add_product(curvature, 1.0, directions, directions, True)
    gradient, signs = np.empty(count), np.empty(count)
    for a in range(count):
        signs[a] = -1 if a < free else 1
    for a in range(count):
        gradient[a] = tau * signs[a] * curvature[a, a]
        for b in range(count):
            curvature[a, b] *= tau * signs[a] * signs[b] * curvature[a, b]

    # Of the bound at a fixed x; `pushes` is how each variable moves the slope in x.
    pushes, spread = np.zeros((len(support), count)), np.zeros(count)
    for j in range(free):
        gradient[j] += tau / d[held + j]
        curvature[j, j] += tau / d[held + j] ** 2
    for a in range(len(support)):
        root = relaxation.roots[a]
        if root:
            j, x = support[a] - held, max(relaxation.x[support[a]], 0.0)
            spread[j], pushes[a, j] = x / root, level / root - 2 * x
            gradient[j] += x * (level / root - x)
            curvature[j, j] += level * x / (2 * root**3)
    for a in range(len(support)):
        if relaxation.roots[a]:
            j = support[a] - held
            add_multiple(pushes[a], relaxation.roots[a] / relaxation.places, spread)
            add_multiple(curvature[j], -spread[j] / (2 * relaxation.places), spread)
    for j in range(len(priced)):
        weight, error = w[priced[j]], errors[priced[j]]
        gradient[free + j] += error**2 - 1 + tau / weight
        # The primal-dual form, which lets a weight that is not needed fall at once.
        curvature[free + j, free + j] += max(tau / weight, 1 - error**2) / weight
        for a in range(len(support)):
            pushes[a, free + j] = 2 * error * rows[support[a], j]

    # Of x's response.
    response(relaxation, pushes)
    add_product(curvature, 0.5, pushes, pushes, True)
    return gradient, curvature


@compiled
def weights_worth_keeping(data: Data, node: Subproblem, point: Point, tau: float) -> Floats:
    errors, w = combination(data.rows, node.assets, point.relaxation.x), point.w.copy()
    for t in range(len(w)):
        if abs(errors[t]) < _FAR and w[t] < _FIRST_WEIGHT * tau:
            w[t] = 0
    return w
