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


def portfolio_of(instance: InstanceFacts, record: str) -> tuple[str, dict[str, float]]:
    """The window's last day, and each ticker's weight, the largest first."""
    facts, solution = instance.tracking, read_record(record).solution
    returns = _returns(instance.folder / facts["returns"])
    weights = {
        returns.columns[1 + position].removeprefix("'"): weight
        for n, position in enumerate(facts["positions"], start=1)
        if (weight := solution.get(f"x{n}", 0)) >= _LEAST_WEIGHT
    }
    day = returns.index[facts["window"] * facts["step"] + facts["in_sample"] - 1]
    return str(day), dict(sorted(weights.items(), key=lambda item: -item[1]))


def holdings_frame(results: Results) -> pd.DataFrame:
    runs = results.runs
    if not any(instance.tracking for instance in results.instances.values()):
        raise ResultsError(
            f"{results.folders[0].path}: its models are not trackbench's, so it has no portfolios."
        )
    names = ["instance", "window", "k", "setting", "replicate"]
    names += ["machine"] * (len(results.machines) > 1)
    runs = runs[runs["verified"] & runs["window"].notna()]
    found = [portfolio_of(results.instances[run.instance], run.path) for run in runs.itertuples()]
    rows = [(day, *holding) for day, weights in found for holding in weights.items()]
    holdings = pd.DataFrame(rows, columns=["date", "ticker", "weight"])
    if holdings["date"].str.fullmatch(r"\d{4}-\d\d-\d\d").all():
        holdings["date"] = pd.to_datetime(holdings["date"])
    whose = runs.loc[runs.index.repeat([len(weights) for _, weights in found]), names]
    return whose.reset_index(drop=True).join(holdings)


def hold(instance: InstanceFacts, record: str | None, days: int, *, drift: bool) -> Holding | None:
    """Hold the portfolio stored at `record` for `days`. None if the prices end before that."""
    facts = instance.tracking
    first = facts["window"] * facts["step"] + facts["in_sample"]
    period = _returns(instance.folder / facts["returns"]).iloc[first : first + days]
    if len(period) < days:
        return None
    values = np.nan_to_num(period.to_numpy())
    index, assets = values[:, 0], values[:, 1:]
    portfolio, opening, closing = np.full(days, np.nan), None, None
    if record:
        solution = read_record(record).solution
        opening = closing = np.zeros(assets.shape[1])
        opening[facts["positions"]] = [
            solution.get(f"x{n + 1}", 0) for n in range(len(facts["positions"]))
        ]
        portfolio = assets @ opening
        if drift:
            holdings = opening * np.cumprod(1 + assets, axis=0)
            worth = np.r_[opening.sum(), holdings.sum(axis=1)]
            portfolio, closing = worth[1:] / worth[:-1] - 1, holdings[-1] / worth[-1]
    return Holding(
        pd.DataFrame({"portfolio": portfolio, "index": index}, period.index), opening, closing
    )
