"""Choosing the diagonal d and the price lambda of the lifted form.

The perspective relaxation replaces d_i x_i^2 by d_i x_i^2 / z_i. Its value is concave in d, with
the gradient x_i^2 (1/z_i - 1), and d must leave Q - diag(d) positive semidefinite.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg.lapack import dpotrf

from instances.problem import Problem
from instances.search.fitting import gram_matrix, least_squares
from trackbench.arrays import Floats

_ROUNDS = 10
_LAST_BARRIER = 0.0004
_SPREAD = 0.1


@dataclass(frozen=True)
class Relaxation:
    diagonal: Floats
    price: float
    """The multiplier lambda of sum z <= K."""
    value: float
    """An estimate of the relaxation's optimum, which only steers the effort spent."""


def strongest_relaxation(problem: Problem, matrix: Floats) -> Relaxation | None:
    """Alternate between the relaxation and its diagonal. None if no diagonal fits in `matrix`."""
    smallest = float(np.linalg.eigvalsh(matrix)[0])
    if smallest < 1e-7 * matrix.diagonal().mean():
        return None  # Singular, as with more assets than days.
    n, k, gram = problem.size, problem.most_held, gram_matrix(problem.excess)
    d = _centred(matrix, np.full(n, smallest / 2), np.zeros(n))
    z, slope = np.full(n, k / n), None
    for barrier in np.geomspace(0.02, _LAST_BARRIER, _ROUNDS):
        fit = least_squares(problem, gram + np.diag(d / z - d), np.arange(n), 0.0)
        if fit is None:
            return None
        # An asset at zero gets a little weight, or its z would never recover.
        weights = fit.weights
        x = np.maximum(weights, 0.01 / k)
        z, _ = _best_z(x, d, k)
        gradient = x**2 * (1 / z - 1)
        # Deeper in the tree other assets are fractional, so every one keeps some diagonal.
        gradient += _SPREAD * (gradient @ d) / (n * d) + 1e-30
        slope = gradient if slope is None else 0.6 * slope + 0.4 * gradient
        d = _centred(matrix, d, slope / (barrier * (slope @ d)))
    z, price = _best_z(x, d, k)
    return Relaxation(d, price, float(weights @ (gram + np.diag(d / z - d)) @ weights))


def _best_z(x: Floats, d: Floats, k: int) -> tuple[Floats, float]:
    """Minimise sum d_i x_i^2 / z_i over z <= 1 with sum z = k. Return z and the multiplier."""
    sizes = x * np.sqrt(d)
    falling = np.sort(sizes)[::-1]
    levels = np.cumsum(falling[::-1])[::-1][:k] / (k - np.arange(k))
    level = float(levels[np.argmax(levels >= falling[:k])])
    return np.minimum(1, sizes / level), level**2


def _centred(matrix: Floats, d: Floats, slope: Floats) -> Floats:
    """Maximise slope'd + log det(matrix - diag(d)) + sum log d, by damped Newton steps."""
    for _ in range(25):
        inverse = np.linalg.inv(matrix - np.diag(d))
        gradient = slope - inverse.diagonal() + 1 / d
        step = np.linalg.solve(inverse**2 + np.diag(1 / d**2), gradient)
        decrement, length = float(gradient @ step), 1.0
        while not is_admissible(matrix, d + 1.3 * length * step):
            length /= 2
        d = d + length * step
        if decrement < 0.25:
            break
    return d


def is_admissible(matrix: Floats, d: Floats) -> bool:
    return bool(d.min() > 0 and dpotrf(matrix - np.diag(d))[1] == 0)
