"""A node's perspective relaxation, for a given matrix M and diagonal d:

    minimise    x'(M - D)x + sum_i d_i x_i^2 / z_i
    subject to  x >= 0,   sum x = 1,   0 <= z <= 1,   sum z <= places

z_i is how much of a place asset i takes, and D = diag(d). The assets that are in come first, and
have no d. Each asset's class is zero, fractional (0 < z < 1) or whole. With s = sqrt(d), the
fractional ones cost (s'x)^2 / r together, where r places are left to them. So for given classes, x
solves one linear system.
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
    gathered,
    greatest,
    nonzero,
    solve_backward,
    solve_forward,
    submatrix,
    whiten,
)
from instances.search.exact.compiling import compiled
from instances.search.exact.state import Progress
from trackbench.arrays import Floats, Indices

# The classes, but for zero. They are floats, for `nonzero`.
_FRACTIONAL = 1.0
_WHOLE = 2.0

_MOST_ROUNDS = 30
_ROUNDS_OF_MANY_ENTRANTS = 4
"""After these, assets enter one at a time, which ends a cycle."""
_MOST_ENTRANTS = 250
_ENTRANTS_AMONG_MANY = 50
"""With more assets than the first, only so many enter in a round, so that H stays small."""
_WORTH_ENTERING = -1e-13
_BELOW_EVERY_WEIGHT = -1.0
_TRACE = 1e-300


class DualBound(NamedTuple):
    value: float
    gains: Floats
    """How far each free asset would lower the bound, if it took a place."""
    last_gain: float
    """The least gain among the assets that get a place."""
    next_gain: float
    """The greatest gain among those that get none."""


class Relaxation(NamedTuple):
    x: Floats
    support: Indices
    """The assets that are fractional or whole."""
    roots: Floats
    """On the support: s of the fractional assets, and 0 of the whole ones."""
    fractional_places: int
    """The r of the formula: the places that the whole assets leave."""
    level: float
    """s'x / r. A fractional asset has z = s x / level."""
    factor: Floats
    """The Cholesky factor U of the linear system's matrix H."""
    whitened_ones: Floats
    """inv(U') 1."""
    dual: DualBound


@compiled
def relax(
    progress: Progress, matrix: Floats, diagonal: Floats, in_count: int, places: int, start: Floats
) -> Relaxation:
    """Solve it, from the classes of `start`. Each round changes all the wrong classes at once."""
    size = len(diagonal)
    all_roots = np.empty(size)
    for i in range(size):
        all_roots[i] = np.sqrt(diagonal[i])
    x = start.copy()
    classes, places_left = _classes(x, all_roots, in_count, places)
    for round_number in range(_MOST_ROUNDS):
        support = nonzero(classes)
        fractional_places = places_left

        # H = M - D + ss' / r, where D and s cover the fractional assets alone.
        system = submatrix(matrix, support, support)
        roots = gathered(all_roots, support)
        for a in range(len(support)):
            if classes[support[a]] != _FRACTIONAL:
                roots[a] = 0.0
            system[a, a] -= roots[a] ** 2
            share = roots[a] / fractional_places
            if share:
                for b in range(np.uintp(a), np.uintp(len(support))):
                    system[a, b] += share * roots[b]
        factorise(system)

        # The least x'Hx with sum x = 1 has Hx = budget_price * 1.
        whitened_ones = solve_forward(system, filled(len(support), 1.0))
        weights = solve_backward(system, whitened_ones)
        budget_price = 1 / dot(whitened_ones, whitened_ones)
        x = np.zeros(size)
        for a in range(len(support)):
            weights[a] *= budget_price
            x[support[a]] = weights[a]
        level = dot(roots, weights) / fractional_places
        half_gradient = combination(matrix, support, weights)
        progress.work[0] += work.of_a_round_of_relaxation(len(support))

        admit_all = round_number < _ROUNDS_OF_MANY_ENTRANTS or size > _MOST_ENTRANTS
        wanted = _with_entrants(x, half_gradient, all_roots, level, budget_price, admit_all)
        new_classes, places_left = _classes(wanted, all_roots, in_count, places)
        changes = 0
        for i in range(size):
            if new_classes[i] != classes[i]:
                changes += 1
        if changes == 0:
            break
        classes = new_classes
    dual = _dual_bound(x, half_gradient, diagonal, budget_price, in_count, places)
    return Relaxation(x, support, roots, fractional_places, level, system, whitened_ones, dual)


