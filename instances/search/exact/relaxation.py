"""A node's perspective relaxation, for a given matrix G_w and diagonal d:

    minimise    x'(G_w - D)x + sum_i d_i x_i^2 / z_i
    subject to  x >= 0,   sum x = 1,   0 <= z <= 1,   sum z <= places

Each asset is zero, fractional (0 < z < 1) or whole. With s = sqrt(d), the fractional ones cost
(s'x)^2 / r together, where r places are left to them. So for given classes, x solves one linear
system. The assets that are in come first, and have no d.
"""

from typing import NamedTuple

import numpy as np

from instances.search.exact.algebra import (
    add_multiple,
    backward,
    block,
    combination,
    dot,
    factorise,
    filled,
    forward,
    gathered,
    nonzero,
    whiten,
)
from instances.search.exact.compiling import compiled
from instances.search.exact.state import Progress
from trackbench.arrays import Floats, Indices

_ZERO, _FRACTIONAL, _WHOLE = 0.0, 1.0, 2.0
_BOLD_ROUNDS, _MOST_ROUNDS = 4, 30


class Relaxation(NamedTuple):
    x: Floats
    support: Indices
    roots: Floats
    """On the support: sqrt(d) of the fractional assets, and 0 of the whole."""
    places: int
    """r."""
    level: float
    """s'x / r. A fractional asset has z = s x / level."""
    factor: Floats
    """Of the linear system."""
    ones: Floats
    """inv(factor') 1."""
    bound: float
    gains: Floats
    """How far each free asset would lower the bound, if it took a place."""
    last_gain: float
    """The least of those that get a place."""
    next_gain: float
    """The greatest of those that get none."""


@compiled
def relax(
    progress: Progress, matrix: Floats, d: Floats, held: int, places: int, start: Floats
) -> Relaxation:
    """Change all wrong classes at once, from those of `start`. That seldom takes over 3 rounds."""
    size, roots, x = len(d), np.empty(len(d)), start.copy()
    for i in range(size):
        roots[i] = np.sqrt(d[i])
    classes, left = _classes(x, roots, held, places)
    for round_ in range(_MOST_ROUNDS):
        support, r = nonzero(classes), left
        system, shared = block(matrix, support, support), gathered(roots, support)
        for a in range(len(support)):
            shared[a] *= classes[support[a]] == _FRACTIONAL
            system[a, a] -= shared[a] ** 2
            share = shared[a] / r
            if share:
                for b in range(np.uintp(a), np.uintp(len(support))):
                    system[a, b] += share * shared[b]
        factorise(system)
        ones = forward(system, filled(len(support), 1.0))
        weights, price = backward(system, ones), 1 / dot(ones, ones)
        x = np.zeros(size)
        for a in range(len(support)):
            x[support[a]] = weights[a] = weights[a] * price
        level, pull = dot(shared, weights) / r, combination(matrix, support, weights)
        progress.work[0] += 2000 + len(support) ** 3 / 25 + 3 * len(support) ** 2

        wanted = _with_entrants(x, pull, roots, level, price, round_ < _BOLD_ROUNDS)
        changed, left = _classes(wanted, roots, held, places)
        changes = 0
        for i in range(size):
            changes += changed[i] != classes[i]
        if changes == 0:
            break
        classes = changed
    bound, gains, last, next_ = _dual_bound(x, pull, d, price, held, places)
    return Relaxation(x, support, shared, r, level, system, ones, bound, gains, last, next_)


@compiled
def _with_entrants(
    x: Floats, pull: Floats, roots: Floats, level: float, price: float, is_bold: bool
) -> Floats:
    """x, with a trace of each asset that should enter. Entering one at a time ends a cycle."""
    wanted, best, least, has_negative = x.copy(), -1, -1e-13, False
    for i in range(len(x)):
        has_negative |= x[i] < 0
        cost = pull[i] + roots[i] * level - price
        if x[i] == 0 and cost < -1e-13:
            wanted[i] = 1e-300 * is_bold
            if cost < least:
                best, least = i, cost
    if best >= 0 and not has_negative:
        wanted[best] = 1e-300
    return wanted


@compiled
def _classes(x: Floats, roots: Floats, held: int, places: int) -> tuple[Floats, int]:
    """Each asset's class under the best z for x, and the places left to the fractional."""
    classes, candidates, total = np.zeros(len(x)), 0, 0.0
    for i in range(len(x)):
        if x[i] > 0:
            classes[i] = _WHOLE if i < held else _FRACTIONAL
            candidates += i >= held
            total += roots[i] * x[i]
    left, before = places, 0
    while left != before:
        level, before = total / left if candidates >= places else -1.0, left
        for i in range(held, len(x)):
            if classes[i] == _FRACTIONAL and roots[i] * x[i] > level and left > 1:
                classes[i], left, total = _WHOLE, left - 1, total - roots[i] * x[i]
    return classes, left


@compiled
def _dual_bound(
    x: Floats, pull: Floats, d: Floats, price: float, held: int, places: int
) -> tuple[float, Floats, float, float]:
    """Valid at any x and price: G_w - D is replaced by its tangent, and the assets then part."""
    size, bound = len(x), 2 * price
    gains, best = np.zeros(size), np.zeros(places + 1)
    for i in range(size):
        slope = pull[i] - d[i] * x[i]
        bound -= slope * x[i]
        want = max(price - slope, 0.0)
        if i < held:
            bound -= 2 * want
        elif want:
            gain = gains[i] = want**2 / d[i] if want < d[i] else 2 * want - d[i]
            for rank in range(places + 1):
                best[rank], gain = max(best[rank], gain), min(best[rank], gain)
    for rank in range(places):
        bound -= best[rank]
    return bound, gains, best[places - 1], best[places]


@compiled
def response(relaxation: Relaxation, pushes: Floats) -> None:
    """Turn each column p into r, with r'r = p' inv(H) p on the plane sum x = 1."""
    whiten(relaxation.factor, pushes)
    ones, everything = relaxation.ones, np.arange(len(pushes))
    along, length = combination(pushes, everything, ones), dot(ones, ones)
    for a in range(len(ones)):
        add_multiple(pushes[a], -ones[a] / length, along)
