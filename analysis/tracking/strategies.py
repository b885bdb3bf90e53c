"""A chain of portfolios, rebalanced every so many days, and the ETF's rule."""

import math
from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby, pairwise, product

import numpy as np
import pandas as pd

from analysis.results.folder import InstanceFacts
from analysis.results.runs import Results
from analysis.tracking.holdings import Holding, hold
from trackbench.errors import ResultsError

# In trading days.
MONTH = 20
YEAR = 252
_PAPER_STEPS = (20, 40, 60)

# The ETF's rule: the year's return may differ from the index's by over this, for only so long.
ETF_LIMIT = 0.04
ETF_GRACE_DAYS = 30


@dataclass(frozen=True)
class Strategy:
    k: int | None
    step: int
    runs: pd.DataFrame
    holdings: dict[int, Holding]
    """By window, counted at the step of the experiment."""
    stride: int
    """How many windows of the experiment make one step."""

    @property
    def name(self) -> str:
        return f"K={self.k}" if self.k else "No limit"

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

    def monthly_turnover(self) -> pd.Series:
        changes = [
            np.abs(after.opening - before.closing).sum() / 2
            for (a, before), (b, after) in pairwise(self.holdings.items())
            if b - a == self.stride and before.closing is not None and after.opening is not None
        ]
        return pd.Series(changes, dtype=float) / (self.step / MONTH)

    def annual_difference(self) -> pd.Series:
        """The portfolio's return over the last 252 days, minus the index's."""
        growth = self.returns.transform(np.log1p).rolling(YEAR).sum().transform(np.exp)
        return growth["portfolio"] - growth["index"]


def longest_breach(difference: pd.Series) -> int:
    """The most days on end beyond the ETF's limit."""
    spells = groupby(difference.abs() > ETF_LIMIT)
    return max((len(list(days)) for beyond, days in spells if beyond), default=0)


def build_strategies(
    results: Results, charged: pd.DataFrame, setting: str, *, drift: bool
) -> list[Strategy]:
    """Build one for each K, at the experiment's step and at the paper's multiples of it."""
    folder = results.folders[0].path
    if not results.windows:
        raise ResultsError(f"{folder}: its models were not generated from prices.")
    if len({(window.returns, window.step, window.in_sample) for window in results.windows}) > 1:
        raise ResultsError(f"{folder}: mixes windows of different prices or steps.")
    own = charged[(charged["setting"] == setting) & (charged["replicate"] == 0)]
    runs = own.drop_duplicates("instance").set_index("instance")
    records = runs["path"][runs["verified"]]
    own_step = results.windows[0].step
    steps = sorted({own_step, *(step for step in _PAPER_STEPS if step % own_step == 0)})

    by_k: defaultdict[int | None, dict[int, InstanceFacts]] = defaultdict(dict)
    for instance in results.instances.values():
        if instance.tracking:
            by_k[instance.tracking.k][instance.tracking.window] = instance
    strategies = []
    for k, step in product(sorted(by_k, key=lambda k: k or math.inf, reverse=True), steps):
        stride = step // own_step
        holdings = {}
        for window, instance in sorted(by_k[k].items()):
            record = records.get(instance.name)
            if window % stride == 0 and (holding := hold(instance, record, step, drift=drift)):
                holdings[window] = holding
        if holdings:
            used = runs[runs.index.isin([by_k[k][window].name for window in holdings])]
            strategies.append(Strategy(k, step, used, holdings, stride))
    return strategies
