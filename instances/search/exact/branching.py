"""Settling free assets by their reduced costs, and choosing the one to branch on."""

import numpy as np
from numpy.typing import NDArray

from instances.search.exact.algebra import greatest
from instances.search.exact.compiling import compiled
from instances.search.exact.convex_fit import Fit
from instances.search.exact.relaxation import Relaxation, whiten_within_budget
from instances.search.exact.state import TOLERANCE, Data, is_held
from instances.search.exact.subproblem import FREE, IN, OUT, Node, Subproblem
from trackbench.arrays import Floats, Indices

# These stand in place of an asset to branch on.
CLOSED = -1
UNRESOLVED = -2
"""A leaf whose bound is below the cutoff only because of the allowance for rounding."""

_SLACK_OF_KEEPING = 10 * TOLERANCE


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
    the argument is that of `fix_by_reduced_cost`.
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
    spare = kept + largest[:places].sum() - (1 - data.turnover) + _SLACK_OF_KEEPING
    if spare <= 0:
        return False
    if places > 0:
        last = largest[places - 1]
        fix_by_reduced_cost(status, free[:count], keepable[:count], last, largest[places], spare)
    return True


@compiled
def most_costly_to_remove(node: Node, subproblem: Subproblem, relaxation: Relaxation) -> int:
    """Choose the free asset whose removal would raise the relaxation most: x^2 / inv(H)_ii."""
    support = relaxation.support
    whitened = np.zeros((len(support), len(support)))
    for a in range(len(support)):
        whitened[a, a] = 1
    whiten_within_budget(relaxation, whitened)
    inverse_diagonal = np.zeros(len(support))
    for row in range(len(support)):
        for a in range(len(support)):
            inverse_diagonal[a] += whitened[row, a] ** 2

    choice = subproblem.assets[-1]
    greatest_loss = -1.0
    for a in range(len(support)):
        asset = subproblem.assets[support[a]]
        loss = relaxation.x[support[a]] ** 2 / inverse_diagonal[a]
        if node.status[asset] == FREE and loss > greatest_loss:
            choice = asset
            greatest_loss = loss
    return int(choice)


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
