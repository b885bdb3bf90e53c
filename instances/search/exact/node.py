"""One node: bound it, enumerate it or fit it, and otherwise choose an asset to branch on."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from instances.search.exact.algebra import block, dot, gathered
from instances.search.exact.compiling import compiled
from instances.search.exact.effort import Effort
from instances.search.exact.enumeration import cost_of_enumerating, survivors
from instances.search.exact.fitting import fit
from instances.search.exact.pricing import fit_many
from instances.search.exact.relaxation import response
from instances.search.exact.rounding import offset
from instances.search.exact.state import TOLERANCE, Data, Progress, is_held, offer, weighted_gram
from instances.search.exact.strengthening import (
    Point,
    Subproblem,
    climb,
    first_point,
    weights_worth_keeping,
)
from trackbench.arrays import Floats, Indices

OUT, FREE, IN = 0, 1, 2
CLOSED, UNRESOLVED = -1, -2
"""In place of an asset to branch on. An unresolved node is a leaf that rounding left in doubt."""

_MOST_WORK, _WORK_A_FIT = 5e7, 8e3
_STEPS_FROM_AFAR = 60
_FIRST_DIAGONAL = 0.2
"""Where d starts at the root, in units of an ordinary stock's own error. Any value is valid."""
_LENGTH_OF_A_FIT = 9.0
"""s'|x| of rounding.py for an enumerated set's least squares: three times an ordinary stock's s."""


class Node(NamedTuple):
    """By asset and by limit. `visit` changes it into what its children start from."""

    status: NDArray[np.int8]
    d: Floats
    x: Floats
    w: Floats


@compiled
def visit(
    data: Data, progress: Progress, effort: Effort, node: Node, bound: float
) -> tuple[float, int]:
    """Return the node's bound, and the asset to branch on, CLOSED or UNRESOLVED."""
    part = _subproblem(data, node)
    free = len(part.assets) - part.held
    if part.places < 0 or len(part.assets) == 0:
        return np.inf, CLOSED
    if free <= part.places or part.places == 0:
        return _as_convex(data, progress, node, part, bound)
    is_cheap = cost_of_enumerating(free, part.places) <= effort.cheap
    if is_cheap and _enumerated(data, progress, part, node.w, effort.cheap):
        return np.inf, CLOSED

    if len(part.assets) > data.days:  # The matrix is singular, so no diagonal fits.
        bound, choice = _as_convex(data, progress, node, part, bound)
    else:
        bound, choice = _as_relaxed(data, progress, effort, node, part, bound)
    if choice < 0:
        return bound, choice

    held, free = 0, 0
    for status in node.status:
        held, free = held + (status == IN), free + (status == FREE)
    gap = 1 - max(bound, 0.0) / progress.cutoff[0]
    if progress.objective[0] == np.inf:
        gap = min(gap, 1 - max(bound, 0.0) / (effort.guess * progress.cutoff[0]))
    allowed = min(effort.cheap * np.exp(effort.growth * gap), _MOST_WORK)
    is_worth_it = 0 < data.k - held < free and cost_of_enumerating(free, data.k - held) <= allowed
    if is_worth_it and _enumerated(data, progress, _subproblem(data, node), node.w, allowed):
        return np.inf, CLOSED
    return bound, choice


@compiled
def _subproblem(data: Data, node: Node) -> Subproblem:
    assets, held = np.empty(len(node.status), np.intp), 0
    for asset in range(len(assets)):
        if node.status[asset] == IN:
            assets[held], held = asset, held + 1
    count = held
    for asset in range(len(assets) if held < data.k else 0):
        if node.status[asset] == FREE:
            assets[count], count = asset, count + 1
    assets = assets[:count]
    return Subproblem(assets, held, data.k - held, block(data.gram, assets, assets))


@compiled
def _least_weights(data: Data, size: int, held: int) -> Floats:
    lower = np.zeros(size)
    for i in range(held):
        lower[i] = data.least
    return lower


@compiled
def _as_convex(
    data: Data, progress: Progress, node: Node, part: Subproblem, bound: float
) -> tuple[float, int]:
    """Ignore K, and the least weight of the free. If the best x keeps both, the node is done."""
    size = len(part.assets)
    lower, start = _least_weights(data, size, part.held), gathered(node.x, part.assets)
    found = fit_many(data, progress, part.assets, lower, start)
    for i in range(size):
        node.x[part.assets[i]] = max(found.x[i], 0.0)
    if found.is_feasible:
        offer(data, progress, part.assets, found.x)
    bound = max(bound, found.bound)
    if bound >= progress.cutoff[0]:
        return bound, CLOSED
    choice, most, holdings = UNRESOLVED, -np.inf, part.held
    for i in range(part.held, size):
        holdings += is_held(data, part.assets[i], found.x[i])
    for i in range(part.held, size):
        # With too many holdings, branch on the largest. Otherwise, on the one that is farthest
        # from both 0 and the least weight. An outlier's distance from 0 counts by its effect.
        x = found.x[i]
        if not is_held(data, part.assets[i], x):
            urgency = -1.0
        elif holdings > data.k:
            urgency = x * data.scales[part.assets[i]]
        else:
            urgency = min(x * data.scales[part.assets[i]], data.least - x)
        if not urgency <= most:
            choice, most = part.assets[i], urgency
    is_settled = found.is_feasible and holdings <= data.k and most <= TOLERANCE
    return bound, UNRESOLVED if is_settled else choice


