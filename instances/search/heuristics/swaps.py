"""Choosing assets by least squares: the discrete steps of the local searches.

With G the Gram matrix of excess returns, the least x'Gx over a set S with sum(x) = 1 is
1 / score, where score = 1' inv(G_S) 1. One inverse therefore prices every swap at once.
"""

import numpy as np

from trackbench.arrays import Floats, Indices

_LEAST_PIVOT = 1e-12
"""As a share of the asset's own diagonal entry."""
LEAST_IMPROVEMENT = 1e-6
"""A smaller share than this could be a difference between two machines' rounding."""


def free_weights(gram: Floats, held: Indices) -> Floats:
    """Least-squares weights that sum to 1, of either sign."""
    direction = np.linalg.solve(gram[np.ix_(held, held)], np.ones(len(held)))
    return direction / float(direction.sum())


def swap_scores(gram: Floats, held: Indices, rhs: Floats | None = None) -> tuple[float, Floats]:
    """Return the score g' inv(G_S) g of `held`, and its score after each (leaving, entering) swap.

    Higher is better. `rhs` is g, which is all ones unless the band's multipliers are priced in.
    """
    rhs = np.ones(len(gram)) if rhs is None else rhs
    rows = gram[held]
    inverse = np.linalg.inv(rows[:, held])
    weights = inverse @ rhs[held]
    regression = inverse @ rows
    score = float(weights @ rhs[held])
    # What is left of each entrant once the held assets are eliminated, but for the one that leaves.
    given_back = regression / inverse.diagonal()[:, None]
    entering_rhs = rhs - weights @ rows + weights[:, None] * given_back
    pivots = gram.diagonal() - (rows * regression).sum(axis=0) + regression * given_back
    gains = np.maximum(entering_rhs, 0) ** 2 / np.maximum(pivots, _LEAST_PIVOT * gram.diagonal())
    losses = weights * np.abs(weights) / inverse.diagonal()  # To lose a short position is a gain.
    scores = score - losses[:, None] + gains
    scores[:, held] = -np.inf
    return score, scores


def greedy_selection(gram: Floats, count: int) -> Indices:
    """Add, `count` times, the asset that helps most with a positive weight.

    This is a Cholesky factorisation that chooses its pivots by their gains.
    """
    rhs = np.ones(len(gram))
    pivots = gram.diagonal().copy()
    factor = np.zeros((count, len(gram)))
    held: list[int] = []
    for step in range(count):
        gains = rhs * np.abs(rhs) / np.maximum(pivots, _LEAST_PIVOT * gram.diagonal())
        gains[held] = -np.inf
        best = int(gains.argmax())
        root = np.sqrt(max(pivots[best], _LEAST_PIVOT * gram[best, best]))
        factor[step] = (gram[best] - factor[:step, best] @ factor[:step]) / root
        rhs -= factor[step] * rhs[best] / root
        pivots -= factor[step] ** 2
        held.append(best)
    return np.array(held)


def swapped(held: Indices, flat_position: int, size: int) -> Indices:
    """Apply the swap at one position of the flattened `swap_scores` table."""
    leaving, entering = divmod(flat_position, size)
    changed = held.copy()
    changed[leaving] = entering
    return changed


def descend(gram: Floats, held: Indices, most_swaps: int) -> Indices:
    """Make the best swap until none helps."""
    for _ in range(most_swaps):
        score, scores = swap_scores(gram, held)
        best = int(scores.argmax())
        if scores.flat[best] <= score * (1 + LEAST_IMPROVEMENT):
            break
        held = swapped(held, best, len(gram))
    return held


def kicked(held: Indices, size: int, random: np.random.RandomState, strength: int) -> Indices:
    """Replace a few assets at random, to leave a local optimum."""
    outside = np.setdiff1d(np.arange(size), held, assume_unique=True)
    count = min(strength, len(outside), len(held))
    changed = held.copy()
    changed[random.permutation(len(held))[:count]] = random.permutation(outside)[:count]
    return changed
