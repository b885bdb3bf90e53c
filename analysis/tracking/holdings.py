"""A run's portfolio, and holding it through the days after its window."""

from dataclasses import dataclass
from functools import lru_cache
from io import BytesIO
from pathlib import Path

import numpy as np
import pandas as pd

from analysis.results.folder import InstanceFacts
from analysis.results.runs import Results
from trackbench.arrays import Floats
from trackbench.errors import ResultsError
from trackbench.hashing import sha256
from trackbench.records import read_record
from trackbench.tracking import Tracking

_LEAST_WEIGHT = 1e-6
"""Below it, a weight is a solver's tolerance and no holding."""


@dataclass(frozen=True)
class Holding:
    returns: pd.DataFrame
    """By day: `portfolio` (NaN where the run has none) and `index`."""
    opening: Floats | None
    closing: Floats | None

    @property
    def tracking_error(self) -> float:
        """The paper's: the portfolio's cumulative return minus the index's."""
        growth = (1 + self.returns.to_numpy()).prod(axis=0)
        return float(growth[0] - growth[1])


@lru_cache(maxsize=8)
def _returns(path: Path) -> pd.DataFrame:
    # The name holds the content's hash, so neither the cache nor an edit can mislead.
    data = path.read_bytes()
    if sha256(data)[:16] not in path.name:
        raise ResultsError(f"{path}: has changed since the experiment was run.")
    return pd.read_csv(BytesIO(data), index_col=0)


def _generated(instance: InstanceFacts) -> Tracking:
    if instance.tracking is None:
        raise ResultsError(f"{instance.folder}: {instance.name} was not generated from prices.")
    return instance.tracking


def _weights(tracking: Tracking, record: str) -> Floats:
    """Those of the run stored at `record`, in the order of `tracking.positions`."""
    solution = read_record(record).solution
    return np.array([solution.get(f"x{n + 1}", 0.0) for n in range(len(tracking.positions))])


def portfolio_of(instance: InstanceFacts, record: str) -> tuple[str, dict[str, float]]:
    """Return the window's last day, and each ticker's weight, the largest first."""
    tracking = _generated(instance)
    returns = _returns(instance.folder / tracking.returns)
    tickers = [name.removeprefix("'") for name in returns.columns[1:]]
    held = [
        (tickers[position], float(weight))
        for position, weight in zip(tracking.positions, _weights(tracking, record), strict=True)
        if weight >= _LEAST_WEIGHT
    ]
    last_day = returns.index[tracking.end_day - 1]
    return str(last_day), dict(sorted(held, key=lambda holding: -holding[1]))


def holdings_frame(results: Results) -> pd.DataFrame:
    if not results.windows:
        raise ResultsError(
            f"{results.folders[0].path}: its models are not trackbench's, so it has no portfolios."
        )
    runs = results.runs[results.runs["verified"] & results.runs["window"].notna()]
    rows = []
    run_of_row = []
    for number, name, record in zip(runs.index, runs["instance"], runs["path"], strict=True):
        day, weights = portfolio_of(results.instances[name], record)
        rows += [(day, ticker, weight) for ticker, weight in weights.items()]
        run_of_row += [number] * len(weights)
    holdings = pd.DataFrame(rows, columns=["date", "ticker", "weight"])
    if holdings["date"].str.fullmatch(r"\d{4}-\d\d-\d\d").all():
        holdings["date"] = pd.to_datetime(holdings["date"])
    names = ["instance", "window", "k", "setting", "replicate"]
    if len(results.machines) > 1:
        names.append("machine")
    return runs.loc[run_of_row, names].reset_index(drop=True).join(holdings)


def given_holdings(results: Results) -> tuple[Floats, float] | None:
    """Return those of `--holdings` for every asset, and their cash, if window 0 was run.

    Only a model with a limit stores them, but every strategy starts from them.
    """
    for instance in results.instances.values():
        tracking = instance.tracking
        if tracking and tracking.holdings_from == "given":
            holdings = np.zeros(_returns(instance.folder / tracking.returns).shape[1] - 1)
            holdings[tracking.positions] = tracking.holdings
            return holdings, tracking.cash
    return None


def hold(
    instance: InstanceFacts, record: str | None, days: int | None = None, *, drift: bool
) -> Holding | None:
    """Hold the portfolio stored at `record` for `days`, or else until the next window.

    Return None if the prices end before that.
    """
    tracking = _generated(instance)
    days = days or tracking.step
    period = _returns(instance.folder / tracking.returns).iloc[tracking.end_day :].head(days)
    if len(period) < days:
        return None
    values = np.nan_to_num(period.to_numpy())
    assets = values[:, 1:]
    portfolio = np.full(days, np.nan)
    opening = closing = None
    if record:
        opening = closing = np.zeros(assets.shape[1])
        opening[tracking.positions] = _weights(tracking, record)
        portfolio = assets @ opening
        if drift:
            holdings = opening * np.cumprod(1 + assets, axis=0)
            worth = np.r_[opening.sum(), holdings.sum(axis=1)]
            portfolio = worth[1:] / worth[:-1] - 1
            closing = holdings[-1] / worth[-1]
    returns = pd.DataFrame({"portfolio": portfolio, "index": values[:, 0]}, period.index)
    return Holding(returns, opening, closing)
