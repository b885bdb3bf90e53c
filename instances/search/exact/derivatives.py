"""The gradient and the Hessian of what a Newton step climbs: the relaxation's value and a barrier.

The variables are the prices, then the multipliers w that are in use, and then the diagonal d. They
steer only the step, so an error here could cost time, but never a proof.

A variable's *sensitivity* is how it moves the slope in each weight. The weights respond to that,
which takes back some of the gain.
"""

import numpy as np

from instances.search.exact.algebra import add_multiple, dot
from instances.search.exact.compiling import compiled, kernel
from instances.search.exact.inverses import multiply, padded_zeros
from instances.search.exact.relaxation import Relaxation
from instances.search.exact.state import BUDGET_PENALTY
from instances.search.exact.subproblem import BUDGET, KEEPING, PLACE, PRICES
from trackbench.arrays import Floats

# The rows of a table of each asset's terms in its own d.
_GRADIENT = 0
_SENSITIVITY = 1
_CURVATURE = 2
_WITH_PLACE = 3
_WITH_KEEPING = 4
_OWN_TERMS = 5


@compiled
def of_prices(relaxation: Relaxation, tau: float) -> tuple[Floats, Floats]:
    """Return the gradient, and the curvature: the upper triangle of the negated Hessian."""
    gradient = np.zeros(PRICES)
    curvature = np.zeros((PRICES, PRICES))
    rows = padded_zeros(2 * PRICES + _OWN_TERMS, len(relaxation.assets))
    sensitivities = rows[:PRICES]
    _add_terms_of_costs(relaxation, gradient, curvature, sensitivities, rows[2 * PRICES :])
    _add_barrier_of_prices(relaxation.prices, tau, gradient, curvature)
    _add_responses(relaxation, sensitivities, rows[PRICES : 2 * PRICES], curvature)
    return gradient, curvature


@compiled
def of_everything(
    relaxation: Relaxation, days: Floats, multipliers: Floats, tau: float, stiffness: float
) -> tuple[Floats, Floats]:
    """`days` has the v of each multiplier. The curvature of log det A counts `stiffness` times."""
    size = len(relaxation.assets)
    shared = PRICES + len(days)
    variables = shared + (size - relaxation.in_count if relaxation.varies_diagonal else 0)
    gradient = np.zeros(variables)
    curvature = np.zeros((variables, variables))
    rows = padded_zeros(2 * shared + _OWN_TERMS, size)
    sensitivities = rows[:shared]
    responses = rows[shared : 2 * shared]
    own = rows[2 * shared :]

    _add_terms_of_costs(relaxation, gradient, curvature, sensitivities, own)
    _add_barrier_of_prices(relaxation.prices, tau, gradient, curvature)
    for t in range(len(days)):
        row = PRICES + t
        error = dot(days[t], relaxation.x)
        gradient[row] = error**2 - 1 + tau / multipliers[t]
        # The primal-dual form, which lets a multiplier that is not needed fall at once.
        curvature[row, row] = max(tau / multipliers[t], 1 - error**2) / multipliers[t]
        add_multiple(sensitivities[row], 2 * error, days[t])
    _add_responses(relaxation, sensitivities, responses, curvature)
    if relaxation.varies_diagonal:
        _add_terms_of_diagonal(relaxation, own, responses, tau, gradient, curvature)
        _add_log_determinant(relaxation, days, tau, stiffness * tau, gradient, curvature)
    return gradient, curvature


@kernel
def _add_terms_of_diagonal(
    relaxation: Relaxation,
    own: Floats,
    responses: Floats,
    tau: float,
    gradient: Floats,
    curvature: Floats,
) -> None:
    """A d moves the slope of its own asset alone, so its responses are entries of the inverse."""
    size = len(relaxation.assets)
    first = relaxation.in_count
    shared = len(responses)
    for row in range(shared):
        mixed = curvature[row, shared:]
        response = responses[row, first:size]
        sensitivity = own[_SENSITIVITY, first:size]
        for j in range(len(mixed)):
            mixed[j] = -0.5 * response[j] * sensitivity[j]
    for i in range(first, size):
        row = shared + i - first
        with_later = curvature[row, row:]
        response = relaxation.response[i, i:size]
        sensitivity = own[_SENSITIVITY, i:size]
        for j in range(len(with_later)):
            with_later[j] = -0.5 * own[_SENSITIVITY, i] * response[j] * sensitivity[j]
        d = relaxation.diagonal[i]
        gradient[row] = own[_GRADIENT, i] + tau / d
        curvature[row, row] += own[_CURVATURE, i] + tau / d**2
        curvature[PLACE, row] += own[_WITH_PLACE, i]
        curvature[KEEPING, row] += own[_WITH_KEEPING, i]


