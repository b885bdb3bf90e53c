"""Good portfolios, by iterated swaps on least squares that weighs the days beyond the band more.

Only the sets that this leaves a chance get an exact fit.
"""

from typing import NamedTuple

import numpy as np

from instances.search.exact.algebra import combination, filled, gathered, nonzero
from instances.search.exact.compiling import borrowed, compiled, entry_point
from instances.search.exact.convex_fit import fit
from instances.search.exact.state import BUDGET_PENALTY, Data, Progress, offer_portfolio
from instances.search.exact.subproblem import PRICES
from instances.search.exact.swaps import (
    Weighted,
    least_squares,
    spare_holdings,
    swap_gains,
    weighted,
)
from trackbench.arrays import Floats, Indices

_REWEIGHTINGS = 6
_SWAPS_A_REWEIGHTING = 4
_SWAPS_TRIED_IN_POLISHING = 12
_WORTH_POLISHING = 1.03
"""A set is polished if its bound is within this factor of the incumbent."""
_LEAST_GAIN = 1e-12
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
    node_starts: Floats,
    until_work: float,
) -> None:
    """Take rounds of swaps, each from a new set, until the work reaches `until_work`.

    `node_starts` are rows of `Tree.starts`, which make good sets to begin with.
    """
    data = borrowed(data)
    progress = borrowed(progress)
    size = len(data.gram)
    held = state.held
    multipliers = state.multipliers
    has_limits = len(multipliers) > 0
    most_swaps = _SWAPS_A_REWEIGHTING if has_limits else 10 * len(held)
    _restore_holdings(data, held)
    while progress.work[0] < until_work and not progress.is_halted[0]:
        for _ in range(_REWEIGHTINGS if has_limits else 1):
            matrix = weighted(data, progress, multipliers)
            _descend(data, progress, matrix, held, most_swaps)
            x, least = least_squares(data, matrix, held)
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
        growth = (0.3 + 0.7 * abs(limit_values[t])) ** 2  # It is 1 where the limit is just met.
        grown = (state.multipliers[t] + usual) * growth - usual
        state.multipliers[t] = min(max(grown, 0.0), _GREATEST_MULTIPLIER * usual)


@compiled
def _start_from(node_start: Floats, state: LocalState, size: int) -> None:
    """Take the node's heaviest assets, and its multipliers."""
    x = np.empty(size)
    for asset in range(size):
        x[asset] = node_start[size + asset]
    for place in range(len(state.held)):
        state.held[place] = x.argmax()
        x[state.held[place]] = -1
    for t in range(len(state.multipliers)):
        state.multipliers[t] = node_start[2 * size + PRICES + t]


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
def _restore_holdings(data: Data, held: Indices) -> None:
    """While too little can be kept, let the largest holding outside replace the least within."""
    while spare_holdings(data, held) < 0:
        outside = data.holdings.copy()
        for asset in held:
            outside[asset] = -1
        place = gathered(data.holdings, held).argmin()
        if outside.max() <= data.holdings[held[place]]:
            return
        held[place] = outside.argmax()


@compiled
def _descend(
    data: Data, progress: Progress, matrix: Weighted, held: Indices, most_swaps: int
) -> None:
    """Make the best swap, until none helps, or an asset keeps coming back."""
    entries = np.zeros(len(data.gram))
    for _ in range(most_swaps):
        gains = swap_gains(data, progress, matrix, held).ravel()
        best = gains.argmax()
        if progress.is_halted[0] or not gains[best] > _LEAST_GAIN:
            return
        place, entrant = divmod(best, len(data.gram))
        held[place] = entrant
        entries[entrant] += 1
        if entries[entrant] > 1:
            return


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
    multipliers = np.zeros(data.band_days)
    has_improved = objective < np.inf and len(multipliers) > 0
    while has_improved and not progress.is_halted[0]:
        for day in range(len(prices)):
            multipliers[day] = abs(prices[day]) / 2  # This gives the squared limit the same slope.
        matrix = weighted(data, progress, multipliers)
        gains = swap_gains(data, progress, matrix, held).ravel()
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
