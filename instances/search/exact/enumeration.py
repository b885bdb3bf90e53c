"""Filling the last places in every way, by least squares with weights of either sign.

Over a set S, the least x'Mx with sum x = 1 is 1 / score, where score = 1' inv(M_S) 1. That is
Gaussian elimination on M and a right-hand side of ones. Eliminating an asset adds rhs^2 / pivot to
the score, and leaves a Schur complement and a new right-hand side for the assets after it. The last
three assets are scanned together, in a loop with no division.
"""

from typing import NamedTuple

import numpy as np

from instances.search.exact.algebra import filled
from instances.search.exact.compiling import compiled, kernel
from instances.search.exact.simd import WIDTH, broadcast, lanes_exceeding, load, store
from trackbench.arrays import Floats, Indices

_GREATEST_MARGIN = 1.0
"""It is above any true margin, since no score exceeds 1 / rho. A score of NaN gets it too."""

# The rows of `_last_three`'s table of what is left after its first asset.
_RHS = 0
_PIVOT = 1


class Shortlist(NamedTuple):
    """The best sets so far. Numbers are arrays of one, so that compiled code can change them."""

    sets: Indices
    margins: Floats
    """How far each set scores above what is needed."""
    length: Indices
    dropped_margin: Floats
    """Sets with no more than this margin were dropped, because the list was full."""


@compiled
def best_sets(
    matrix: Floats, in_count: int, places: int, score_needed: float, most: int
) -> Shortlist:
    """List the best ways to add `places` assets to the first `in_count`, if they score enough."""
    size = len(matrix)
    shortlist = Shortlist(
        sets=np.empty((most, places), np.intp),
        margins=np.empty(most),
        length=np.zeros(1, np.intp),
        dropped_margin=np.zeros(1),
    )
    # At depth n, these hold what is left after the held assets and n picks.
    depths = max(places - 2, 1)
    schur = np.empty((depths, size, size))
    rhs = np.empty((depths, size))
    still_needed = filled(depths, score_needed)
    picks = np.empty(places, np.intp)
    for i in range(size):
        rhs[0, i] = 1
        for j in range(size):
            schur[0, i, j] = matrix[i, j]
    for i in range(in_count):
        still_needed[0] -= _eliminate(schur[0], rhs[0], i, schur[0], rhs[0])
    if places < 3:
        _last_one_or_two(schur[0], rhs[0], in_count, still_needed[0], picks, shortlist)
        return shortlist

    # Depth first through the picks, in rising order.
    depth = 0
    picks[0] = in_count
    while depth >= 0:
        pick = picks[depth]
        if depth == places - 3:
            _last_three(schur[depth], rhs[depth], pick, still_needed[depth], picks, shortlist)
        elif pick <= size - places + depth:
            gain = _eliminate(schur[depth], rhs[depth], pick, schur[depth + 1], rhs[depth + 1])
            still_needed[depth + 1] = still_needed[depth] - gain
            picks[depth + 1] = pick + 1
            depth += 1
            continue
        depth -= 1
        if depth >= 0:
            picks[depth] += 1
    return shortlist


@kernel
def _eliminate(schur: Floats, rhs: Floats, pick: int, new_schur: Floats, new_rhs: Floats) -> float:
    """Write the upper triangle of what is left after `pick`, and return its gain in score."""
    size = len(rhs)
    inverse = 1 / _positive(schur[pick, pick])
    for j in range(pick + 1, size):
        multiple = schur[pick, j] * inverse
        new_rhs[j] = rhs[j] - multiple * rhs[pick]
        for i in range(j, size, WIDTH):
            left = load(schur, j, i, size) - broadcast(multiple) * load(schur, pick, i, size)
            store(new_schur, j, i, size, left)
    return float(rhs[pick] ** 2 * inverse)


