"""Solving a relaxation, by a primal active-set method.

Each weight rests at a knot of its cost, or moves within a segment, where the cost is quadratic. The
moving ones take Newton's step, as far as the first knot. Once a whole step fits, the weight that is
pulled hardest leaves its knot. The objective only falls, and a change costs one outer product.
"""

import numpy as np

from instances.search.exact import work
from instances.search.exact.compiling import kernel
from instances.search.exact.costs import curvature_on, half_slope_on
from instances.search.exact.inverses import add_outer, invert_negated, multiply
from instances.search.exact.relaxation import AT_A_KNOT, SEGMENTS, Relaxation
from instances.search.exact.state import Progress

_LEAST_PULL = 1e-13
_LEAST_PIVOT = 1e-14
"""As a share of the diagonal. A less one is all rounding."""

# The rows of the scratch.
_SLOPES = 0
_STEP = 1
_COLUMN = 2


@kernel
def start_moving(progress: Progress, relaxation: Relaxation) -> None:
    """Let each weight move that is not at a knot, after a change of the matrix."""
    size = len(relaxation.assets)
    count = 0
    for i in range(size):
        relaxation.x[i] = min(max(relaxation.x[i], relaxation.knots[0, i]), relaxation.caps[i])
        relaxation.segment[i] = _segment_around(relaxation, i)
        relaxation.moving[count] = i
        count += relaxation.segment[i] != AT_A_KNOT
    relaxation.moving_count[0] = count
    _set_response(relaxation)
    progress.work[0] += work.of_inverting(count)


@kernel
def _set_response(relaxation: Relaxation) -> None:
    count = relaxation.moving_count[0]
    moving = relaxation.moving
    part = relaxation.workspace
    for a in range(np.uintp(count)):
        i = np.uintp(moving[a])
        for b in range(a, np.uintp(count)):
            part[a, b] = relaxation.matrix[i, np.uintp(moving[b])]
        part[a, a] += curvature_on(relaxation, moving[a], relaxation.segment[i])
    invert_negated(part, count, relaxation.scratch)
    response = relaxation.response
    response.fill(0.0)
    for a in range(np.uintp(count)):
        i = np.uintp(moving[a])
        for b in range(np.uintp(a + 1)):
            j = np.uintp(moving[b])
            response[i, j] = part[a, b]
            response[j, i] = part[a, b]


@kernel
def follow_knots(progress: Progress, relaxation: Relaxation) -> None:
    """After a change of the prices alone, a full weight may have passed its asset's weight."""
    for i in range(relaxation.in_count, len(relaxation.assets)):
        segment = _segment_around(relaxation, i)
        if segment != relaxation.segment[i]:
            if relaxation.segment[i] != AT_A_KNOT:
                _stop(relaxation, i)
            if segment != AT_A_KNOT:
                _release(relaxation, i, segment)
            progress.work[0] += work.of_an_exchange(len(relaxation.assets))


@kernel
def minimise(progress: Progress, relaxation: Relaxation) -> None:
    size = len(relaxation.assets)
    x = relaxation.x
    slopes = relaxation.scratch[_SLOPES]
    step = relaxation.scratch[_STEP]
    multiply(relaxation.matrix, relaxation.everything, x, relaxation.half_gradient)
    for _ in range(20 + 8 * size):  # Only rounding could make it cycle.
        for i in relaxation.moving[: relaxation.moving_count[0]]:
            slopes[i] = half_slope_on(relaxation, i, relaxation.segment[i])
        # Along a step, all the slopes fall alike. So what is left of them needs no product with A.
        left = 1.0
        while left:
            moving = relaxation.moving[: relaxation.moving_count[0]]
            multiply(relaxation.response, moving, slopes, step)
            left = _move(relaxation, left)
            progress.work[0] += work.of_an_exchange(size)
        multiply(relaxation.matrix, relaxation.everything, x, relaxation.half_gradient)
        if progress.is_halted[0] or not _release_the_most_pulled(relaxation):
            return


