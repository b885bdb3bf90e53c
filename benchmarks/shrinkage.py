"""Shrinkage against the sample matrix out of sample, on the OR-Library's sets 5 to 8.

    python -m benchmarks.shrinkage DATA

It solves the windows directly. An experiment would first write the sample's models, which hold
120 MB each at 2,151 stocks.
"""

import math
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
from joblib import Parallel, delayed

from analysis.trade_off import root_of_ratio
from instances.fund.best_portfolio import Allowance, best_portfolio, get_ready
from instances.market import Market, Window, cut_windows
from instances.prices.loading import load_market
from instances.spec import InstanceSpec

_WEEKS_IN = 104
_WEEKS_HELD = 13
_WEEKS_A_YEAR = 52
_SHRINKAGES = (0.0, 0.5)
_ALLOWANCE = Allowance(gap=1e-6, ticks=500)


def mean_square_after(market: Market, window: Window, k: int, shrinkage: float) -> float:
    """Of the differences from the index over the holding period, with fixed weights."""
    problem = replace(window.problem(market), k=k, shrinkage=shrinkage)
    weights = best_portfolio(problem, _ALLOWANCE).weights
    assert weights is not None, "without a band, there is always a portfolio"
    held = slice(window.rows.stop, window.rows.stop + _WEEKS_HELD)
    errors = market.assets[held][:, window.assets] @ weights - market.index[held]
    return float(np.mean(errors**2))


def main(data: Path) -> None:
    get_ready()
    for number in (5, 6, 7, 8):
        market = load_market(InstanceSpec(prices=(str(data / f"orlib/indtrack{number}.txt"),)))
        windows = cut_windows(market, _WEEKS_IN, _WEEKS_HELD)
        spans = np.array([[window.rows.start, window.rows.stop] for window in windows], float)
        for k in (20, 50):
            squares = Parallel(n_jobs=-1)(
                delayed(mean_square_after)(market, window, k, shrinkage)
                for shrinkage in _SHRINKAGES
                for window in windows
            )
            sample, shrunk = np.reshape(squares, (len(_SHRINKAGES), -1))
            errors = [f"{math.sqrt(_WEEKS_A_YEAR * own.mean()):.2%}" for own in (sample, shrunk)]
            ratio = root_of_ratio(shrunk, sample, spans)
            interval = f"{ratio.value:.2f} ({ratio.low:.2f} to {ratio.high:.2f})"
            cells = [number, len(market.tickers), k, len(windows), *errors, interval]
            print("|", " | ".join(map(str, cells)), "|", flush=True)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