@compiled
def _last_three(
    schur: Floats,
    rhs: Floats,
    first: int,
    score_needed: float,
    picks: Indices,
    shortlist: Shortlist,
) -> None:
    """Score every way to fill the last three places, with assets i < j < k from `first` on."""
    size = len(rhs)
    after_i = np.empty((2, size))
    inverse_pivots = np.empty(size)
    diagonal = np.empty(size)
    for j in range(first, size):
        diagonal[j] = schur[j, j]
    for i in range(first, size - 2):
        inverse_i = 1 / _positive(diagonal[i])
        weight_i = rhs[i] * inverse_i
        needed_after_i = score_needed - rhs[i] ** 2 * inverse_i
        needed_for_list = needed_after_i + shortlist.dropped_margin[0]
        for k in range(np.uintp(i + 1), np.uintp(size)):
            after_i[_RHS, k] = rhs[k] - schur[i, k] * weight_i
            after_i[_PIVOT, k] = diagonal[k] - schur[i, k] ** 2 * inverse_i
            inverse_pivots[k] = 1 / _positive(after_i[_PIVOT, k])
        for j in range(i + 1, size - 1):
            multiple = broadcast(schur[i, j] * inverse_i)
            inverse_j = inverse_pivots[j]
            weight_j = broadcast(after_i[_RHS, j] * inverse_j)
            needed_of_k = broadcast(_positive(needed_for_list - after_i[_RHS, j] ** 2 * inverse_j))
            for start in range(j + 1, size, WIDTH):  # Eight values of k at a time.
                # Eliminate j from each k. The set passes if k's share, rhs^2 / pivot, is enough.
                entries = load(schur, j, start, size) - multiple * load(schur, i, start, size)
                rhs_k = load(after_i, _RHS, start, size) - entries * weight_j
                pivots = load(after_i, _PIVOT, start, size) - entries * entries * broadcast(
                    inverse_j
                )
                passing = lanes_exceeding(rhs_k * rhs_k, needed_of_k * pivots)
                if not passing:
                    continue
                for lane in range(min(WIDTH, size - start)):
                    if passing & (1 << lane):
                        k = start + lane
                        picks[-3] = i
                        picks[-2] = j
                        picks[-1] = k
                        gain = _gain_of_two(
                            after_i[_RHS, j],
                            after_i[_PIVOT, j],
                            after_i[_RHS, k],
                            after_i[_PIVOT, k],
                            schur[j, k] - schur[i, j] * inverse_i * schur[i, k],
                        )
                        _add_to_list(shortlist, picks, gain - needed_after_i)


@kernel
def _last_one_or_two(
    schur: Floats,
    rhs: Floats,
    first: int,
    score_needed: float,
    picks: Indices,
    shortlist: Shortlist,
) -> None:
    """Score every way to fill the last one or two places, with assets from `first` on."""
    for j in range(first, len(rhs)):
        picks[0] = j
        if len(picks) == 1:
            _add_to_list(shortlist, picks, rhs[j] ** 2 / _positive(schur[j, j]) - score_needed)
            continue
        for k in range(j + 1, len(rhs)):
            picks[1] = k
            gain = _gain_of_two(rhs[j], schur[j, j], rhs[k], schur[k, k], schur[j, k])
            _add_to_list(shortlist, picks, gain - score_needed)


@kernel
def _gain_of_two(rhs_j: float, pivot_j: float, rhs_k: float, pivot_k: float, entry: float) -> float:
    """The gain in score from eliminating j and then k. `entry` is the matrix's between them."""
    multiple = entry / _positive(pivot_j)
    gain_of_k = (rhs_k - multiple * rhs_j) ** 2 / _positive(pivot_k - multiple * entry)
    return rhs_j**2 / pivot_j + gain_of_k


@kernel
def _positive(value: float) -> float:
    """NaN in place of a pivot that rounding has spoilt. A set that scores NaN is never dropped."""
    return value if value > 0 else np.nan


@kernel
def _add_to_list(shortlist: Shortlist, picks: Indices, margin: float) -> None:
    """When the list is full, the sets that are no better than its mean make way."""
    sets = shortlist.sets
    margins = shortlist.margins
    count = shortlist.length[0]
    if margin <= shortlist.dropped_margin[0]:
        return
    if count == len(sets):
        just_above_mean = margins.sum() / count * (1 + 1e-9)
        shortlist.dropped_margin[0] = max(shortlist.dropped_margin[0], just_above_mean)
        count = 0
        for row in range(len(sets)):
            if margins[row] > shortlist.dropped_margin[0]:
                margins[count] = margins[row]
                for place in range(len(picks)):
                    sets[count, place] = sets[row, place]
                count += 1
    margins[count] = margin if margin < _GREATEST_MARGIN else _GREATEST_MARGIN
    for place in range(len(picks)):
        sets[count, place] = picks[place]
    shortlist.length[0] = count + 1
