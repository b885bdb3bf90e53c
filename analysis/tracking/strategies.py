"""A chain of portfolios, rebalanced every so many days, and the ETF's rule."""

from dataclasses import dataclass
from functools import cached_property
from itertools import groupby, pairwise

import numpy as np
import pandas as pd

from analysis.results.runs import Results
from analysis.tracking.holdings import Holding, hold
from trackbench.errors import ResultsError

MONTH, YEAR = 20, 252
ETF_LIMIT, ETF_GRACE_DAYS = 0.04, 30


@dataclass(frozen=True)
class Strategy:
    k: int | None
    step: int
    runs: pd.DataFrame
    holdings: dict[int, Holding]
    """By window, counted at the step of the experiment."""
    stride: int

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
        growth = np.exp(np.log1p(self.returns).rolling(YEAR).sum())
        return growth["portfolio"] - growth["index"]


def longest_breach(difference: pd.Series) -> int:
    """The most days on end beyond the ETF's limit."""
    spells = groupby(difference.abs() > ETF_LIMIT)
    return max((len(list(days)) for beyond, days in spells if beyond), default=0)


def build_strategies(
    results: Results, charged: pd.DataFrame, setting: str, *, drift: bool
) -> list[Strategy]:
    """For each K, at the experiment's step and at those of the paper's that are multiples of it."""
    instances = [instance for instance in results.instances.values() if instance.tracking]
    if not instances:
        raise ResultsError(f"{results.folders[0].path}: its models were not generated from prices.")
    kinds = {tuple(i.tracking[key] for key in ("returns", "step", "in_sample")) for i in instances}
    if len(kinds) > 1:
        raise ResultsError(
            f"{results.folders[0].path}: mixes windows of different prices or steps."
        )
    own = charged[(charged["setting"] == setting) & (charged["replicate"] == 0)]
    runs = own.drop_duplicates("instance").set_index("instance")
    records = runs["path"][runs["verified"]]
    base = instances[0].tracking["step"]
    strategies = []
    for k in sorted({i.tracking["k"] for i in instances}, key=lambda k: -(k or 10**9)):
        windows = {i.tracking["window"]: i for i in instances if i.tracking["k"] == k}
        for step in sorted({base, *(step for step in (20, 40, 60) if step % base == 0)}):
            chosen = {w: windows[w] for w in sorted(windows) if w % (step // base) == 0}
            held = {w: hold(i, records.get(i.name), step, drift=drift) for w, i in chosen.items()}
            if holdings := {window: holding for window, holding in held.items() if holding}:
                used = runs[runs.index.isin([chosen[window].name for window in holdings])]
                strategies.append(Strategy(k, step, used, holdings, step // base))
    return strategies
