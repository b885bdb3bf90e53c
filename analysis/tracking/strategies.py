"""A chain of portfolios, rebalanced every so many days, and the ETF's rule."""

import math
from collections import defaultdict
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import groupby, pairwise, product
from numbers import Real
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from analysis.results.folder import InstanceFacts
from analysis.results.runs import Results
from analysis.tracking.holdings import Holding, given_holdings, hold
from trackbench.arrays import Floats
from trackbench.errors import ResultsError
from trackbench.tracking import Tracking

# In trading days.
MONTH = 20
YEAR = 252
_PAPER_STEPS = (20, 40, 60)

_BASIS_POINT = 1e-4
_MOST_COST = 5_000

# The ETF's rule: the year's return may differ from the index's by over this, for only so long.
ETF_LIMIT = 0.04
ETF_GRACE_DAYS = 30


class Rules(NamedTuple):
    """What tells one strategy's models from another's."""

    k: int | None
    turnover: float | None
    shrinkage: float

    @classmethod
    def of(cls, tracking: Tracking) -> Self:
        return cls(tracking.k, tracking.turnover, tracking.shrinkage)

    @property
    def are_the_papers(self) -> bool:
        return self.turnover is None and not self.shrinkage

    @property
    def name(self) -> str:
        words = [f"K={self.k}" if self.k else "No limit"]
        if self.turnover is not None:
            words.append(f"turnover {100 * self.turnover:g}%")
        if self.shrinkage:
            words.append(f"shrinkage {self.shrinkage:g}")
        return ", ".join(words)

    def freest_first(self) -> tuple[float, float, float]:
        turnover = math.inf if self.turnover is None else self.turnover
        return -(self.k or math.inf), self.shrinkage, -turnover


@dataclass(frozen=True)
class Strategy:
    rules: Rules
    step: int
    runs: pd.DataFrame
    holdings: dict[int, Holding]
    """By window, counted at the step of the experiment."""
    stride: int
    """How many windows of the experiment make one step."""

    @property
    def k(self) -> int | None:
        return self.rules.k

    @property
    def name(self) -> str:
        return self.rules.name

    @property
    def missing(self) -> list[int]:
        return [window for window, holding in self.holdings.items() if holding.opening is None]

    @property
    def is_unbroken(self) -> bool:
        return not self.missing and all(b - a == self.stride for a, b in pairwise(self.holdings))

    @cached_property
    def returns(self) -> pd.DataFrame:
        return pd.concat([holding.returns for holding in self.holdings.values()])

    def tracking_errors(self) -> pd.Series:
        return pd.Series(
            [holding.tracking_error for holding in self.holdings.values()], dtype=float
        )

    def turnovers(self) -> dict[int, float]:
        """By window: half the sum of the changes from the portfolio before, where there was one."""
        return {
            b: float(np.abs(after.opening - before.closing).sum() / 2)
            for (a, before), (b, after) in pairwise(self.holdings.items())
            if b - a == self.stride and before.closing is not None and after.opening is not None
        }

    def monthly_turnover(self) -> pd.Series:
        return pd.Series(list(self.turnovers().values()), dtype=float) / (self.step / MONTH)

    def net_of(self, cost: float, given: tuple[Floats, float] | None) -> Self:
        """Take `cost` off each amount that is bought or sold, on the first day that follows.

        Each trade is from the last portfolio that was held, or from the `given` holdings and cash.
        Without either, the first purchase costs nothing, just as the index does not.
        """
        before, cash = given or (None, 0.0)
        net = {}
        for window, holding in self.holdings.items():
            returns = holding.returns.copy()
            if holding.opening is not None:
                bought = 0.0 if before is None else np.maximum(holding.opening - before, 0).sum()
                sold = bought - cash
                paid = cost * (bought + sold) * (1 + returns["portfolio"].iloc[0])
                returns.loc[returns.index[0], "portfolio"] -= paid
                before = holding.closing
                cash = 0.0
            net[window] = replace(holding, returns=returns)
        return replace(self, holdings=net)

    def annual_difference(self) -> pd.Series:
        """The portfolio's return over the last 252 days, minus the index's."""
        growth = self.returns.transform(np.log1p).rolling(YEAR).sum().transform(np.exp)
        return growth["portfolio"] - growth["index"]


def longest_breach(difference: pd.Series) -> int:
    """The most days on end beyond the ETF's limit."""
    spells = groupby(difference.abs() > ETF_LIMIT)
    return max((len(list(days)) for beyond, days in spells if beyond), default=0)


def build_strategies(
    results: Results, charged: pd.DataFrame, setting: str, *, drift: bool, cost: float = 0.0
) -> list[Strategy]:
    """Build one for each set of rules, at the experiment's step and the paper's multiples of it.

    `cost` is in basis points.
    """
    folder = results.folders[0].path
    if isinstance(cost, bool) or not isinstance(cost, Real) or not 0 <= float(cost) < _MOST_COST:
        raise ResultsError(f"--cost: must be basis points from 0 to below {_MOST_COST:,}.")
    if not results.windows:
        raise ResultsError(f"{folder}: its models were not generated from prices.")
    if not has_one_market(results):
        raise ResultsError(f"{folder}: mixes windows of different prices or steps.")
    own = charged[(charged["setting"] == setting) & (charged["replicate"] == 0)]
    runs = own.drop_duplicates("instance").set_index("instance")
    records = runs["path"][runs["verified"]]
    own_step = results.windows[0].step
    steps = sorted({own_step, *(step for step in _PAPER_STEPS if step % own_step == 0)})
    if any(window.turnover is not None for window in results.windows):
        steps = [own_step]  # A chain has no window to spare.

    by_rules: defaultdict[Rules, dict[int, InstanceFacts]] = defaultdict(dict)
    for instance in results.instances.values():
        if instance.tracking:
            by_rules[Rules.of(instance.tracking)][instance.tracking.window] = instance
    strategies = []
    for rules, step in product(sorted(by_rules, key=Rules.freest_first), steps):
        instances = by_rules[rules]
        stride = step // own_step
        holdings = {}
        for window, instance in sorted(instances.items()):
            record = records.get(instance.name)
            if window % stride == 0 and (holding := hold(instance, record, step, drift=drift)):
                holdings[window] = holding
        if holdings:
            used = runs[runs.index.isin([instances[window].name for window in holdings])]
            strategy = Strategy(rules, step, used, holdings, stride)
            if cost:
                strategy = strategy.net_of(cost * _BASIS_POINT, given_holdings(results))
            strategies.append(strategy)
    return strategies


def has_one_market(results: Results) -> bool:
    return len({(window.returns, window.step, window.in_sample) for window in results.windows}) == 1


def drifts(results: Results, *, asked: bool) -> bool:
    """Where some chain drifts, all weights do, so that the strategies can be compared."""
    return asked or any(window.drift for window in results.windows)
