"""One node: enumerate it, fit it or bound it, and otherwise choose an asset to branch on."""

import numpy as np

from instances.search.exact import work
from instances.search.exact.algebra import gathered
from instances.search.exact.branching import (
    CLOSED,
    UNRESOLVED,
    fix_by_reduced_cost,
    fix_by_turnover,
    most_costly_to_remove,
    most_offending,
)
from instances.search.exact.compiling import compiled
from instances.search.exact.convex_fit import fit
from instances.search.exact.effort import Effort
from instances.search.exact.enumeration import best_sets
from instances.search.exact.pricing import fit_by_pricing
from instances.search.exact.rounding import ROUNDED_UP, penalty_and_rounding
from instances.search.exact.state import NO_LIMIT, Data, Progress, gram_with_limits, offer_portfolio
from instances.search.exact.strengthening import pass_on_to_children, strengthen
from instances.search.exact.subproblem import (
    FREE,
    IN,
    Node,
    Subproblem,
    lower_bounds,
    subproblem_of,
)
from trackbench.arrays import Floats, Indices

_MOST_WORK_OF_ENUMERATING = 5e7
_FEWEST_SETS_KEPT = 4
_LENGTH_OF_A_FIT = 9.0
"""What stands for s'|x| of rounding.py in an enumeration. It is a spare margin: a set's score is
exact for a matrix within rounding of the true one, and so rests on no tangent."""


@compiled
def visit(
    data: Data, progress: Progress, effort: Effort, node: Node, bound: float
) -> tuple[float, int]:
    """Return the node's bound, and the asset to branch on, or else CLOSED or UNRESOLVED.

    `bound` is its parent's. The node is changed into what its children start from.
    """
    if data.turnover != NO_LIMIT and not fix_by_turnover(data, node.status):
        return np.inf, CLOSED
    subproblem = subproblem_of(data, node)
    free = len(subproblem.assets) - subproblem.in_count
    if subproblem.places < 0 or len(subproblem.assets) == 0:
        return np.inf, CLOSED
    if free <= subproblem.places or subproblem.places == 0:  # K leaves nothing to choose.
        return _bound_by_fit(data, progress, node, subproblem, bound)
    cheap = effort.cheap_enumeration
    is_cheap = work.of_enumerating(free, subproblem.places) <= cheap
    if is_cheap and _close_by_enumeration(data, progress, subproblem, node.multipliers, cheap):
        return np.inf, CLOSED

    is_singular = len(subproblem.assets) > data.days and not data.has_own_diagonal
    if is_singular:  # No diagonal fits.
        bound, choice = _bound_by_fit(data, progress, node, subproblem, bound)
    else:
        bound, choice = _bound_by_relaxation(data, progress, effort, node, subproblem, bound)
    if choice in (CLOSED, UNRESOLVED):
        return bound, choice

    # The bound may have settled some assets, and it shows how large the subtree would be.
    places, free = _places_and_free(data, node)
    allowed = _work_allowed_for_enumerating(progress, effort, bound)
    if 0 < places < free and work.of_enumerating(free, places) <= allowed:
        subproblem = subproblem_of(data, node)
        if _close_by_enumeration(data, progress, subproblem, node.multipliers, allowed):
            return np.inf, CLOSED
    return bound, choice


@compiled
def _places_and_free(data: Data, node: Node) -> tuple[int, int]:
    places = data.k
    free = 0
    for status in node.status:
        if status == IN:
            places -= 1
        if status == FREE:
            free += 1
    return places, free


@compiled
def _work_allowed_for_enumerating(progress: Progress, effort: Effort, bound: float) -> float:
    gap = 1 - max(bound, 0.0) / progress.cutoff[0]
    if progress.objective[0] == np.inf:
        gap = min(gap, 1 - max(bound, 0.0) / (effort.guessed_optimum * progress.cutoff[0]))
    allowed: float = effort.cheap_enumeration * np.exp(effort.enumeration_growth * gap)
    return min(allowed, _MOST_WORK_OF_ENUMERATING)


@compiled
def _bound_by_fit(
    data: Data, progress: Progress, node: Node, subproblem: Subproblem, bound: float
) -> tuple[float, int]:
    """Ignore K, and the free assets' least weight. If the best x keeps both, the node is done."""
    assets = subproblem.assets
    lower = lower_bounds(data, len(assets), subproblem.in_count)
    found = fit_by_pricing(data, progress, assets, lower, gathered(node.x, assets))
    for i in range(len(assets)):
        node.x[assets[i]] = max(found.x[i], 0.0)
    if found.is_feasible:
        offer_portfolio(data, progress, assets, found.x)
    bound = max(bound, found.bound)
    if bound >= progress.cutoff[0]:
        return bound, CLOSED
    return bound, most_offending(data, subproblem, found)


@compiled
def _bound_by_relaxation(
    data: Data, progress: Progress, effort: Effort, node: Node, subproblem: Subproblem, bound: float
) -> tuple[float, int]:
    cutoff = progress.cutoff[0]
    point, tau = strengthen(data, progress, effort, node, subproblem, bound)
    bound = max(bound, point.bound)
    if bound >= cutoff:
        return bound, CLOSED
    pass_on_to_children(data, node, subproblem, point, tau)

    in_count = subproblem.in_count
    places_wanted = 0
    for i in range(in_count, len(subproblem.assets)):
        if point.relaxation.x[i] > 0:
            places_wanted += 1
    if places_wanted <= subproblem.places or point.bound == -np.inf:
        return _bound_by_fit(data, progress, node, subproblem, bound)
    dual = point.relaxation.dual
    fix_by_reduced_cost(
        node.status,
        subproblem.assets[in_count:],
        dual.gains[in_count:],
        dual.last_gain,
        dual.next_gain,
        cutoff - point.bound,
    )
    return bound, most_costly_to_remove(node, subproblem, point.relaxation)


@compiled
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
    matrix = gram_with_limits(data, subproblem.gram, subproblem.assets, multipliers)
    offset = multipliers.sum() * ROUNDED_UP
    offset += penalty_and_rounding(data, matrix, subproblem.assets, _LENGTH_OF_A_FIT)
    score_needed = 1 / (progress.cutoff[0] + offset)
    most_sets = int(_FEWEST_SETS_KEPT + allowed_work / work.OF_A_USUAL_FIT)
    shortlist = best_sets(matrix, in_count, places, score_needed, most_sets)
    progress.work[0] += work.of_eliminating(in_count, size) + work.of_enumerating(
        size - in_count, places
    )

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