@kernel
def _add_log_determinant(
    relaxation: Relaxation,
    days: Floats,
    tau: float,
    stiff_tau: float,
    gradient: Floats,
    curvature: Floats,
) -> None:
    """Each variable adds sign * uu' to A. For a w, u is its day. For a d, it is a unit vector.

    With P_ab = u_a' inv(A) u_b, the gradient is sign_a P_aa, and the curvature is
    sign_a sign_b P_ab^2.
    """
    size = len(relaxation.assets)
    first = relaxation.in_count
    shared = PRICES + len(days)
    negated = relaxation.scratch[0]
    for t in range(len(days)):
        row = PRICES + t
        multiply(relaxation.negated_inverse, relaxation.everything, days[t], negated)
        gradient[row] -= tau * dot(days[t], negated)
        for other in range(t + 1):
            curvature[PRICES + other, row] += stiff_tau * dot(days[other], negated) ** 2
        _add_squares(curvature[row, shared:], -stiff_tau, negated[first:size])
    for i in range(first, size):
        row = shared + i - first
        gradient[row] += tau * relaxation.negated_inverse[i, i]
        _add_squares(curvature[row, row:], stiff_tau, relaxation.negated_inverse[i, i:size])


@kernel
def _add_squares(target: Floats, times: float, vector: Floats) -> None:
    for j in range(len(target)):
        target[j] += times * vector[j] ** 2


@kernel
def _add_responses(
    relaxation: Relaxation, sensitivities: Floats, responses: Floats, curvature: Floats
) -> None:
    moving = relaxation.moving[: relaxation.moving_count[0]]
    for row in range(len(sensitivities)):
        if row != KEEPING or relaxation.prices[KEEPING]:
            multiply(relaxation.response, moving, sensitivities[row], responses[row])
            for other in range(row + 1):
                curvature[other, row] -= 0.5 * dot(sensitivities[other], responses[row])
    if len(moving) == 0:  # Nothing responds yet, but a small change of the price would free some.
        curvature[BUDGET, BUDGET] += 2 / BUDGET_PENALTY


@kernel
def _add_terms_of_costs(
    relaxation: Relaxation, gradient: Floats, curvature: Floats, sensitivities: Floats, own: Floats
) -> None:
    """Differentiate at a fixed x. An asset is held at the weight y, for the share z of a place."""
    gradient[BUDGET] = 2
    gradient[PLACE] = -relaxation.places - relaxation.in_count
    gradient[KEEPING] = 2 * max(relaxation.least_kept, 0.0)
    for i in range(len(relaxation.assets)):
        x = relaxation.x[i]
        segment = relaxation.segment[i]
        holding = relaxation.holdings[i]
        y = max(x, relaxation.knots[1, i])
        z = x / y if x < y else 1.0
        kept = min(y, holding)
        gradient[BUDGET] -= 2 * x
        gradient[PLACE] += z
        gradient[KEEPING] -= 2 * z * kept
        own[_GRADIENT, i] = x * (y - x)
        sensitivities[BUDGET, i] = -2
        if segment == 1:
            sensitivities[KEEPING, i] = -2
        elif segment == 0:
            sensitivities[PLACE, i] = 1 / y
            sensitivities[KEEPING, i] = -2 * kept / y
            own[_SENSITIVITY, i] = y - 2 * x
            if relaxation.min_weight < y < relaxation.caps[i] and y != holding:
                # The full weight gives way too, as each variable pushes it.
                give = z / (2 * relaxation.diagonal[i])
                by_place = -1 / y
                by_keeping = 0.0 if y < holding else 2 * holding / y
                by_diagonal = y
                curvature[PLACE, PLACE] += give * by_place**2
                curvature[PLACE, KEEPING] += give * by_place * by_keeping
                curvature[KEEPING, KEEPING] += give * by_keeping**2
                own[_CURVATURE, i] = give * by_diagonal**2
                own[_WITH_PLACE, i] = give * by_place * by_diagonal
                own[_WITH_KEEPING, i] = give * by_keeping * by_diagonal


@kernel
def barrier_of_prices(prices: Floats) -> float:
    """Each has log(price) - price, which keeps it finite where its limit can only just be met."""
    barrier = 0.0
    for price in (PLACE, KEEPING):
        if prices[price]:
            barrier += np.log(prices[price]) - prices[price]
    return barrier


@kernel
def _add_barrier_of_prices(prices: Floats, tau: float, gradient: Floats, curvature: Floats) -> None:
    for price in (PLACE, KEEPING):
        if prices[price]:
            gradient[price] += tau * (1 / prices[price] - 1)
            curvature[price, price] += tau / prices[price] ** 2
        else:  # There is no such limit, and its price stays 0.
            gradient[price] = 0
            curvature[price, price] = 1
