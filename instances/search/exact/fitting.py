"""The convex problem on a given set of assets, by Goldfarb and Idnani's dual method.

With the set's matrix factorised as U'U and u = Ux, it is the shortest u within half-spaces. The
objective only rises, so a set that cannot beat the cutoff is given up after a step or two.
Constraints are numbered: the least weights, the greatest, then each day's top and bottom.
"""

from typing import NamedTuple

import numpy as np

from instances.search.exact.algebra import (
    add_multiple,
    backward,
    block,
    combination,
    dot,
    factorise,
    filled,
    forward,
)
from instances.search.exact.certificate import certify
from instances.search.exact.compiling import compiled
from instances.search.exact.state import BUDGET_PENALTY, TOLERANCE, Data, Progress
from trackbench.arrays import Floats, Indices

_WEIGHTS_FIRST = 20.0


class Fit(NamedTuple):
    bound: float
    """Certain, however the method ended."""
    is_feasible: bool
    x: Floats
    prices: Floats
    """Of the band, by day: positive at its top."""


class _Active(NamedTuple):
    """The constraints that hold with equality, the budget first: normals = triangle' basis."""

    numbers: Indices
    multipliers: Floats
    normals: Floats
    basis: Floats
    triangle: Floats


@compiled
def fit(data: Data, progress: Progress, assets: Indices, lower: Floats, cutoff: float) -> Fit:
    size, factor = len(assets), block(data.gram, assets, assets)
    x = filled(size, 1 / size)
    progress.work[0] += 1500 + size**3 / 25 + 3 * size**2 + size * data.days / 4
    if not factorise(factor):
        return Fit(-np.inf, False, x, np.zeros(data.band_days))
    shape = (size + 1, size)
    numbers, multipliers = np.empty(size + 1, np.intp), np.zeros(size + 1)
    triangle = np.empty((size + 1, size + 1))
    active = _Active(numbers, multipliers, np.empty(shape), np.empty(shape), triangle)
    budget = forward(factor, filled(size, 1.0))
    u, count, is_feasible = np.zeros(size), 0, False
    count = _enter(active, count, -1, budget, 1.0, u, cutoff)

    for _ in range(100 + 20 * size):
        x = backward(factor, u)
        if dot(u, u) - BUDGET_PENALTY > cutoff + 1e-9:
            break
        number, shortfall = _most_violated(data, assets, lower, x)
        is_feasible = number < 0
        if is_feasible:
            break
        normal = forward(factor, _normal(data, assets, number))
        count = _enter(active, count, number, normal, shortfall, u, cutoff)
        progress.work[0] += 900 + size * (size + 2 * abs(count) + len(data.owners) / 4)
        if count < 0:
            break

    prices = np.zeros(data.band_days)
    for place in range(1, abs(count)):
        side = numbers[place] - 2 * size
        if side >= 0:
            prices[side // 2] += multipliers[place] * (2 - 4 * (side % 2))
    return Fit(certify(data, assets, lower, x, prices).bound, is_feasible, x, prices)


@compiled
def _most_violated(data: Data, assets: Indices, lower: Floats, x: Floats) -> tuple[int, float]:
    """The limit to enforce next, or -1, and by how much x misses it.

    Limits are ranked by their effect, in which an outlier's weight counts for more, and the
    weights' limits go before the band's. The step needs the plain shortfall.
    """
    size, number, worst = len(x), -1, TOLERANCE
    for i in range(size):
        scale = data.scales[assets[i]] if lower[i] == 0 else 1.0
        if (lower[i] - x[i]) * scale > worst:
            number, worst = i, (lower[i] - x[i]) * scale
        if x[i] - data.greatest > worst:
            number, worst = size + i, x[i] - data.greatest
    urgency = _WEIGHTS_FIRST * worst if number >= 0 else TOLERANCE
    shortfall = lower[number] - x[number] if 0 <= number < size else worst
    errors = combination(data.rows, assets, x)
    for day in range(data.band_days):
        if abs(errors[day]) - 1 > urgency:
            number = 2 * size + 2 * day + (errors[day] < 0)
            urgency = shortfall = abs(errors[day]) - 1
    return number, shortfall


@compiled
def _normal(data: Data, assets: Indices, number: int) -> Floats:
    size, normal = len(assets), np.zeros(len(assets))
    if number < 2 * size:
        normal[number % size] = 1 if number < size else -1
    else:
        day, is_bottom = divmod(number - 2 * size, 2)
        for i in range(size):
            normal[i] = data.rows[assets[i], day] * (2 * is_bottom - 1)
    return normal


@compiled
def _enter(
    active: _Active,
    count: int,
    number: int,
    normal: Floats,
    shortfall: float,
    u: Floats,
    cutoff: float,
) -> int:
    """Move u until the constraint holds, and return how many are then active.

    The count is negative if it cannot hold. The multipliers then lie far along the proving ray.
    """
    multipliers, own = active.multipliers, 0.0
    while True:
        length = _orthogonalise(active, count, normal)
        trade = backward(active.triangle, active.triangle[:count, count].copy())
        step = shortfall / length**2 if length else np.inf
        leaving = -1
        for place in range(1, count):
            if trade[place] > 0 and multipliers[place] / trade[place] < step:
                leaving, step = place, multipliers[place] / trade[place]
        is_infeasible = step == np.inf
        if is_infeasible:
            step = (abs(cutoff) + 1) / shortfall
        add_multiple(multipliers, -step, trade)
        own += step
        if length:
            add_multiple(u, step * length, active.basis[count])
            shortfall -= step * length**2
        if leaving < 0:
            active.numbers[count], multipliers[count] = number, own
            return -count - 1 if is_infeasible else count + 1
        count -= 1
        for place in range(leaving, count):
            active.numbers[place] = active.numbers[place + 1]
            multipliers[place] = multipliers[place + 1]
            _orthogonalise(active, place, active.normals[place + 1])


@compiled
def _orthogonalise(active: _Active, place: int, normal: Floats) -> float:
    """Put `normal` at `place`. Return its distance from the earlier ones, or 0 if it has none."""
    size, rest = len(normal), active.basis[place]
    for i in range(size):
        rest[i] = active.normals[place, i] = normal[i]
        active.triangle[i, place] = 0
    for _ in range(2):  # Once is not enough where the normals are nearly dependent.
        for earlier in range(place):
            along = dot(active.basis[earlier], rest)
            active.triangle[earlier, place] += along
            add_multiple(rest, -along, active.basis[earlier])
    length = float(np.sqrt(dot(rest, rest)))
    if place == size or length**2 <= 1e-22 * dot(normal, normal):
        return 0.0
    active.triangle[place, place] = length
    for i in range(size):
        rest[i] /= length
    return length
