"""Good portfolios, by iterated swaps on least squares that weighs the days beyond the band more.

Over a set S, the least x'Mx with sum x = 1 is 1 / score, where score = 1' inv(M_S) 1. So one
inverse prices every swap at once. Only the sets that this leaves a chance get an exact fit.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from instances.search.exact import work
from instances.search.exact.algebra import (
    add_product,
    combination,
    dot,
    factorise,
    filled,
    gathered,
    nonzero,
    solve_backward,
    solve_forward,
    submatrix,
    whiten,
)
from instances.search.exact.compiling import compiled, entry_point
from instances.search.exact.convex_fit import fit
from instances.search.exact.state import (
    BUDGET_PENALTY,
    NO_LIMIT,
    NO_OWNER,
    TOLERANCE,
    Data,
    Progress,
    gram_with_limits,
    offer_portfolio,
)
from trackbench.arrays import Floats, Indices

_REWEIGHTINGS = 6
_SWAPS_A_REWEIGHTING = 4
_SWAPS_TRIED_IN_POLISHING = 12
_WORTH_POLISHING = 1.03
"""A set is polished if its bound is within this factor of the incumbent."""
_LEAST_GAIN = 1e-12
_LEAST_PIVOT = 1e-9
_GREATEST_MULTIPLIER = 1000
"""In units of the usual one."""

# Park and Miller's generator. NumPy's has no state of its own in compiled code.
_RANDOM_MULTIPLIER = 48271
_RANDOM_MODULUS = 2147483647


class LocalState(NamedTuple):
    held: Indices
    multipliers: Floats
    """One for each of `Data.limits`."""
    seed: Indices
    """An array of one, so that compiled code can change it."""


@entry_point
def local_search(
    data: Data,
    progress: Progress,
    state: LocalState,
    node_starts: NDArray[np.float32],
    until_work: float,
) -> None:
    """Take rounds of swaps, each from a new set, until the work reaches `until_work`.

    `node_starts` are rows of `Tree.starts`, which make good sets to begin with.
    """
    size = len(data.gram)
    everything = np.arange(size)
    held = state.held
    multipliers = state.multipliers
    has_limits = len(multipliers) > 0 and data.limit_owners[0] == NO_OWNER
    most_swaps = _SWAPS_A_REWEIGHTING if has_limits else 10 * len(held)
    _restore_holdings(data, held)
    while progress.work[0] < until_work:
        for _ in range(_REWEIGHTINGS if has_limits else 1):
            matrix = gram_with_limits(data, data.gram, everything, multipliers)
            progress.work[0] += work.of_weighing_limits(size, len(nonzero(multipliers)), has_limits)
            _descend(data, progress, matrix, held, most_swaps)
            x, least = _least_squares(matrix, held)
            bound = least - BUDGET_PENALTY - multipliers.sum()
            if bound < _WORTH_POLISHING * progress.objective[0]:
                _polish(data, progress, held.copy())
            _reweigh(data, progress, state, x, bound)
        if len(node_starts) > 1 and _random_below(state, 2):
            _start_from(node_starts[_random_below(state, len(node_starts))], state, size)
        else:
            _kick(progress, state)
        _restore_holdings(data, held)


@compiled
def _reweigh(data: Data, progress: Progress, state: LocalState, x: Floats, bound: float) -> None:
    """Raise the multipliers of the limits that x breaks, and lower those of the others."""
    limit_values = combination(data.limits, state.held, x)
    usual = max(bound, 1e-12) / data.days * 4
    usual = min(usual, 4 * progress.cutoff[0] / data.days)
    for t in range(len(state.multipliers)):
        if data.limit_owners[t] == NO_OWNER:
            growth = (0.3 + 0.7 * abs(limit_values[t])) ** 2  # It is 1 where the limit is just met.
            grown = (state.multipliers[t] + usual) * growth - usual
            state.multipliers[t] = min(max(grown, 0.0), _GREATEST_MULTIPLIER * usual)


@compiled
def _start_from(node_start: NDArray[np.float32], state: LocalState, size: int) -> None:
    """Take the node's heaviest assets, and its multipliers."""
    x = np.empty(size)
    for asset in range(size):
        x[asset] = node_start[size + asset]
    for place in range(len(state.held)):
        state.held[place] = x.argmax()
        x[state.held[place]] = -1
    for t in range(len(state.multipliers)):
        state.multipliers[t] = node_start[2 * size + t]


@compiled
def _random_below(state: LocalState, limit: int) -> int:
    state.seed[0] = state.seed[0] * _RANDOM_MULTIPLIER % _RANDOM_MODULUS
    return int(state.seed[0] % limit)


@compiled
def _kick(progress: Progress, state: LocalState) -> None:
    """Replace two to five assets at random: of the last set or, one time in three, of the best."""
    held = state.held
    best = nonzero(progress.weights)
    if _random_below(state, 3) == 0:
        for place in range(min(len(best), len(held))):
            _put(held, place, best[place])
    for _ in range(2 + _random_below(state, 4)):
        place = _random_below(state, len(held))
        _put(held, place, _random_below(state, len(progress.weights)))


@compiled
def _put(held: Indices, place: int, asset: int) -> None:
    """If the asset is held already, it trades places, so that none is held twice."""
    for other in range(len(held)):
        if held[other] == asset:
            held[other] = held[place]
    held[place] = asset


@compiled
def _spare_holdings(data: Data, held: Indices) -> float:
    """How much more of today's holdings the set has than must be kept."""
    spare = data.turnover - 1 + TOLERANCE
    for asset in held:
        spare += data.holdings[asset]
    return spare


