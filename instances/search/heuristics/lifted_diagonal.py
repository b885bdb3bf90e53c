"""Choosing the diagonal d and the price lambda of the lifted form.

The perspective relaxation replaces d_i x_i^2 by d_i x_i^2 / z_i. Its value is concave in d, with
the gradient x_i^2 (1/z_i - 1), and d must leave Q - diag(d) positive semidefinite.
"""

import math
from dataclasses import dataclass, replace
from time import perf_counter

import numpy as np
from scipy.linalg.lapack import dpotrf

from instances.problem import Problem
from instances.search.heuristics.best_weights import least_squares, objective_gram
from trackbench.arrays import Floats

_ROUNDS = 10
_FIRST_BARRIER = 0.02
_LAST_BARRIER = 0.0004
_SPREAD = 0.1
"""The share of the gradient that goes to all the assets alike."""
_NEARLY_SINGULAR = 1e-7
_MOST_NEWTON_STEPS = 25
_SAFETY = 1.3
"""A step is taken only if one this many times as long would still be admissible."""


@dataclass(frozen=True)
class Relaxation:
    diagonal: Floats
    price: float
    """The multiplier lambda of sum z <= K."""
    value: float
    """An estimate of the relaxation's optimum, which only steers the effort spent."""


def strongest_relaxation(
    problem: Problem, matrix: Floats, deadline: float = math.inf
) -> Relaxation | None:
    """Alternate between the relaxation and its diagonal.

    Return None if no diagonal fits in `matrix`, or once `perf_counter` passes the deadline.
    """
    # It only steers, so it is spared the rows of a limit on turnover, which are many.
    problem = replace(problem, holdings=None, turnover=None)
    least_eigenvalue = float(np.linalg.eigvalsh(matrix)[0])
    if least_eigenvalue < _NEARLY_SINGULAR * matrix.diagonal().mean():
        return None  # As with more assets than days.
    n = problem.size
    k = problem.most_held
    gram = objective_gram(problem)
    d = _centred(matrix, np.full(n, least_eigenvalue / 2), np.zeros(n))
    z = np.full(n, k / n)
    smoothed = None
    for barrier in np.geomspace(_FIRST_BARRIER, _LAST_BARRIER, _ROUNDS):
        fit = least_squares(problem, gram + np.diag(d / z - d), np.arange(n), 0.0)
        if fit is None or perf_counter() >= deadline:
            return None
        weights = fit.weights
        # An asset at zero gets a little weight, or its z would never recover.
        x = np.maximum(weights, 0.01 / k)
        z, _ = _best_z(x, d, k)
        gradient = x**2 * (1 / z - 1)
        # Deeper in the tree other assets are fractional, so every one keeps some diagonal.
        gradient += _SPREAD * (gradient @ d) / (n * d) + 1e-30
        smoothed = gradient if smoothed is None else 0.6 * smoothed + 0.4 * gradient
        d = _centred(matrix, d, smoothed / (barrier * (smoothed @ d)))
    z, price = _best_z(x, d, k)
    return Relaxation(d, price, float(weights @ (gram + np.diag(d / z - d)) @ weights))


def _best_z(x: Floats, d: Floats, k: int) -> tuple[Floats, float]:
    """Minimise sum d_i x_i^2 / z_i over z <= 1 with sum z = k. Return z and the multiplier.

    The best z is min(1, size / level), where size = x sqrt(d). If the m largest sizes are whole,
    the level is the sum of the others over k - m.
    """
    sizes = x * np.sqrt(d)
    rising = np.sort(sizes)
    sums_of_others = np.cumsum(rising)[::-1][:k]
    levels = sums_of_others / (k - np.arange(k))
    largest_of_others = rising[::-1][:k]
    level = float(levels[np.argmax(levels >= largest_of_others)])
    return np.minimum(1, sizes / level), level**2


def _centred(matrix: Floats, d: Floats, slope: Floats) -> Floats:
    """Maximise slope'd + log det(matrix - diag(d)) + sum log d, by damped Newton steps."""
    for _ in range(_MOST_NEWTON_STEPS):
        inverse = np.linalg.inv(matrix - np.diag(d))
        gradient = slope - inverse.diagonal() + 1 / d
        step = np.linalg.solve(inverse**2 + np.diag(1 / d**2), gradient)
        decrement = float(gradient @ step)
        length = 1.0
        while not is_admissible(matrix, d + _SAFETY * length * step):
            length /= 2
        d = d + length * step
        if decrement < 0.25:  # From here, one full step would all but reach the centre.
            break
    return d


def is_admissible(matrix: Floats, d: Floats) -> bool:
    """Whether d is positive, and leaves matrix - diag(d) positive definite."""
    if not d.min() > 0:
        return False
    _, failed_pivot = dpotrf(matrix - np.diag(d))
    return bool(failed_pivot == 0)