@compiled
def _as_relaxed(
    data: Data, progress: Progress, effort: Effort, node: Node, part: Subproblem, bound: float
) -> tuple[float, int]:
    assets, held, cutoff = part.assets, part.held, progress.cutoff[0]
    d, x = gathered(node.d, assets), gathered(node.x, assets)
    is_first = d[-1] == 0
    for i in range(len(assets)):
        least = _FIRST_DIAGONAL * data.scales[assets[i]] ** 2 if is_first else 1e-30
        d[i] = 0 if i < held else max(d[i], least)
    if dot(x, x) == 0:
        x[0] = 1
    # A cutoff far above the bound, as without a portfolio, says nothing of the objective's size.
    size = cutoff if is_first or progress.objective[0] < np.inf else min(cutoff, 1.1 * bound + 1e-9)
    tau = min(effort.barrier * size, effort.barrier_by_gap * max(size - bound, 1e-4 * size))

    point = first_point(data, progress, part, d, node.w, x)
    for step in range(_STEPS_FROM_AFAR if is_first else 1 + effort.more_steps):
        if point.bound >= cutoff or point.bound == -np.inf:
            break
        before, now = point.bound, max(tau, is_first * 0.02 * cutoff * 0.6**step)
        point, decrement = climb(data, progress, part, point, now)
        if is_first:
            if now == tau and decrement < tau:
                break
        elif 2 * point.bound - before < cutoff:
            break
    bound = max(bound, point.bound)
    if bound >= cutoff:
        return bound, CLOSED

    w, holdings = weights_worth_keeping(data, part, point, tau), 0
    for t in range(len(w)):
        node.w[t] = w[t]
    for i in range(len(assets)):
        node.d[assets[i]], node.x[assets[i]] = point.d[i], max(point.relaxation.x[i], 0.0)
        holdings += i >= held and point.relaxation.x[i] > 0
    if holdings <= part.places or point.bound == -np.inf:
        return _as_convex(data, progress, node, part, bound)
    relaxation = point.relaxation
    fix_by_reduced_cost(
        node.status,
        assets[held:],
        relaxation.gains[held:],
        relaxation.last_gain,
        relaxation.next_gain,
        cutoff - point.bound,
    )
    return bound, _most_costly_to_remove(node, part, point)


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
def _most_costly_to_remove(node: Node, part: Subproblem, point: Point) -> int:
    relaxation = point.relaxation
    support = relaxation.support
    units = np.zeros((len(support), len(support)))
    for a in range(len(support)):
        units[a, a] = 1
    response(relaxation, units)
    choice, most, variances = part.assets[-1], -1.0, np.zeros(len(support))
    for row in range(len(support)):
        for a in range(len(support)):
            variances[a] += units[row, a] ** 2
    for a in range(len(support)):
        loss = relaxation.x[support[a]] ** 2 / variances[a]
        if node.status[part.assets[support[a]]] == FREE and loss > most:
            choice, most = part.assets[support[a]], loss
    return int(choice)


@compiled
def _enumerated(data: Data, progress: Progress, part: Subproblem, w: Floats, work: float) -> bool:
    """Fit each set that least squares leaves a chance. False if that does not close the node."""
    held, places, size = part.held, part.places, len(part.assets)
    matrix = weighted_gram(data, part.gram, part.assets, w)
    beyond = w.sum() * (1 + 1e-13) + offset(data, matrix, part.assets, _LENGTH_OF_A_FIT)
    score = 1 / (progress.cutoff[0] + beyond)
    found = survivors(matrix, held, places, score, int(4 + work / _WORK_A_FIT))
    progress.work[0] += held * size**2 / 4 + cost_of_enumerating(size - held, places)

    assets: Indices = part.assets[: held + places].copy()
    lower, is_closed = _least_weights(data, held + places, held), True
    excesses = found.excesses[: found.total[0]]
    for _ in range(len(excesses)):
        row = excesses.argmax()
        if score + excesses[row] <= 1 / (progress.cutoff[0] + beyond):
            break
        for place in range(places):
            assets[held + place] = part.assets[found.sets[row, place]]
        best, excesses[row] = fit(data, progress, assets, lower, progress.cutoff[0]), -1
        if best.is_feasible:
            offer(data, progress, assets, best.x)
        is_closed &= best.bound >= progress.cutoff[0]
    is_whole = found.raised[0] == 0 or score + found.raised[0] <= 1 / (progress.cutoff[0] + beyond)
    return bool(is_closed and is_whole)
