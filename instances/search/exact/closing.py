"""Closing a node by enumeration, and deciding whether that is worth its work."""

import numpy as np

from instances.search.exact import work
from instances.search.exact.algebra import submatrix
from instances.search.exact.compiling import compiled, inlined
from instances.search.exact.convex_fit import fit
from instances.search.exact.effort import Effort
from instances.search.exact.enumeration import best_sets
from instances.search.exact.rounding import ROUNDED_UP, penalty_and_rounding
from instances.search.exact.state import Data, Progress, gram_with_limits, offer_portfolio
from instances.search.exact.subproblem import Node, Subproblem, lower_bounds
from trackbench.arrays import Floats, Indices

_MOST_WORK = 2e7
"""Of one enumeration, which cannot be halted."""
_MOST_SHARE_IN_VAIN = 0.2
"""Of all the work. Under a tight band, enumerations may leave node after node open."""
_FIRST_FAILURES = 3
_FEWEST_SETS_KEPT = 4
_LENGTH_OF_A_FIT = 9.0
"""What stands for s'|x| of rounding.py in an enumeration. The proof would hold with 0 here.

A set's score is exact for a matrix within rounding of the true one. So 1 / score is at most that
matrix's value at any portfolio y, and only the rounding at y counts, whatever gave the score.
"""


@compiled
def try_enumeration(
    data: Data, progress: Progress, effort: Effort, node: Node, subproblem: Subproblem, gap: float
) -> bool:
    """Return whether it closes the node. The wider the node's gap, the more work it may take."""
    size = len(subproblem.assets)
    free = size - subproblem.in_count
    most = max(_MOST_WORK, effort.cheap_enumeration)
    may_waste = _MOST_SHARE_IN_VAIN * progress.work[0] + _FIRST_FAILURES * most
    if not 0 < subproblem.places < free or progress.work_in_vain[0] > may_waste:
        return False
    allowed = effort.cheap_enumeration * np.exp(effort.enumeration_growth * gap)
    if data.min_weight > 0 or data.max_weight < 1:
        allowed *= effort.enumeration_within_limits
    allowed = min(allowed, most)
    if work.of_enumerating(size, free, subproblem.places) > allowed:
        return False
    before = progress.work[0]
    is_closed = _close_by_enumeration(data, progress, subproblem, node.multipliers, allowed)
    if not is_closed:
        progress.work_in_vain[0] += progress.work[0] - before
    return is_closed


@inlined
def _close_by_enumeration(
    data: Data, progress: Progress, subproblem: Subproblem, multipliers: Floats, allowed_work: float
) -> bool:
    """Fit each set that least squares leaves a chance. Return whether that closes the node.

    A set's objective is at least 1 / score - offset, so it can beat the cutoff only if its score is
    above 1 / (cutoff + offset).
    """
    in_count = subproblem.in_count
    places = subproblem.places
    size = len(subproblem.assets)
    gram = submatrix(data.gram, subproblem.assets, subproblem.assets)
    matrix = gram_with_limits(data, gram, subproblem.assets, multipliers)
    lengths = np.empty(size)
    for i in range(size):
        lengths[i] = np.sqrt(matrix[i, i])
    offset = multipliers.sum() * ROUNDED_UP
    offset += penalty_and_rounding(data, lengths, subproblem.assets, _LENGTH_OF_A_FIT)
    score_needed = 1 / (progress.cutoff[0] + offset)
    most_sets = int(_FEWEST_SETS_KEPT + allowed_work / work.OF_A_USUAL_FIT)
    shortlist = best_sets(matrix, in_count, places, score_needed, most_sets)
    progress.work[0] += work.of_enumerating(size, size - in_count, places)

    assets: Indices = subproblem.assets[: in_count + places].copy()
    lower = lower_bounds(data, in_count + places, in_count)
    margins = shortlist.margins[: shortlist.length[0]]
    all_reach_cutoff = True
    for _ in range(len(margins)):
        best = margins.argmax()
        if score_needed + margins[best] <= 1 / (progress.cutoff[0] + offset):
            break  # A better portfolio has lowered the cutoff, and so rules out the rest.
        margins[best] = -1
        for place in range(places):
            assets[in_count + place] = subproblem.assets[shortlist.sets[best, place]]
        found = fit(data, progress, assets, lower, progress.cutoff[0])
        if found.is_feasible:
            offer_portfolio(data, progress, assets, found.x)
        if not found.bound >= progress.cutoff[0]:  # So that NaN proves nothing.
            all_reach_cutoff = False

    dropped = shortlist.dropped_margin[0]
    dropped_none = dropped == 0
    dropped_are_ruled_out = score_needed + dropped <= 1 / (progress.cutoff[0] + offset)
    return bool(all_reach_cutoff and (dropped_none or dropped_are_ruled_out))
