"""Settling free assets by their reduced costs, and choosing the one to branch on."""

import numpy as np
from numpy.typing import NDArray

from instances.search.exact.active_set import stiffness_at_knot
from instances.search.exact.algebra import greatest
from instances.search.exact.compiling import compiled, kernel
from instances.search.exact.convex_fit import Fit
from instances.search.exact.relaxation import AT_A_KNOT, Relaxation
from instances.search.exact.state import SLACK_OF_A_SUM, TOLERANCE, Data, is_held
from instances.search.exact.subproblem import FREE, IN, OUT, Subproblem
from trackbench.arrays import Floats, Indices

# These stand in place of an asset to branch on.
CLOSED = -1
UNRESOLVED = -2
"""A leaf whose bound is below the cutoff only because of the allowance for rounding."""
HALTED = -3
"""The time ran out during its visit, so the node stays as it is."""

# These shape the score of a branching, and were found by trial.
_LEAST_SHARE_OF_IN = 0.02
_SHARE_OF_PERSPECTIVE = 0.3


@compiled
def fix_by_reduced_cost(
    status: NDArray[np.int8],
    free: Indices,
    gains: Floats,
    last_gain: float,
    next_gain: float,
    cutoff_minus_bound: float,
) -> None:
    """Rule an asset in or out if the other choice would raise the bound to the cutoff.

    The bound gives the places to the greatest gains. Forcing an asset in pushes out the last of
    those, and forcing one out lets in the next.
    """
    for i in range(len(free)):
        if last_gain - gains[i] >= cutoff_minus_bound:
            status[free[i]] = OUT
        elif gains[i] - next_gain >= cutoff_minus_bound:
            status[free[i]] = IN


@compiled
def fix_by_turnover(data: Data, status: NDArray[np.int8]) -> bool:
    """Rule assets in or out by how much must be kept. Return False if that is out of reach.

    A portfolio keeps no more than the holdings of its assets. So with holdings in place of gains,
    the argument is that of `fix_by_reduced_cost`: what can be spared of the keeping stands for the
    room below the cutoff. A place that no holding fills counts as a holding of 0.
    """
    places = data.k
    kept = 0.0
    free = np.empty(len(status), np.intp)
    keepable = np.empty(len(status))
    count = 0
    for asset in range(len(status)):
        holding = min(data.holdings[asset], data.max_weight)
        if status[asset] == IN:
            places -= 1
            kept += holding
        elif status[asset] == FREE:
            free[count] = asset
            keepable[count] = holding
            count += 1
    if places < 0:
        return False
    largest = greatest(keepable[:count], places + 1)
    spare = kept + largest[:places].sum() - (1 - data.turnover) + SLACK_OF_A_SUM
    if spare <= 0:
        return False
    if places > 0:
        last = largest[places - 1]
        fix_by_reduced_cost(status, free[:count], keepable[:count], last, largest[places], spare)
    return True


@kernel
def can_meet_budget(data: Data, subproblem: Subproblem) -> bool:
    """Whether the weights' limits may let them sum to 1. In doubt, a fit decides."""
    most_held = min(len(subproblem.assets), data.k)
    least = subproblem.in_count * (data.min_weight - SLACK_OF_A_SUM)
    most = most_held * (data.max_weight + SLACK_OF_A_SUM)
    return least <= 1 <= most


@kernel
def most_costly_to_decide(relaxation: Relaxation) -> int:
    """Choose the free asset whose two children would raise the relaxation most.

    Moving a weight costs its stiffness times the distance squared, as the other weights follow.
    Where limits hold most full weights in place, both children gain, and their product is the
    score. Otherwise an asset that is in can shrink, and it is mostly the other child that gains.
    """
    is_rigid = _are_full_weights_at_limits(relaxation)
    choice = relaxation.assets[-1]  # It is free: those come last, and a relaxation has some.
    best_score = -1.0
    for i in range(relaxation.in_count, len(relaxation.assets)):
        x = relaxation.x[i]
        if x <= 0:
            continue
        if relaxation.segment[i] == AT_A_KNOT:
            stiffness = stiffness_at_knot(relaxation, i)
        else:
            stiffness = -1 / relaxation.response[i, i]
        lacking = max(relaxation.knots[1, i] - x, 0.0)
        if_out = stiffness * x**2
        if_in = stiffness * lacking**2
        if is_rigid:
            of_perspective = _SHARE_OF_PERSPECTIVE * relaxation.diagonal[i] * x * lacking
            score = if_out * (if_in + of_perspective)
        else:
            score = x * if_out * np.sqrt(np.sqrt(if_in + _LEAST_SHARE_OF_IN * if_out))
        if score > best_score:
            choice = relaxation.assets[i]
            best_score = score
    return int(choice)


@kernel
def _are_full_weights_at_limits(relaxation: Relaxation) -> bool:
    """Whether that is so of most of the assets that take a part of a place."""
    majority = 0
    for i in range(relaxation.in_count, len(relaxation.assets)):
        if relaxation.segment[i] == 0:
            full = relaxation.knots[1, i]
            majority += -1 if relaxation.min_weight < full < relaxation.caps[i] else 1
    return majority > 0


@compiled
def most_offending(data: Data, subproblem: Subproblem, found: Fit) -> int:
    """Choose a free asset after a fit that ignored K and the free assets' least weight.

    With too many holdings, that is the largest. Otherwise it is the one that is farthest from both
    0 and the least weight. If nothing offends, branching cannot help, and the node is UNRESOLVED.
    """
    assets = subproblem.assets
    holdings = subproblem.in_count
    for i in range(subproblem.in_count, len(assets)):
        if is_held(data, assets[i], found.x[i]):
            holdings += 1

    choice = UNRESOLVED
    greatest_offence = -np.inf
    for i in range(subproblem.in_count, len(assets)):
        effect = found.x[i] * data.scales[assets[i]]  # An outlier's weight counts for more.
        if not is_held(data, assets[i], found.x[i]):
            offence = -1.0
        elif holdings > data.k:
            offence = effect
        else:
            offence = min(effect, data.min_weight - found.x[i])
        if not offence <= greatest_offence:  # So that NaN offends too.
            choice = assets[i]
            greatest_offence = offence
    is_portfolio = found.is_feasible and holdings <= data.k and greatest_offence <= TOLERANCE
    return UNRESOLVED if is_portfolio else choice
