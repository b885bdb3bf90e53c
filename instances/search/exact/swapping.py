"""Good portfolios, by iterated swaps on least squares that weighs the days beyond the band more.

Over a set S, the least x'Mx with sum x = 1 is 1 / (1' inv(M_S) 1), so one inverse prices every
swap at once. Only the sets that this leaves a chance get an exact fit.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from instances.search.exact.algebra import (
    add_product,
    backward,
    block,
    combination,
    dot,
    factorise,
    filled,
    forward,
    nonzero,
    whiten,
)
from instances.search.exact.compiling import compiled, entry_point
from instances.search.exact.fitting import fit
from instances.search.exact.state import BUDGET_PENALTY, Data, Progress, offer, weighted_gram
from trackbench.arrays import Floats, Indices

_STEPS, _SWAPS_A_STEP, _SWAPS_TRIED = 6, 4, 12
_WORTH_POLISHING = 1.03


class Walk(NamedTuple):
    held: Indices
    w: Floats
    """The limits' weights."""
    seed: Indices
    """An array of one: the state of Park and Miller's generator."""


@entry_point
def wander(
    data: Data,
    progress: Progress,
    walk: Walk,
    nodes: NDArray[np.float32],
    until: float,
) -> None:
    """Take rounds of swaps, each from a kick, until the work reaches `until`.

    `nodes` has the d, x and w of some nodes of the tree, which make good places to start from.
    """
    everything, held, w = np.arange(len(data.gram)), walk.held, walk.w
    has_limits = len(w) > 0 and data.owners[0] < 0
    while progress.work[0] < until:
        for _ in range(_STEPS if has_limits else 1):
            matrix = weighted_gram(data, data.gram, everything, w)
            progress.work[0] += 1000 + len(matrix) ** 2 * (1 + len(nonzero(w)) / 20) * has_limits
            _descend(progress, matrix, held, _SWAPS_A_STEP if has_limits else 10 * len(held))
            x, least = _least_squares(matrix, held)
            if least - BUDGET_PENALTY - w.sum() < _WORTH_POLISHING * progress.objective[0]:
                _polish(data, progress, held.copy())
            errors = combination(data.rows, held, x)
            usual = max(least - BUDGET_PENALTY - w.sum(), 1e-12) / data.days * 4
            usual = min(usual, 4 * progress.cutoff[0] / data.days)
            for t in range(len(w)):
                if data.owners[t] < 0:
                    grown = (w[t] + usual) * (0.3 + 0.7 * abs(errors[t])) ** 2 - usual
                    w[t] = min(max(grown, 0.0), 1000 * usual)
        if len(nodes) > 1 and _random_below(walk, 2):
            _start_from(nodes[_random_below(walk, len(nodes))], walk, len(everything))
        else:
            _kick(progress, walk)


@compiled
def _start_from(node: NDArray[np.float32], walk: Walk, size: int) -> None:
    x = np.empty(size)
    for asset in range(size):
        x[asset] = node[size + asset]
    for place in range(len(walk.held)):
        walk.held[place] = x.argmax()
        x[walk.held[place]] = -1
    for t in range(len(walk.w)):
        walk.w[t] = node[2 * size + t]


@compiled
def _random_below(walk: Walk, limit: int) -> int:
    walk.seed[0] = walk.seed[0] * 48271 % 2147483647
    return int(walk.seed[0] % limit)


@compiled
def _kick(progress: Progress, walk: Walk) -> None:
    """Replace a few assets at random: of the last set or, one time in three, of the best."""
    held, best = walk.held, nonzero(progress.weights)
    if _random_below(walk, 3) == 0:
        for place in range(min(len(best), len(held))):
            _put(held, place, best[place])
    for _ in range(2 + _random_below(walk, 4)):
        _put(held, _random_below(walk, len(held)), _random_below(walk, len(progress.weights)))


@compiled
def _put(held: Indices, place: int, asset: int) -> None:
    for other in range(len(held)):
        if held[other] == asset:
            held[other] = held[place]
    held[place] = asset


