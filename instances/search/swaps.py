"""Choosing assets by least squares: the discrete steps of the local searches.

With G the Gram matrix of excess returns, the least x'Gx over a set S with sum(x) = 1 is
1 / (1' inv(G_S) 1). One inverse therefore prices every addition and every swap at once.
"""

import numpy as np

from trackbench.arrays import Floats, Indices


def free_weights(gram: Floats, held: Indices) -> Floats:
    """Least-squares weights that sum to 1, of either sign."""
    direction = np.linalg.solve(gram[np.ix_(held, held)], np.ones(len(held)))
    return direction / float(direction.sum())


def swap_scores(gram: Floats, held: Indices, gain: Floats | None = None) -> tuple[float, Floats]:
    """Return the score g' inv(G_S) g of `held`, and its score after each (leaving, entering) swap.

    Higher is better. `gain` (g) is all ones unless the band's multipliers are priced in.
    """
    gain = np.ones(len(gram)) if gain is None else gain
    rows = gram[held]
    inverse = np.linalg.inv(rows[:, held])
    direction = inverse @ gain[held]
    explained = inverse @ rows
    score = float(direction @ gain[held])
    ratio = explained / inverse.diagonal()[:, None]
    pull = gain - direction @ rows + direction[:, None] * ratio
    variance = gram.diagonal() - (rows * explained).sum(axis=0) + explained * ratio
    added = np.maximum(pull, 0) ** 2 / np.maximum(variance, 1e-12 * gram.diagonal())
    scores = score - (direction * np.abs(direction) / inverse.diagonal())[:, None] + added
    scores[:, held] = -np.inf
    return score, scores


def greedy_selection(gram: Floats, count: int) -> Indices:
    """Add, `count` times, the asset that helps most with a positive weight."""
    pull, variance = np.ones(len(gram)), gram.diagonal().copy()
    basis = np.zeros((count, len(gram)))
    held: list[int] = []
    for step in range(count):
        merit = pull * np.abs(pull) / np.maximum(variance, 1e-12 * gram.diagonal())
        merit[held] = -np.inf
        best = int(merit.argmax())
        length = np.sqrt(max(variance[best], 1e-12 * gram[best, best]))
        basis[step] = (gram[best] - basis[:step, best] @ basis[:step]) / length
        pull -= basis[step] * pull[best] / length
        variance -= basis[step] ** 2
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
        if scores.flat[best] <= score * (1 + 1e-6):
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
