"""The convex problem on many assets, of which few get a weight: fit some, and price the rest."""

import numpy as np

from instances.search.exact import work
from instances.search.exact.algebra import add_multiple, gathered, nonzero
from instances.search.exact.certificate import certify
from instances.search.exact.compiling import compiled
from instances.search.exact.convex_fit import Fit, fit
from instances.search.exact.state import TOLERANCE, Data, Progress, is_held
from trackbench.arrays import Floats, Indices

_MOST_ENTRANTS = 20
_ROUNDS_OF_DROPPING = 30
"""After these, the working set only grows, so that the rounds must end."""


@compiled
def fit_by_pricing(
    data: Data, progress: Progress, assets: Indices, lower: Floats, start: Floats
) -> Fit:
    """Fit a working set, and let in the assets whose slopes would improve it, until none would.

    The working set begins as the assets that have a weight in `start`, or must have one.
    """
    size = len(assets)
    in_working_set = start.copy()
    add_multiple(in_working_set, 1.0, lower)
    if size <= _MOST_ENTRANTS or len(nonzero(in_working_set)) == 0:
        for i in range(min(size, _MOST_ENTRANTS)):
            in_working_set[i] = 1
    rounds = 0
    while True:
        places = nonzero(in_working_set)
        working_assets = places.copy()
        for a in range(len(places)):
            working_assets[a] = assets[places[a]]
        working_lower = gathered(lower, places)
        found = fit(data, progress, working_assets, working_lower, progress.cutoff[0])
        x = np.zeros(size)
        for a in range(len(places)):
            x[places[a]] = found.x[a]
        of_all = certify(data, assets, lower, x, found.prices, found.turnover_price)
        of_working_set = certify(
            data, working_assets, working_lower, found.x, found.prices, found.turnover_price
        )
        progress.work[0] += work.of_pricing(size, data.days)

        slopes = of_all.slopes
        for place in places:
            slopes[place] = np.inf
            if found.is_feasible and rounds < _ROUNDS_OF_DROPPING:
                in_working_set[place] = 1 if is_held(data, assets[place], x[place]) else 0
        # A little below the marginal slope, whichever its sign.
        marginal = of_working_set.marginal_slope
        worth_entering = min(marginal * (1 - TOLERANCE), marginal * (1 + TOLERANCE))
        entrants = 0
        while entrants < _MOST_ENTRANTS and slopes[slopes.argmin()] < worth_entering:
            place = slopes.argmin()
            in_working_set[place] = 1
            slopes[place] = np.inf
            entrants += 1
        if entrants == 0 or of_all.bound >= progress.cutoff[0] or progress.is_halted[0]:
            return Fit(of_all.bound, found.is_feasible, x, found.prices, found.turnover_price)
        rounds += 1
