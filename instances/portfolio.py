"""The rules that a portfolio must keep, checked against the returns themselves."""

import numpy as np

from instances.problem import Problem
from instances.turnover import turnover_of
from trackbench.arrays import Floats

TOLERANCE = 2e-6
"""On a weight or a daily error: solvers' 1e-6 on a row, and as much again on a binary."""
_MOST_SHARE_OF_BAND = 4e-3
"""Where returns are tiny, a solver's tolerance would be much of the band."""
_TOLERANCE_OF_TURNOVER = 5e-6
"""It sums the tolerances of several rows."""


def broken_rules(problem: Problem, weights: Floats) -> list[str]:
    """Each in words. Holdings are counted from x: a z that counts as zero can carry weight."""
    effects = weights * problem.scales
    held = weights[effects > TOLERANCE]
    worst_error = float(np.abs(problem.errors(weights)).max())
    faults = []
    if not abs(weights.sum() - 1) <= TOLERANCE:
        faults.append(f"the weights sum to {weights.sum():.8f}")
    if effects.min() < -TOLERANCE:
        faults.append(f"a weight is {weights[effects.argmin()]:.3g}")
    if problem.k is not None and len(held) > problem.k:
        faults.append(f"{len(held)} assets are held, and K is {problem.k}")
    if problem.band is not None and worst_error > _with_tolerance(problem.band):
        faults.append(f"a day's error is {worst_error:.5g}, and the band is {problem.band:g}")
    is_too_light = (held < problem.min_weight - TOLERANCE).any()
    is_too_heavy = (held > problem.max_weight + TOLERANCE).any()
    if is_too_light or is_too_heavy:
        faults.append(f"a weight is outside {problem.min_weight:g} to {problem.max_weight:g}")
    if problem.holdings is not None and problem.turnover is not None:
        turnover = turnover_of(weights, problem.holdings)
        if turnover > problem.turnover + _TOLERANCE_OF_TURNOVER:
            faults.append(f"the turnover is {turnover:.6f}, and the limit is {problem.turnover:g}")
    return faults


def _with_tolerance(band: float) -> float:
    return band + min(TOLERANCE, _MOST_SHARE_OF_BAND * band)
