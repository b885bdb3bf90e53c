"""What each step costs, in units of about a nanosecond.

The search counts its work from the sizes of things, and never reads a clock, so that it repeats
exactly. Each formula is a fixed cost plus the step's arithmetic, fitted to timings.
"""

from instances.search.exact.compiling import kernel

OF_A_NODE = 8000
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
def of_pricing_by_rows(assets: int, rows: int, band_days: int) -> float:
    return assets * (20 + rows / 4 + band_days / 4)


@kernel
def of_inverting(rows: int) -> float:
    return 300 + rows * (25 + rows * (0.8 + rows / 55))


@kernel
def of_an_exchange(assets: int) -> float:
    return 200 + 6 * assets + assets**2 / 10


@kernel
def of_forming_a_matrix(assets: int, days: int) -> float:
    return 1500 + assets**2 * (0.5 + days / 15)


@kernel
def of_a_step_of_prices(assets: int) -> float:
    return 600 + 10 * assets + assets**2 / 10


@kernel
def of_a_newton_step(assets: int, variables: int, days: int) -> float:
    return 3000 + variables**3 / 75 + 2 * variables**2 + days * assets**2 / 6


@kernel
def of_enumerating(assets: int, free: int, places: int) -> float:
    """Each set costs a little, and each beginning of a set more, the more places it leaves."""
    cost_by_places_left = (0.25, 6.0, 30.0, 250.0)
    cost = 3000.0 + assets**2 * (1 + (assets - free) / 10)
    ways = 1.0
    for taken in range(1, places + 1):
        ways *= (free - places + taken) / taken
        cost += ways * cost_by_places_left[min(places - taken, 3)]
    return cost


@kernel
def of_pricing_swaps(held: int, assets: int, weighted_days: int) -> float:
    return 2000 + held * assets * (2 + (held + weighted_days) / 25) + held**3 / 12
