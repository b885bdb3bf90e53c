"""What a limit on trading, or shrinkage, does to the tracking error out of sample.

The holding periods share no day. But their portfolios come from windows that do, so the intervals
let the periods' errors drift together, as statistics/beyond.py describes.
"""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from analysis.statistics.beyond import FEWEST_INSTANCES, half_width_of_mean
from analysis.statistics.intervals import LEVEL, around
from analysis.tracking.strategies import YEAR, Strategy
from trackbench.arrays import Floats
from trackbench.grouping import grouped


@dataclass(frozen=True)
class Figure:
    value: float
    low: float = math.nan
    high: float = math.nan

    def times(self, factor: float) -> Self:
        return type(self)(factor * self.value, factor * self.low, factor * self.high)


@dataclass(frozen=True)
class Point:
    """Its figures are all of the periods in which each strategy of its K has a portfolio."""

    strategy: Strategy
    """It has only those periods."""
    periods_left_out: int
    error: Figure
    """The root mean square of the differences from the index, a period."""
    ratio: Figure | None
    """To the error of the freest strategy at its K. None for that one itself."""

    @property
    def annual_error(self) -> Figure:
        return self.error.times(math.sqrt(YEAR))

    @property
    def turnover(self) -> float:
        """The mean, at each step."""
        return float(pd.Series(self.strategy.turnovers(), dtype=float).mean())


def trade_off(strategies: list[Strategy], in_sample: int) -> list[Point]:
    """They are all at one step, and the freest of each K comes first."""
    points = []
    for group in grouped(strategies, lambda strategy: strategy.k):
        of_all = pd.concat([_mean_squares(strategy) for strategy in group], axis=1)
        shared = of_all.dropna().sort_index()
        first_days = shared.index.to_numpy(float) * group[0].step / group[0].stride
        spans = np.column_stack([first_days, first_days + in_sample])
        squares = shared.to_numpy().T
        for position, strategy in enumerate(group):
            own = squares[position]
            holdings = {window: strategy.holdings[window] for window in shared.index}
            point = Point(
                strategy=replace(strategy, holdings=holdings),
                periods_left_out=len(of_all) - len(shared),
                error=root_of_ratio(own, np.ones(len(own)), spans),
                ratio=root_of_ratio(own, squares[0], spans) if position else None,
            )
            points.append(point)
    return points


def _mean_squares(strategy: Strategy) -> pd.Series:
    """By window. NaN where it has no portfolio."""
    squares = {}
    for window, holding in strategy.holdings.items():
        portfolio, index = holding.returns.to_numpy().T
        squares[window] = np.mean((portfolio - index) ** 2)
    return pd.Series(squares, dtype=float)


def root_of_ratio(own: Floats, other: Floats, spans: Floats) -> Figure:
    """Return sqrt(mean own / mean other), with an interval by the delta method on its logarithm."""
    if len(own) == 0 or not other.any():
        return Figure(math.nan)
    root = math.sqrt(own.mean() / other.mean())
    if len(own) < FEWEST_INSTANCES or root == 0:
        return Figure(root)
    influence = (own / own.mean() - other / other.mean()) / 2
    half_width = half_width_of_mean(influence, spans, np.ones(len(own), np.intp), LEVEL)
    return Figure(root, *around(math.log(root), half_width))
