"""What each step costs, in units of about a nanosecond.

The search counts its work from the sizes of things, and never reads a clock, so that it repeats
exactly. Each formula is a fixed cost plus the step's arithmetic, fitted to timings.
"""

from instances.search.exact.compiling import kernel

OF_A_NODE = 3000
OF_A_USUAL_FIT = 8e3


@kernel
def of_starting_a_fit(assets: int, days: int) -> float:
    return 1500 + assets**3 / 25 + 3 * assets**2 + assets * days / 4


@kernel
def of_enforcing_a_constraint(assets: int, active: int, limits: int) -> float:
    return 900 + assets * (assets + 2 * active + limits / 4)


@kernel
def of_pricing(assets: int, days: int) -> float:
    return assets * days / 4


@kernel
def of_a_round_of_relaxation(support: int) -> float:
    return 2000 + support**3 / 25 + 3 * support**2


@kernel
def of_factorising(assets: int) -> float:
    return 2000 + assets**3 / 25 + 4 * assets**2


@kernel
def of_derivatives(variables: int, assets: int, support: int) -> float:
    return 6000 + variables * (assets + variables) * (assets + support + variables / 3) / 25


@kernel
def of_eliminating(in_count: int, assets: int) -> float:
    return in_count * assets**2 / 4


@kernel
def of_enumerating(free: int, places: int) -> float:
    """Each set costs a little, and each beginning of a set more, the more places it leaves."""
    cost_by_places_left = (0.25, 6.0, 30.0, 250.0)
    cost = 3000.0
    ways = 1.0
    for taken in range(1, places + 1):
        ways *= (free - places + taken) / taken
        cost += ways * cost_by_places_left[min(places - taken, 3)]
    return cost


@kernel
def of_weighing_limits(assets: int, limits_in_use: int, has_limits: bool) -> float:
    return 1000 + (assets**2 * (1 + limits_in_use / 20) if has_limits else 0.0)


@kernel
def of_pricing_swaps(held: int, assets: int) -> float:
    return 3000 + held * assets * (3 + held / 15) + held**3 / 8
