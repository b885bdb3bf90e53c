"""Filling the last places in every way, by least squares with weights of either sign.

Over a set S, the least x'Mx with sum x = 1 is 1 / score, where score = 1' inv(M_S) 1. Eliminating
an asset adds pull^2 / variance to the score and leaves a Schur complement for the rest. The last
three assets are scanned together, in a loop with no division.
"""

from typing import NamedTuple

import numpy as np

from instances.search.exact.algebra import filled
from instances.search.exact.compiling import compiled, kernel
from instances.search.exact.lanes import WIDTH, each, exceeding, load, store
from trackbench.arrays import Floats, Indices


class Survivors(NamedTuple):
    """The best sets so far. Numbers are arrays of one, so that compiled code can change them."""

    sets: Indices
    excesses: Floats
    """How far each scores above what was asked."""
    total: Indices
    raised: Floats
    """Sets with no more than this excess were dropped, for want of room."""


@kernel
def cost_of_enumerating(free: int, places: int) -> float:
    """In units of work: a little for each set, and more for each beginning of one."""
    cost, ways = 3000.0, 1.0
    for taken in range(1, places + 1):
        ways *= (free - places + taken) / taken
        cost += ways * (0.25, 6.0, 30.0, 250.0)[min(places - taken, 3)]
    return cost


@compiled
def survivors(matrix: Floats, held: int, places: int, score: float, most: int) -> Survivors:
    """Of the ways to add `places` assets to the first `held`, the best that score above `score`."""
    size, sets = len(matrix), np.empty((most, places), np.intp)
    found = Survivors(sets, np.empty(most), np.zeros(1, np.intp), np.zeros(1))
    levels = max(places - 2, 1)
    schur, pulls = np.empty((levels, size, size)), np.empty((levels, size))
    lacking, picks = filled(levels, score), np.empty(places, np.intp)
    for i in range(size):
        pulls[0, i] = 1
        for j in range(size):
            schur[0, i, j] = matrix[i, j]
    for i in range(held):
        lacking[0] -= _eliminate(schur[0], pulls[0], i, schur[0], pulls[0])
    if places < 3:
        _last_two(schur[0], pulls[0], held, lacking[0], picks, found)
        return found

    level, picks[0] = 0, held
    while level >= 0:
        pick = picks[level]
        if level == places - 3:
            _last_three(schur[level], pulls[level], pick, lacking[level], picks, found)
        elif pick <= size - places + level:
            gain = _eliminate(schur[level], pulls[level], pick, schur[level + 1], pulls[level + 1])
            level += 1
            lacking[level], picks[level] = lacking[level - 1] - gain, pick + 1
            continue
        level -= 1
        picks[max(level, 0)] += 1
    return found


@kernel
def _eliminate(schur: Floats, pull: Floats, pick: int, rest: Floats, rest_pull: Floats) -> float:
    """Write the upper triangle of what is left after `pick`, and return its gain."""
    size, inverse = len(pull), 1 / _positive(schur[pick, pick])
    for j in range(pick + 1, size):
        along = schur[pick, j] * inverse
        rest_pull[j] = pull[j] - along * pull[pick]
        for i in range(j, size, WIDTH):
            left = load(schur, j, i, size) - each(along) * load(schur, pick, i, size)
            store(rest, j, i, size, left)
    return float(pull[pick] ** 2 * inverse)


@compiled
def _last_three(
    schur: Floats, pull: Floats, first: int, lacking: float, picks: Indices, found: Survivors
) -> None:
    size = len(pull)
    after, inverses, diagonal = np.empty((2, size)), np.empty(size), np.empty(size)
    for j in range(first, size):
        diagonal[j] = schur[j, j]
    for i in range(first, size - 2):
        inverse = 1 / _positive(diagonal[i])
        weight, need = pull[i] * inverse, lacking - pull[i] ** 2 * inverse
        demand = need + found.raised[0]
        for k in range(np.uintp(i + 1), np.uintp(size)):
            after[0, k] = pull[k] - schur[i, k] * weight
            after[1, k] = diagonal[k] - schur[i, k] ** 2 * inverse
            inverses[k] = 1 / _positive(after[1, k])
        for j in range(i + 1, size - 1):
            along, own = each(schur[i, j] * inverse), inverses[j]
            share = each(after[0, j] * own)
            rest = each(_positive(demand - after[0, j] ** 2 * own))
            for start in range(j + 1, size, WIDTH):
                shared = load(schur, j, start, size) - along * load(schur, i, start, size)
                last_pull = load(after, 0, start, size) - shared * share
                variance = load(after, 1, start, size) - shared * shared * each(own)
                passing = exceeding(last_pull * last_pull, rest * variance)
                for lane in range(min(WIDTH, size - start) if passing else 0):
                    if passing >> lane & 1:
                        k = start + lane
                        picks[-3], picks[-2], picks[-1] = i, j, k
                        between = schur[j, k] - schur[i, j] * inverse * schur[i, k]
                        gain = _gain_of_two(
                            after[0, j], after[1, j], after[0, k], after[1, k], between
                        )
                        _keep(found, picks, gain - need)


@kernel
def _last_two(
    schur: Floats, pull: Floats, first: int, lacking: float, picks: Indices, found: Survivors
) -> None:
    """Or the last one."""
    for j in range(first, len(pull)):
        picks[0] = j
        if len(picks) == 1:
            _keep(found, picks, pull[j] ** 2 / _positive(schur[j, j]) - lacking)
        for k in range(j + 1, len(pull) if len(picks) == 2 else 0):
            picks[1] = k
            gain = _gain_of_two(pull[j], schur[j, j], pull[k], schur[k, k], schur[j, k])
            _keep(found, picks, gain - lacking)


@kernel
def _gain_of_two(
    pull: float, variance: float, last_pull: float, last: float, shared: float
) -> float:
    along = shared / _positive(variance)
    return pull**2 / variance + (last_pull - along * pull) ** 2 / _positive(last - along * shared)


@kernel
def _positive(value: float) -> float:
    """NaN in place of a pivot that rounding has spoilt. A set that scores NaN is never dropped."""
    return value if value > 0 else np.nan


@kernel
def _keep(found: Survivors, picks: Indices, excess: float) -> None:
    """When they fill their room, those that are no better than their mean make way."""
    sets, excesses, total = found.sets, found.excesses, found.total[0]
    if excess <= found.raised[0]:
        return
    if total == len(sets):
        found.raised[0], total = max(found.raised[0], excesses.sum() / total * (1 + 1e-9)), 0
        for row in range(len(sets)):
            excesses[total] = excesses[row]
            for place in range(len(picks)):
                sets[total, place] = sets[row, place]
            total += excesses[row] > found.raised[0]
    excesses[total], found.total[0] = excess if excess < 1 else 1.0, total + 1
    for place in range(len(picks)):
        sets[total, place] = picks[place]
