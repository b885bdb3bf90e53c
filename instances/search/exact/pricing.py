"""The convex problem on many assets, of which few get a weight: fit some, and price the rest."""

import numpy as np

from instances.search.exact.algebra import add_multiple, gathered, nonzero
from instances.search.exact.certificate import certify
from instances.search.exact.compiling import compiled
from instances.search.exact.fitting import Fit, fit
from instances.search.exact.state import TOLERANCE, Data, Progress, is_held
from trackbench.arrays import Floats, Indices

_MOST_ENTRANTS, _ROUNDS_OF_DROPPING = 20, 30


@compiled
def fit_many(data: Data, progress: Progress, assets: Indices, lower: Floats, start: Floats) -> Fit:
    """Begin with the assets that have a weight in `start`."""
    size, chosen, rounds = len(assets), start.copy(), 0
    add_multiple(chosen, 1.0, lower)
    if size <= _MOST_ENTRANTS or len(nonzero(chosen)) == 0:
        for i in range(min(size, _MOST_ENTRANTS)):
            chosen[i] = 1
    while True:
        places = nonzero(chosen)
        some, least = places.copy(), gathered(lower, places)
        for a in range(len(places)):
            some[a] = assets[places[a]]
        found, x = fit(data, progress, some, least, progress.cutoff[0]), np.zeros(size)
        for a in range(len(places)):
            x[places[a]] = found.x[a]
        whole = certify(data, assets, lower, x, found.prices)
        marginal = certify(data, some, least, found.x, found.prices).marginal
        progress.work[0] += size * data.days / 4

        slopes, entrants = whole.slopes, 0
        for place in places:
            slopes[place] = np.inf
            if found.is_feasible and rounds < _ROUNDS_OF_DROPPING:
                chosen[place] = is_held(data, assets[place], x[place])
        # A little below the marginal slope, whichever its sign.
        worth_entering = min(marginal * (1 - TOLERANCE), marginal * (1 + TOLERANCE))
        while entrants < _MOST_ENTRANTS and slopes[slopes.argmin()] < worth_entering:
            place = slopes.argmin()
            chosen[place], slopes[place], entrants = 1, np.inf, entrants + 1
        if entrants == 0 or whole.bound >= progress.cutoff[0]:
            return Fit(whole.bound, found.is_feasible, x, found.prices)
        rounds += 1
