"""One node: enumerate it, fit it or bound it, and otherwise choose an asset to branch on."""

import numpy as np

from instances.search.exact.algebra import gathered, nonzero
from instances.search.exact.branching import (
    CLOSED,
    HALTED,
    UNRESOLVED,
    can_meet_budget,
    fix_by_reduced_cost,
    fix_by_turnover,
    most_costly_to_decide,
    most_offending,
)
from instances.search.exact.closing import try_enumeration
from instances.search.exact.compiling import compiled, inlined
from instances.search.exact.convex_fit import fit
from instances.search.exact.effort import Effort
from instances.search.exact.pricing import fit_by_pricing
from instances.search.exact.relaxation import Relaxation
from instances.search.exact.state import NO_LIMIT, Data, Progress, offer_portfolio
from instances.search.exact.strengthening import drop_idle_multipliers
from instances.search.exact.subproblem import Node, Subproblem, lower_bounds, subproblem_of
from instances.search.exact.working_set import relax

_MOST_ROUNDED_OFF = 2
"""A relaxation that holds no more than so many assets too many is rounded to a portfolio."""


@inlined
def visit(
    data: Data, progress: Progress, effort: Effort, node: Node, bound: float
) -> tuple[float, int]:
    """Return the node's bound, and the asset to branch on, or else CLOSED, UNRESOLVED or HALTED.

    `bound` is its parent's. The node is changed into what its children start from. The cutoff
    falls during a visit, if that finds a better portfolio.
    """
    if data.turnover != NO_LIMIT and not fix_by_turnover(data, node.status):
        return np.inf, CLOSED
    subproblem = subproblem_of(data, node)
    size = len(subproblem.assets)
    free = size - subproblem.in_count
    if subproblem.places < 0 or not can_meet_budget(data, subproblem):
        return np.inf, CLOSED
    is_convex = free == 0 or (free <= subproblem.places and not data.min_weight)
    if is_convex:
        return _bound_by_fit(data, progress, node, subproblem, bound)
    if try_enumeration(data, progress, effort, node, subproblem, gap=0.0):  # Only if it is cheap.
        return np.inf, CLOSED

    if data.has_own_diagonal or size <= min(data.days, effort.most_for_a_diagonal):
        bound, choice = _bound_by_relaxation(data, progress, effort, node, subproblem, bound)
    else:
        bound, choice = _bound_by_fit(data, progress, node, subproblem, bound)
    if bound >= progress.cutoff[0]:
        return bound, CLOSED
    if choice in (UNRESOLVED, HALTED):
        return bound, choice

    # The bound may have settled some assets, and it shows how large the subtree would be.
    expected = progress.cutoff[0] * (
        1 if progress.objective[0] < np.inf else effort.guessed_optimum
    )
    gap = max(1 - bound / expected, 0.0)
    if try_enumeration(data, progress, effort, node, subproblem_of(data, node), gap):
        return np.inf, CLOSED
    return bound, choice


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
    return bound, HALTED if progress.is_halted[0] else most_offending(data, subproblem, found)


@inlined
def _bound_by_relaxation(
    data: Data, progress: Progress, effort: Effort, node: Node, subproblem: Subproblem, bound: float
) -> tuple[float, int]:
    relaxation, dual = relax(data, progress, effort, node, subproblem, bound)
    bound = max(bound, dual.value)
    if bound >= progress.cutoff[0]:
        return bound, CLOSED
    if progress.is_halted[0]:
        return bound, HALTED
    if dual.value == -np.inf:
        return _bound_by_fit(data, progress, node, subproblem, bound)

    in_count = subproblem.in_count
    too_many = len(nonzero(relaxation.x[in_count:])) - subproblem.places
    if too_many <= 0 and not data.min_weight:  # K hardly binds, so the node may be convex.
        bound, choice = _bound_by_fit(data, progress, node, subproblem, bound)
        if choice in (CLOSED, UNRESOLVED, HALTED):
            return bound, choice
    elif too_many <= _MOST_ROUNDED_OFF:
        _offer_rounded(data, progress, relaxation)
    drop_idle_multipliers(data, node, relaxation, bound)
    fix_by_reduced_cost(
        node.status,
        subproblem.assets[in_count:],
        dual.gains[in_count:],
        dual.last_gain,
        dual.next_gain,
        progress.cutoff[0] - dual.value,
    )
    return bound, most_costly_to_decide(relaxation)


@compiled
def _offer_rounded(data: Data, progress: Progress, relaxation: Relaxation) -> None:
    """Fit the assets that take more than half a place."""
    held = relaxation.assets.copy()
    count = relaxation.in_count
    for i in range(relaxation.in_count, len(held)):
        if 2 * relaxation.x[i] > relaxation.knots[1, i]:
            held[count] = relaxation.assets[i]
            count += 1
    if 0 < count <= data.k:
        lower = lower_bounds(data, count, count)
        found = fit(data, progress, held[:count], lower, progress.cutoff[0])
        if found.is_feasible:
            offer_portfolio(data, progress, held[:count], found.x)
