"""The convex problem on a given set of assets, by Goldfarb and Idnani's dual active-set method.

    minimise x'Gx   subject to   sum x = 1,   lower <= x <= max_weight,   |error_t| <= band,
                                 sum max(x - holdings, 0) <= turnover

With the set's matrix factorised as U'U and u = Ux, this asks for the shortest u within half-spaces.
The method starts with the budget alone, and enforces one violated constraint after another. So the
objective only rises, and a set that cannot beat the cutoff is given up after a step or two.

With n assets, the constraints are numbered: the n least weights from 0, the n greatest from n, and
from 2n on each day's top and then its bottom. The turnover is a row for every set of assets that
might be bought. The most violated is that of the assets which x does buy.
"""

from typing import NamedTuple

import numpy as np

from instances.search.exact import work
from instances.search.exact.algebra import (
    add_multiple,
    combination,
    dot,
    factorise,
    filled,
    solve_backward,
    solve_forward,
    submatrix,
)
from instances.search.exact.certificate import certify
from instances.search.exact.compiling import compiled
from instances.search.exact.state import BUDGET_PENALTY, NO_LIMIT, TOLERANCE, Data, Progress
from trackbench.arrays import Floats, Indices

_NONE = -1
_BUDGET = -2
_TURNOVER = -3
_PRIORITY_OF_WEIGHTS = 20.0
"""A day of the band goes first only if it is violated this many times as much as any weight."""
_TOLERANCE_OF_TURNOVER = 2 * TOLERANCE
"""It is above the slack within which a limit is accepted as one that can be met."""
_DEPENDENT = 1e-22
"""A normal depends on the active ones if they leave no more than this share of its square."""


class Fit(NamedTuple):
    bound: float
    """It is certain, however the method ended."""
    is_feasible: bool
    x: Floats
    prices: Floats
    """The band's multipliers, by day: positive at its top, and negative at its bottom."""
    turnover_price: float


class _ActiveSet(NamedTuple):
    """The constraints that hold with equality, the budget first. normals = triangle' basis."""

    constraints: Indices
    multipliers: Floats
    normals: Floats
    basis: Floats
    triangle: Floats


@compiled
def fit(data: Data, progress: Progress, assets: Indices, lower: Floats, cutoff: float) -> Fit:
    size = len(assets)
    factor = submatrix(data.gram, assets, assets)
    x = filled(size, 1 / size)
    progress.work[0] += work.of_starting_a_fit(size, data.days)
    if not factorise(factor):
        return Fit(-np.inf, False, x, np.zeros(data.band_days), 0.0)
    active = _ActiveSet(
        constraints=np.empty(size + 1, np.intp),
        multipliers=np.zeros(size + 1),
        normals=np.empty((size + 1, size)),
        basis=np.empty((size + 1, size)),
        triangle=np.empty((size + 1, size + 1)),
    )
    u = np.zeros(size)
    budget_normal = solve_forward(factor, filled(size, 1.0))
    count, can_hold = _enforce(active, 0, _BUDGET, budget_normal, 1.0, u, cutoff)

    is_feasible = False
    for _ in range(100 + 20 * size):  # Only rounding could make it cycle.
        x = solve_backward(factor, u)
        if dot(u, u) - BUDGET_PENALTY > cutoff + 1e-9:
            break
        constraint, shortfall = _most_violated(data, assets, lower, x)
        is_feasible = constraint == _NONE
        if is_feasible:
            break
        normal = solve_forward(factor, _normal(data, assets, constraint, x))
        count, can_hold = _enforce(active, count, constraint, normal, shortfall, u, cutoff)
        progress.work[0] += work.of_enforcing_a_constraint(size, count, data.band_days)
        if not can_hold:
            break

    prices = np.zeros(data.band_days)
    turnover_price = 0.0
    for place in range(1, count):
        price = 2 * active.multipliers[place]  # The method minimises half the objective.
        if active.constraints[place] == _TURNOVER:
            turnover_price += max(price, 0.0)
        elif active.constraints[place] >= 2 * size:
            day, is_bottom = divmod(active.constraints[place] - 2 * size, 2)
            prices[day] += -price if is_bottom else price
    bound = certify(data, assets, lower, x, prices, turnover_price).bound
    return Fit(bound, is_feasible, x, prices, turnover_price)


