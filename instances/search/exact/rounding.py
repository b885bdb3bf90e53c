"""What to take from a bound on x'Mx, to have one on the objective for certain.

Forming, factorising and applying M are backward stable: together they act as if each entry were off
by a few roundings of s_i s_j per term summed, where s_i = sqrt(M_ii) (Higham's componentwise bounds
for products and for Cholesky's method). A tangent taken at x is therefore off, at a portfolio y, by
that many roundings of (s'|x| + s'y)^2. So an asset counts only as far as it can be held.
"""

import numpy as np

from instances.search.exact.compiling import kernel
from instances.search.exact.state import BUDGET_PENALTY, Data
from trackbench.arrays import Floats, Indices

EPSILON = float(np.finfo(float).eps)
ROUNDED_UP = 1 + 1e-13
"""A factor that lifts a sum of multipliers above its rounding errors."""

_ORDINARY_LENGTH = 3.0
"""Above nearly every ordinary stock's s, which is about sqrt(1 + rho). Any value is valid."""
SPARE_ROUNDINGS = 8
"""For the single operations around the sums, such as scaling and adding rho."""


@kernel
def penalty_and_rounding(data: Data, lengths: Floats, assets: Indices, length_at_x: float) -> float:
    """Return the most that rho, the ridge and rounding add to x'Mx. `length_at_x` is s'|x|."""
    longest = 0.0
    within_caps = _ORDINARY_LENGTH
    for i in range(len(assets)):
        length = lengths[i]
        longest = max(longest, length)
        within_caps += data.caps[assets[i]] * max(length - _ORDINARY_LENGTH, 0.0)
    length_at_y = min(longest, within_caps)
    terms = data.days + data.band_days + 2 * len(assets) + SPARE_ROUNDINGS
    rounding = EPSILON * terms * (length_at_x + length_at_y) ** 2
    return BUDGET_PENALTY + data.ridge * length_at_y**2 + rounding