@compiled
def _least_squares(matrix: Floats, held: Indices) -> tuple[Floats, float]:
    factor = block(matrix, held, held)
    if not factorise(factor):
        return filled(len(held), 1 / len(held)), np.inf
    ones = forward(factor, filled(len(held), 1.0))
    x, least = backward(factor, ones), 1 / dot(ones, ones)
    for place in range(len(x)):
        x[place] *= least
    return x, least


@compiled
def _swap_gains(progress: Progress, matrix: Floats, held: Indices) -> Floats:
    """The rise of the score, by the place left and the asset entering. Short positions lose."""
    count, size = len(held), len(matrix)
    progress.work[0] += 3000 + count * size * (3 + count / 15) + count**3 / 8
    factor, inverse = block(matrix, held, held), np.zeros((count, count))
    if not factorise(factor):
        return np.zeros((count, size))
    rows, root, gains = np.empty((count, size)), inverse.copy(), np.zeros((count, size))
    for a in range(count):
        root[a, a] = 1
        for j in range(size):
            rows[a, j] = matrix[held[a], j]
    whiten(factor, root)
    add_product(inverse, 1.0, root, root, False)
    add_product(gains, 1.0, inverse, rows, False)

    pulls, variances = filled(size, 1.0), np.empty(size)
    for j in range(size):
        variances[j] = matrix[j, j]
    for a in range(count):
        for j in range(size):
            pulls[j] -= gains[a, j]
            variances[j] -= gains[a, j] * rows[a, j]
    for a in range(count):
        weight, own = inverse[a].sum(), 1 / inverse[a, a]
        for j in range(size):
            pull = max(pulls[j] + weight * own * gains[a, j], 0.0)
            variance = max(variances[j] + own * gains[a, j] ** 2, 1e-9)
            gains[a, j] = pull**2 / variance - weight * abs(weight) * own
        for asset in held:
            gains[a, asset] = -np.inf
    return gains


@compiled
def _descend(progress: Progress, matrix: Floats, held: Indices, most_swaps: int) -> None:
    for _ in range(most_swaps):
        gains = _swap_gains(progress, matrix, held).ravel()
        best = gains.argmax()
        if not gains[best] > 1e-12:
            return
        held[best // len(matrix)] = best % len(matrix)


@compiled
def _fitted(data: Data, progress: Progress, held: Indices, cutoff: float) -> tuple[float, Floats]:
    """Offer the set's best portfolio. Return its objective, if under `cutoff`, and its prices."""
    found = fit(data, progress, held, np.zeros(len(held)), cutoff)
    if found.is_feasible and not offer(data, progress, held, found.x):
        kept, count = held.copy(), 0
        for place in range(len(held)):
            if found.x[place] > data.least / 2 or len(held) - place + count <= 1 / data.greatest:
                kept[count], count = held[place], count + 1
        found = fit(data, progress, kept[:count], filled(count, data.least), cutoff)
        if found.is_feasible:
            offer(data, progress, kept[:count], found.x)
    return found.bound if found.is_feasible else np.inf, found.prices


@compiled
def _polish(data: Data, progress: Progress, held: Indices) -> None:
    """While it helps, try the swaps that the band's prices leave most promising."""
    objective, prices = _fitted(data, progress, held, _WORTH_POLISHING * progress.objective[0])
    size, w = len(data.gram), np.zeros(len(data.owners))
    has_improved = objective < np.inf and len(w) > 0
    while has_improved:
        for day in range(len(prices)):
            w[day] = abs(prices[day]) / 2
        matrix = weighted_gram(data, data.gram, np.arange(size), w)
        gains, has_improved = _swap_gains(progress, matrix, held).ravel(), False
        for _ in range(_SWAPS_TRIED):
            best = gains.argmax()
            if not gains[best] > 1e-12:
                break
            other, gains[best] = held.copy(), 0
            other[best // size] = best % size
            value, other_prices = _fitted(data, progress, other, objective)
            has_improved = value < objective - 1e-9 * abs(objective)
            if has_improved:
                held, objective, prices = other, value, other_prices
                break