@kernel
def _segment_around(relaxation: Relaxation, i: int) -> int:
    segment = AT_A_KNOT
    for knot in range(SEGMENTS):
        if relaxation.knots[knot, i] < relaxation.x[i] < relaxation.knots[knot + 1, i]:
            segment = knot
    return segment


@kernel
def _move(relaxation: Relaxation, share: float) -> float:
    """Take this share of the step, or stop the weight that reaches a knot. Return what is left."""
    x = relaxation.x
    step = relaxation.scratch[_STEP]
    length = share
    blocked = AT_A_KNOT
    blocking_knot = 0.0
    for i in relaxation.moving[: relaxation.moving_count[0]]:
        knot = relaxation.knots[relaxation.segment[i] + (step[i] > 0), i]
        room = abs(knot - x[i])
        if room < length * abs(step[i]):
            length = room / abs(step[i])
            blocked = i
            blocking_knot = knot
    for i in range(len(x)):
        x[i] += length * step[i]
    if blocked != AT_A_KNOT:
        x[blocked] = blocking_knot
        _stop(relaxation, blocked)
    return share - length


@kernel
def _release_the_most_pulled(relaxation: Relaxation) -> bool:
    """Return False if no weight would leave its knot."""
    knots = relaxation.knots
    strongest = _LEAST_PULL
    chosen = AT_A_KNOT
    chosen_segment = AT_A_KNOT
    for i in range(len(relaxation.assets)):
        if relaxation.segment[i] != AT_A_KNOT:
            continue
        x = relaxation.x[i]
        if x < knots[3, i]:
            above = (x >= knots[1, i]) + (x >= knots[2, i])
            pull = -half_slope_on(relaxation, i, above)
            if pull > strongest:
                strongest = pull
                chosen = i
                chosen_segment = above
        if x > knots[0, i]:
            below = (x > knots[1, i]) + (x > knots[2, i])
            pull = half_slope_on(relaxation, i, below)
            if pull > strongest:
                strongest = pull
                chosen = i
                chosen_segment = below
    return chosen != AT_A_KNOT and _release(relaxation, chosen, chosen_segment)


@kernel
def stiffness_at_knot(relaxation: Relaxation, i: int) -> float:
    """The curvature in a resting weight, if the moving ones follow. Their moves go to _COLUMN."""
    moving = relaxation.moving[: relaxation.moving_count[0]]
    column = relaxation.scratch[_COLUMN]
    multiply(relaxation.response, moving, relaxation.matrix[i], column)
    stiffness = relaxation.matrix[i, i]
    for j in range(len(column)):
        stiffness += relaxation.matrix[i, j] * column[j]
    return float(stiffness)


@kernel
def _release(relaxation: Relaxation, i: int, segment: int) -> bool:
    pivot = stiffness_at_knot(relaxation, i) + curvature_on(relaxation, i, segment)
    if not pivot > _LEAST_PIVOT * relaxation.matrix[i, i]:
        return False
    column = relaxation.scratch[_COLUMN]
    column[i] = 1
    count = relaxation.moving_count[0]
    relaxation.moving[count] = i
    relaxation.moving_count[0] = count + 1
    relaxation.segment[i] = segment
    add_outer(relaxation.response, relaxation.moving[: count + 1], -1 / pivot, column)
    return True


@kernel
def _stop(relaxation: Relaxation, i: int) -> None:
    response = relaxation.response
    column = relaxation.scratch[_COLUMN]
    pivot = response[i, i]
    for j in range(len(column)):
        column[j] = response[i, j]
        response[i, j] = 0
    count = relaxation.moving_count[0] - 1
    for place in range(count):
        if relaxation.moving[place] == i:
            relaxation.moving[place] = relaxation.moving[count]
    relaxation.moving_count[0] = count
    relaxation.segment[i] = AT_A_KNOT
    add_outer(response, relaxation.moving[:count], -1 / pivot, column)
    for j in relaxation.moving[:count]:
        response[j, i] = 0