@compiled
def _restore_holdings(data: Data, held: Indices) -> None:
    """While too little can be kept, let the largest holding outside replace the least within."""
    while _spare_holdings(data, held) < 0:
        outside = data.holdings.copy()
        for asset in held:
            outside[asset] = -1
        place = gathered(data.holdings, held).argmin()
        if outside.max() <= data.holdings[held[place]]:
            return
        held[place] = outside.argmax()


@compiled
def _least_squares(matrix: Floats, held: Indices) -> tuple[Floats, float]:
    """Return the weights, of either sign, that sum to 1 with the least x'Mx, and that least."""
    factor = submatrix(matrix, held, held)
    if not factorise(factor):
        return filled(len(held), 1 / len(held)), np.inf
    whitened_ones = solve_forward(factor, filled(len(held), 1.0))
    x = solve_backward(factor, whitened_ones)
    least = 1 / dot(whitened_ones, whitened_ones)
    for place in range(len(x)):
        x[place] *= least
    return x, least


@compiled
def _swap_gains(data: Data, progress: Progress, matrix: Floats, held: Indices) -> Floats:
    """Return the rise in score, by the place that is left and the asset that enters.

    An entrant adds rhs^2 / pivot, as in enumeration.py. Short positions count against a set.
    """
    count = len(held)
    size = len(matrix)
    progress.work[0] += work.of_pricing_swaps(count, size)
    factor = submatrix(matrix, held, held)
    if not factorise(factor):
        return np.zeros((count, size))
    rows = np.empty((count, size))
    inverse_root = np.zeros((count, count))
    for a in range(count):
        inverse_root[a, a] = 1
        for j in range(size):
            rows[a, j] = matrix[held[a], j]
    whiten(factor, inverse_root)
    inverse = np.zeros((count, count))
    add_product(inverse, 1.0, inverse_root, inverse_root, upper_only=False)
    regression = np.zeros((count, size))  # Of each asset on the held ones.
    add_product(regression, 1.0, inverse, rows, upper_only=False)

    # What is left of each asset once all the held ones are eliminated.
    rhs = filled(size, 1.0)
    pivots = np.empty(size)
    for j in range(size):
        pivots[j] = matrix[j, j]
    for a in range(count):
        for j in range(size):
            rhs[j] -= regression[a, j]
            pivots[j] -= regression[a, j] * rows[a, j]

    # The asset that leaves gives back its part of both.
    gains = regression  # Each entry is read before it is replaced.
    for a in range(count):
        weight = inverse[a].sum()
        own_pivot = 1 / inverse[a, a]
        for j in range(size):
            entering_rhs = max(rhs[j] + weight * own_pivot * regression[a, j], 0.0)
            entering_pivot = max(pivots[j] + own_pivot * regression[a, j] ** 2, _LEAST_PIVOT)
            gains[a, j] = entering_rhs**2 / entering_pivot - weight * abs(weight) * own_pivot
        for asset in held:
            gains[a, asset] = -np.inf

    if data.turnover != NO_LIMIT:
        spare = _spare_holdings(data, held)
        for a in range(count):
            for j in range(size):
                if data.holdings[held[a]] - data.holdings[j] > spare:
                    gains[a, j] = -np.inf
    return gains


@compiled
def _descend(
    data: Data, progress: Progress, matrix: Floats, held: Indices, most_swaps: int
) -> None:
    """Make the best swap, until none helps."""
    for _ in range(most_swaps):
        gains = _swap_gains(data, progress, matrix, held).ravel()
        best = gains.argmax()
        if not gains[best] > _LEAST_GAIN:
            return
        place, entrant = divmod(best, len(matrix))
        held[place] = entrant


@compiled
def _fit_and_offer(
    data: Data, progress: Progress, held: Indices, cutoff: float
) -> tuple[float, Floats]:
    """Offer the set's best portfolio. Return its objective, if under `cutoff`, and its prices."""
    found = fit(data, progress, held, np.zeros(len(held)), cutoff)
    if found.is_feasible and not offer_portfolio(data, progress, held, found.x):
        # Some weight is under the least. Drop those that are nearer to none, and fit again.
        kept = held.copy()
        count = 0
        for place in range(len(held)):
            is_needed_for_budget = count + len(held) - place <= 1 / data.max_weight
            if found.x[place] > data.min_weight / 2 or is_needed_for_budget:
                kept[count] = held[place]
                count += 1
        found = fit(data, progress, kept[:count], filled(count, data.min_weight), cutoff)
        if found.is_feasible:
            offer_portfolio(data, progress, kept[:count], found.x)
    return found.bound if found.is_feasible else np.inf, found.prices


@compiled
def _polish(data: Data, progress: Progress, held: Indices) -> None:
    """While it helps, fit the swaps that the band's prices leave most promising."""
    cutoff = _WORTH_POLISHING * progress.objective[0]
    objective, prices = _fit_and_offer(data, progress, held, cutoff)
    size = len(data.gram)
    multipliers = np.zeros(len(data.limit_owners))
    has_improved = objective < np.inf and len(multipliers) > 0
    while has_improved:
        for day in range(len(prices)):
            multipliers[day] = abs(prices[day]) / 2  # This gives the squared limit the same slope.
        matrix = gram_with_limits(data, data.gram, np.arange(size), multipliers)
        gains = _swap_gains(data, progress, matrix, held).ravel()
        has_improved = False
        for _ in range(_SWAPS_TRIED_IN_POLISHING):
            best = gains.argmax()
            if not gains[best] > _LEAST_GAIN:
                break
            gains[best] = 0
            place, entrant = divmod(best, size)
            swapped = held.copy()
            swapped[place] = entrant
            new_objective, new_prices = _fit_and_offer(data, progress, swapped, objective)
            has_improved = new_objective < objective - 1e-9 * abs(objective)
            if has_improved:
                held = swapped
                objective = new_objective
                prices = new_prices
                break
