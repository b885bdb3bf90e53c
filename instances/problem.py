"""One window's tracking problem, as numbers."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from instances.risk import Risk, rows_of_loadings, shrunk_risk
from trackbench.arrays import Floats, Mask
from trackbench.hashing import fingerprint, sha256
from trackbench.tracking import USUAL_FACTORS, Tracking

_OUTLYING = 1e3
"""A stock whose mean square is this many times the lower quartile's is an outlier.

Usually its price has jumped. Beside many assets that are like cash, a plain stock is one too.
"""
_MOST_OVER_MEDIAN = 30.0
"""Without a jump, the mean of a stock's squared returns is 2 to 6 times their median."""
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
    holdings: Floats | None = None
    """Today's weight of each asset. What they lack of 1 is in stocks that must be sold."""
    turnover: float | None = None
    """The most that may be bought. It is given only together with `holdings`."""
    shrinkage: float = 0.0
    factors: int = USUAL_FACTORS

    @classmethod
    def of(cls, index: Floats, assets: Floats, tracking: Tracking) -> Self:
        """Cut one instance's problem from a whole market's returns."""
        has_holdings = tracking.holdings is not None
        return cls(
            assets=np.ascontiguousarray(assets[tracking.days][:, tracking.positions]),
            index=index[tracking.days],
            k=tracking.k,
            band=tracking.band,
            min_weight=tracking.min_weight,
            max_weight=tracking.max_weight,
            holdings=np.array(tracking.holdings) if has_holdings else None,
            turnover=tracking.turnover if has_holdings else None,
            shrinkage=tracking.shrinkage,
            factors=tracking.factors,
        )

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
    def useful_holdings(self) -> int:
        """How many assets a local search holds. More than there are days would seldom add much."""
        held_today = 0 if self.holdings is None else int(np.count_nonzero(self.holdings))
        return min(self.most_held, max(self.days, self.fewest_held, held_today))

    @property
    def has_binaries(self) -> bool:
        return self.k is not None or self.min_weight > 0

    @cached_property
    def excess(self) -> Floats:
        """Returns over the index. Weights sum to 1, so the daily errors are `excess @ x`."""
        return self.assets - self.index[:, None]

    @cached_property
    def risk(self) -> Risk:
        """The objective's matrix."""
        if not self.shrinkage:
            return Risk(self.excess / np.sqrt(self.days), np.zeros(self.size))
        return shrunk_risk(self.excess, self.shrinkage, self.factors)

    @property
    def has_factor_columns(self) -> bool:
        return factor_columns(self.size, self.days, self.shrinkage, self.factors) > 0

    @cached_property
    def usual_square(self) -> float:
        """The mean squared daily return of the stocks, outliers aside."""
        return usual_mean(np.mean(self.assets**2, axis=0), self.assets)

    @cached_property
    def negligible(self) -> float:
        """An objective below this is zero to within rounding: the index is tracked exactly.

        It rests on the index's usual day, so that no jump and no stock's scale can raise it.
        """
        of_index = _median_squares(self.index[:, None])
        of_stocks = _median_squares(self.assets)
        moving = of_stocks[of_stocks > 0]
        if len(moving) == 0:
            return 0.0
        return _NEGLIGIBLE * float(min(of_index[0] or moving.min(), np.median(moving)))

    @cached_property
    def scales(self) -> Floats:
        """1 for an ordinary stock. For an outlier, how many times as far its weight moves e_t.

        A tolerance on a weight is divided by this. Beside a return of a million, a weight of 1e-9
        is a holding, and one of -1e-9 a short sale.
        """
        squares = np.mean(self.assets**2, axis=0)
        scales = np.ones(self.size)
        outliers = ~is_ordinary(squares, self.assets)
        scales[outliers] = np.sqrt(squares[outliers] / self.usual_square)
        return scales

    @property
    def has_outliers(self) -> bool:
        return bool((self.scales > 1).any())

    @cached_property
    def fingerprint(self) -> str:
        returns = np.column_stack([self.index, self.assets]).astype("<f8")
        limits: list[object] = [self.k, self.band, self.min_weight, self.max_weight]
        if self.holdings is not None:
            limits.append({"holdings": self.holdings.tolist(), "turnover": self.turnover})
        if self.shrinkage:
            limits.append({"shrinkage": self.shrinkage, "factors": self.factors})
        return fingerprint(sha256(returns.tobytes()), returns.shape, limits)

    def errors(self, weights: Floats) -> Floats:
        """The paper's e_t, for every day."""
        return self.assets @ weights - self.index

    def objective(self, weights: Floats) -> float:
        """The mean squared error or, under shrinkage, its estimate x'Gx."""
        if self.shrinkage:
            return self.risk.of(weights)
        return float(np.mean(self.errors(weights) ** 2))


def _median_squares(returns: Floats) -> Floats:
    """Of each column, over the days on which it moved. 0 if there are none."""
    squares = np.sort(returns**2, axis=0)
    still_days = (squares == 0).sum(axis=0)
    middle = (still_days + len(squares) - 1) // 2
    return np.asarray(squares[middle, np.arange(squares.shape[1])])


def _is_near_lower_quartile(squares: Floats, sizes: Floats) -> Mask:
    moving = sizes[sizes > 0]
    quartile = np.quantile(moving, 0.25, method="lower") if len(moving) else 0.0
    return np.asarray(squares <= _OUTLYING * quartile)


def is_ordinary(squares: Floats, returns: Floats | None = None) -> Mask:
    """Which of the stocks' mean squares are not far above the others.

    With their `returns`, that can be told even where most of the prices have jumped.
    """
    if returns is not None:
        without_jumps = np.minimum(squares, _MOST_OVER_MEDIAN * _median_squares(returns))
        ordinary = _is_near_lower_quartile(squares, without_jumps)
        if squares[ordinary].any():
            return ordinary
    return _is_near_lower_quartile(squares, squares)


def usual_mean(squares: Floats, returns: Floats | None = None) -> float:
    """The mean of the ordinary ones. Tolerances rest on it, so that jumps cannot widen them."""
    return float(squares[is_ordinary(squares, returns)].mean())


def factor_columns(assets: int, days: int, shrinkage: float, factors: int) -> int:
    """How many columns keep a model's objective diagonal. None are used where G is the smaller."""
    rows = rows_of_loadings(assets, days, shrinkage, factors)
    return rows if shrinkage and assets > min(rows, days) else 0


def model_size(
    assets: int,
    band_days: int,
    k: int | None,
    min_weight: float,
    *,
    held: int = 0,
    factors: int = 0,
) -> tuple[int, int]:
    """The model's columns and rows, known before it is built.

    `held` counts today's holdings, under a limit on turnover. `factors` is `factor_columns`.
    """
    binaries = assets if k or min_weight else 0
    columns = assets + binaries + 1  # The last is fixed at 1, and carries the constant.
    rows = 2 * band_days + 1 + binaries  # The band, the budget, and x <= z.
    if k:
        rows += 1
    if min_weight:
        rows += assets
    if held:
        rows += 1 + (2 * held if binaries else held)
    return columns + held + factors, rows + factors


def second_moments(columns: Floats) -> Floats:
    """Return `columns.T @ columns / T`, with the same bits on every machine.

    A BLAS product sums in an order that depends on the kernel and the thread count.
    """
    total = np.zeros((columns.shape[1], columns.shape[1]))
    for day in columns:
        total += np.multiply.outer(day, day)
    return total / len(columns)