@compiled
def _with_entrants(
    x: Floats,
    half_gradient: Floats,
    roots: Floats,
    level: float,
    budget_price: float,
    admit_all: bool,
) -> Floats:
    """Return x with a trace of each asset that should enter, or of the best one alone."""
    wanted = x.copy()
    savings = np.zeros(len(x))
    best = -1
    least_cost = _WORTH_ENTERING
    has_short_sale = False
    for i in range(len(x)):
        if x[i] < 0:
            has_short_sale = True
        reduced_cost = half_gradient[i] + roots[i] * level - budget_price
        if x[i] == 0 and reduced_cost < _WORTH_ENTERING:
            if admit_all:
                wanted[i] = _TRACE
                savings[i] = -reduced_cost
            if reduced_cost < least_cost:
                best = i
                least_cost = reduced_cost
    if len(x) > _MOST_ENTRANTS:
        least_saving = greatest(savings, _ENTRANTS_AMONG_MANY)[-1]
        for i in range(len(x)):
            if 0 < savings[i] < least_saving:
                wanted[i] = 0
    if best >= 0 and not has_short_sale:
        wanted[best] = _TRACE
    return wanted


@compiled
def _classes(x: Floats, roots: Floats, in_count: int, places: int) -> tuple[Floats, int]:
    """Return each asset's class under the best z for x, and the places left to the fractional.

    The best z is min(1, s x / level), at the level that uses up the places.
    """
    classes = np.zeros(len(x))
    candidates = 0
    total = 0.0
    for i in range(len(x)):
        if x[i] > 0:
            if i < in_count:
                classes[i] = _WHOLE
            else:
                classes[i] = _FRACTIONAL
                candidates += 1
            total += roots[i] * x[i]
    places_left = places
    places_before = 0
    while places_left != places_before:
        places_before = places_left
        # Where every candidate has a place, each lies above the level.
        level = total / places_left if candidates >= places else _BELOW_EVERY_WEIGHT
        for i in range(in_count, len(x)):
            if classes[i] == _FRACTIONAL and roots[i] * x[i] > level and places_left > 1:
                classes[i] = _WHOLE
                places_left -= 1
                total -= roots[i] * x[i]
    return classes, places_left


@compiled
def _dual_bound(
    x: Floats,
    half_gradient: Floats,
    diagonal: Floats,
    budget_price: float,
    in_count: int,
    places: int,
) -> DualBound:
    """Bound y'My over the node's portfolios y. This is valid at any x and any price p.

    M - D is positive definite, so y'(M - D)y >= 2 g'y - g'x, where g = (M - D)x. Adding
    2p (1 - sum y), which is zero, leaves a sum over the assets:

        y'My >= 2p - g'x + sum_i (d_i y_i^2 - 2 (p - g_i) y_i)

    An asset's gain is the most that its term can take off, with y_i from 0 to 1. Those that are in
    take theirs, and the places go to the greatest gains of the free ones.
    """
    bound = 2 * budget_price
    gains = np.zeros(len(x))
    greatest_gains = np.zeros(places + 1)
    for i in range(len(x)):
        slope = half_gradient[i] - diagonal[i] * x[i]
        bound -= slope * x[i]
        profit = max(budget_price - slope, 0.0)
        if i < in_count:
            bound -= 2 * profit
        elif profit:
            gain = profit**2 / diagonal[i] if profit < diagonal[i] else 2 * profit - diagonal[i]
            gains[i] = gain
            for rank in range(places + 1):  # Insert it in order.
                displaced = min(greatest_gains[rank], gain)
                greatest_gains[rank] = max(greatest_gains[rank], gain)
                gain = displaced
    for rank in range(places):
        bound -= greatest_gains[rank]
    return DualBound(bound, gains, greatest_gains[places - 1], greatest_gains[places])


@compiled
def whiten_within_budget(relaxation: Relaxation, columns: Floats) -> None:
    """Replace each column c by an r such that r'r = c' inv(H) c on the plane sum x = 1."""
    whiten(relaxation.factor, columns)
    ones = relaxation.whitened_ones
    along_ones = combination(columns, np.arange(len(columns)), ones)
    squared_length = dot(ones, ones)
    for a in range(len(ones)):
        add_multiple(columns[a], -ones[a] / squared_length, along_ones)
