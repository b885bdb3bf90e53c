"""One window's tracking problem, as numbers."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np

from trackbench.arrays import Floats, Mask
from trackbench.hashing import fingerprint, sha256

_OUTLYING = 1e3
"""A mean square this many times the lower quartile's is no stock's own: a price has jumped."""
_NEGLIGIBLE = 1e-9


@dataclass(frozen=True)
class Problem:
    """Track `index` (T days) with at most `k` columns of `assets` (T x n simple returns)."""

    assets: Floats
    index: Floats
    k: int | None = None
    band: float | None = None
    min_weight: float = 0.0
    max_weight: float = 1.0

    @classmethod
    def of(cls, index: Floats, assets: Floats, facts: Any) -> Self:
        """From a whole market's returns, and the `facts` that a folder keeps of one instance."""
        days = slice(first := facts.window * facts.step, first + facts.in_sample)
        limits = facts.k, facts.band, facts.min_weight, facts.max_weight
        return cls(np.ascontiguousarray(assets[days][:, facts.positions]), index[days], *limits)

    @property
    def days(self) -> int:
        return int(self.assets.shape[0])

    @property
    def size(self) -> int:
        return int(self.assets.shape[1])

    @property
    def most_held(self) -> int:
        """How many assets a portfolio can hold, given K and the least weight."""
        affordable = int(1 / self.min_weight + 1e-9) if self.min_weight else self.size
        return min(self.k or self.size, self.size, affordable)

    @property
    def fewest_held(self) -> int:
        return math.ceil(1 / self.max_weight - 1e-9)

    @property
    def has_binaries(self) -> bool:
        return self.k is not None or self.min_weight > 0

    @cached_property
    def excess(self) -> Floats:
        """Returns over the index. Weights sum to 1, so the daily errors are `excess @ x`."""
        return self.assets - self.index[:, None]

    @cached_property
    def usual_square(self) -> float:
        """The mean squared daily return of the stocks, outliers aside."""
        return usual_mean(np.mean(self.assets**2, axis=0))

    @property
    def negligible(self) -> float:
        """An objective below this is zero to within rounding: the index is tracked exactly."""
        return _NEGLIGIBLE * self.usual_square

    @cached_property
    def scales(self) -> Floats:
        """1 for an ordinary stock. For an outlier, how many times as far its weight moves e_t.

        A tolerance on a weight is divided by this. Beside a return of a million, a weight of 1e-9
        is a holding, and one of -1e-9 a short sale.
        """
        squares = np.mean(self.assets**2, axis=0)
        scales = np.ones(self.size)
        outliers = ~is_ordinary(squares)
        scales[outliers] = np.sqrt(squares[outliers] / self.usual_square)
        return scales

    @property
    def has_outliers(self) -> bool:
        return bool((self.scales > 1).any())

    @cached_property
    def fingerprint(self) -> str:
        returns = np.column_stack([self.index, self.assets]).astype("<f8")
        limits = (self.k, self.band, self.min_weight, self.max_weight)
        return fingerprint(sha256(returns.tobytes()), returns.shape, limits)

    def errors(self, weights: Floats) -> Floats:
        """The paper's e_t, for every day."""
        return self.assets @ weights - self.index

    def objective(self, weights: Floats) -> float:
        """The mean squared error."""
        return float(np.mean(self.errors(weights) ** 2))


def is_ordinary(squares: Floats) -> Mask:
    """Which of the stocks' mean squares are not far above the others."""
    moving = squares[squares > 0]
    quartile = np.quantile(moving, 0.25, method="lower") if len(moving) else 0.0
    return np.asarray(squares <= _OUTLYING * quartile)


def usual_mean(squares: Floats) -> float:
    """The mean of the ordinary ones. Tolerances rest on it, so that one jump cannot widen them."""
    return float(squares[is_ordinary(squares)].mean())


def model_size(assets: int, band_days: int, k: int | None, min_weight: float) -> tuple[int, int]:
    """The model's columns and rows, known before it is built."""
    binaries = assets if k or min_weight else 0
    rows = 2 * band_days + 1 + bool(k) + binaries + (assets if min_weight else 0)
    return assets + binaries + 1, rows


def second_moments(columns: Floats) -> Floats:
    """Return `columns.T @ columns / T`, with the same bits on every machine.

    A BLAS product sums in an order that depends on the kernel and the thread count.
    """
    total = np.zeros((columns.shape[1], columns.shape[1]))
    for day in columns:
        total += np.multiply.outer(day, day)
    return total / len(columns)