@compiled
def _most_violated(data: Data, assets: Indices, lower: Floats, x: Floats) -> tuple[int, float]:
    """Return the constraint to enforce next, or _NONE, and by how much x misses it.

    Constraints are ranked by their effect, in which an outlier's short sale counts for more.
    """
    size = len(x)
    constraint = _NONE
    worst_effect = TOLERANCE
    shortfall = 0.0
    for i in range(size):
        scale = data.scales[assets[i]] if lower[i] == 0 else 1.0
        below = lower[i] - x[i]
        if below * scale > worst_effect:
            constraint = i
            worst_effect = below * scale
            shortfall = below
        above = x[i] - data.max_weight
        if above > worst_effect:
            constraint = size + i
            worst_effect = above
            shortfall = above

    if data.turnover != NO_LIMIT:
        overtraded = -data.turnover
        for i in range(size):
            overtraded += max(x[i] - data.holdings[assets[i]], 0.0)
        if overtraded > max(worst_effect, _TOLERANCE_OF_TURNOVER):
            constraint = _TURNOVER
            worst_effect = overtraded
            shortfall = overtraded

    to_beat = TOLERANCE if constraint == _NONE else _PRIORITY_OF_WEIGHTS * worst_effect
    errors = combination(data.limits, assets, x)
    for day in range(data.band_days):
        beyond = abs(errors[day]) - 1
        if beyond > to_beat:
            top = 2 * size + 2 * day
            constraint = top + 1 if errors[day] < 0 else top
            to_beat = beyond
            shortfall = beyond
    return constraint, shortfall


@compiled
def _normal(data: Data, assets: Indices, constraint: int, x: Floats) -> Floats:
    """The direction in which x must move to meet the constraint."""
    size = len(assets)
    normal = np.zeros(size)
    if constraint == _TURNOVER:
        for i in range(size):
            normal[i] = -1 if x[i] > data.holdings[assets[i]] else 0
    elif constraint < size:
        normal[constraint] = 1
    elif constraint < 2 * size:
        normal[constraint - size] = -1
    else:
        day, is_bottom = divmod(constraint - 2 * size, 2)
        for i in range(size):
            effect = data.limits[assets[i], day]
            normal[i] = effect if is_bottom else -effect
    return normal


@compiled
def _enforce(
    active: _ActiveSet,
    count: int,
    constraint: int,
    normal: Floats,
    shortfall: float,
    u: Floats,
    cutoff: float,
) -> tuple[int, bool]:
    """Move u until the constraint holds. Return how many are then active, and whether it can hold.

    An active constraint is dropped when its multiplier falls to zero. If the new one cannot hold,
    the multipliers go far enough along the ray that proves this to lift the bound over the cutoff.
    """
    multipliers = active.multipliers
    own_multiplier = 0.0
    while True:
        distance = _orthogonalise(active, count, normal)
        # How fast each active multiplier falls as the new one rises.
        falls = solve_backward(active.triangle, active.triangle[:count, count].copy())
        step = shortfall / distance**2 if distance else np.inf
        leaving = _NONE
        for place in range(1, count):
            if falls[place] > 0 and multipliers[place] / falls[place] < step:
                leaving = place
                step = multipliers[place] / falls[place]
        can_hold = step != np.inf
        if not can_hold:
            step = (abs(cutoff) + 1) / shortfall
        add_multiple(multipliers, -step, falls)
        own_multiplier += step
        if distance:
            add_multiple(u, step * distance, active.basis[count])
            shortfall -= step * distance**2
        if leaving == _NONE:
            active.constraints[count] = constraint
            multipliers[count] = own_multiplier
            return count + 1, can_hold
        count -= 1
        for place in range(leaving, count):
            active.constraints[place] = active.constraints[place + 1]
            multipliers[place] = multipliers[place + 1]
            _orthogonalise(active, place, active.normals[place + 1])


@compiled
def _orthogonalise(active: _ActiveSet, place: int, normal: Floats) -> float:
    """Put `normal` at `place`, by Gram and Schmidt. Return its distance from the earlier ones."""
    size = len(normal)
    rest = active.basis[place]
    for i in range(size):
        active.normals[place, i] = normal[i]
        rest[i] = normal[i]
        active.triangle[i, place] = 0
    for _ in range(2):  # Once is not enough where the normals are nearly dependent.
        for earlier in range(place):
            projection = dot(active.basis[earlier], rest)
            active.triangle[earlier, place] += projection
            add_multiple(rest, -projection, active.basis[earlier])
    distance = float(np.sqrt(dot(rest, rest)))
    if place == size or distance**2 <= _DEPENDENT * dot(normal, normal):
        return 0.0
    active.triangle[place, place] = distance
    for i in range(size):
        rest[i] /= distance
    return distance
