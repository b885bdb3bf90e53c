"""Relaxing a node, on all its assets or, where they are many, on a working set.

Under shrinkage, G less the diagonal that it added is positive definite as it stands, and few assets
get a weight. So the others need only be priced, and a node's cost is linear in their number.
"""

import numpy as np

from instances.search.exact import work
from instances.search.exact.algebra import combination, dot, gathered, greatest, nonzero
from instances.search.exact.compiling import borrowed, compiled, inlined
from instances.search.exact.dual_bound import DualBound, dual_bound
from instances.search.exact.effort import Effort
from instances.search.exact.relaxation import Relaxation, relaxation_of
from instances.search.exact.state import Data, Progress
from instances.search.exact.strengthening import strengthen
from instances.search.exact.subproblem import PLACE, Node, Subproblem, is_cold
from trackbench.arrays import Floats, Indices

_SHARE_OF_SPECIFIC_RISK = 0.9999
_MOST_ENTRANTS = 30
_MOST_ROUNDS = 60
_ROUNDS_OF_DROPPING = 30
"""After these, the working set only grows."""


@inlined
def relax(
    data: Data, progress: Progress, effort: Effort, node: Node, subproblem: Subproblem, bound: float
) -> tuple[Relaxation, DualBound]:
    """Return the relaxation, and the node's bound, which is minus infinity if no diagonal fits."""
    assets = subproblem.assets
    has_many = data.has_own_diagonal and len(assets) > effort.most_for_newton
    is_member = (
        _first_members(data, progress, node, subproblem) if has_many else np.ones(len(assets))
    )
    rounds = 0
    while True:
        members = _chosen(assets, is_member)
        part = Subproblem(members, subproblem.in_count, subproblem.places)
        relaxation = relaxation_of(data, node, part, not has_many)
        if not strengthen(data, progress, effort, borrowed(node), borrowed(relaxation), bound):
            return relaxation, DualBound(-np.inf, np.zeros(len(assets)), 0.0, 0.0)
        if not has_many:
            return relaxation, dual_bound(data, node, subproblem, relaxation.half_gradient)

        dual = dual_bound(data, node, subproblem, _half_gradient(data, node, assets))
        progress.work[0] += work.of_pricing_by_rows(len(assets), len(members), data.band_days)
        rounds += 1
        is_over = (
            dual.value >= progress.cutoff[0] or progress.is_halted[0] or rounds == _MOST_ROUNDS
        )
        may_drop = rounds < _ROUNDS_OF_DROPPING and len(members) > 2 * data.k
        if is_over or not _admit(node, subproblem, dual.gains, is_member, may_drop):
            return relaxation, dual


@compiled
def _first_members(data: Data, progress: Progress, node: Node, subproblem: Subproblem) -> Floats:
    """Set the diagonal. Return which assets begin in the working set, as a number that is not 0."""
    assets = subproblem.assets
    is_member = gathered(node.x, assets)
    is_cold_start = is_cold(node)
    for i in range(len(assets)):
        node.diagonal[assets[i]] = _SHARE_OF_SPECIFIC_RISK * data.specific[assets[i]]
        if i < subproblem.in_count or (is_cold_start and progress.weights[assets[i]]):
            is_member[i] = 1
    if len(nonzero(is_member)) <= data.k:
        is_member[: data.k + 1].fill(1.0)
    return is_member


@compiled
def _admit(
    node: Node, subproblem: Subproblem, gains: Floats, is_member: Floats, may_drop: bool
) -> bool:
    """Let in the assets whose gains most exceed a place's price. Return False if none does."""
    savings = np.zeros(len(gains))
    for i in range(subproblem.in_count, len(gains)):
        if not is_member[i]:
            savings[i] = gains[i] - node.prices[PLACE]
        elif may_drop:
            is_member[i] = node.x[subproblem.assets[i]]
    best = greatest(savings, _MOST_ENTRANTS)
    for i in range(len(savings)):
        if savings[i] > 0 and savings[i] >= best[-1]:
            is_member[i] = 1
    return bool(best[0] > 0)


@compiled
def _chosen(assets: Indices, flags: Floats) -> Indices:
    chosen = nonzero(flags)
    for a in range(len(chosen)):
        chosen[a] = assets[chosen[a]]
    return chosen


@compiled
def _half_gradient(data: Data, node: Node, assets: Indices) -> Floats:
    """(G_w - D) x, for each of these assets, from the rows of those that have a weight."""
    held = _chosen(assets, gathered(node.x, assets))
    x = gathered(node.x, held)
    half_gradient = gathered(combination(data.gram, held, x), assets)
    priced_errors = combination(data.limits, held, x)
    for day in range(data.band_days):
        priced_errors[day] *= node.multipliers[day]
    for i in range(len(assets)):
        half_gradient[i] += dot(data.limits[assets[i]], priced_errors)
        half_gradient[i] -= node.diagonal[assets[i]] * node.x[assets[i]]
    return half_gradient
