"""Real runs: how heavy are their tails, and how often do they give a winner where there is none?

python -m benchmarks.real_runs PRICES OUT [EXPERIMENTS]

The default and "no cuts" each solve every window at K=40 under 16 seeds and orders. Those runs are
then dealt out again, so that no setting differs, and judged under `--replicates auto`.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats

from analysis.options import Options
from benchmarks.judging import TARGET_GAP, judged
from benchmarks.worlds import HEAVY_TAILED, World, unequal_spreads
from harness import run_experiment
from trackbench.arrays import Floats
from trackbench.limits import Limits
from trackbench.records import RunResult

SETTINGS = {"default": {}, "no cuts": {"mip.limits.cutpasses": -1}}
K = 40
REPLICATES = 16
TICK_LIMIT = 20_000
SHIFT = Options().shift_ticks


def _tails(logs: Floats) -> str:
    """From log costs, a row a window: how far runs lie from their window's mean."""
    count = logs.shape[1]
    deviations = (logs - logs.mean(axis=1, keepdims=True)).ravel() * np.sqrt(count / (count - 1))
    spread = deviations.std()
    return (
        f"standard deviation {spread:.2f}, skewness {stats.skew(deviations):+.1f}, excess kurtosis "
        f"{stats.kurtosis(deviations):.1f}, beyond 3 deviations "
        f"{np.mean(abs(deviations) > 3 * spread):.1%}, beyond a factor of 3 "
        f"{np.mean(abs(deviations) > np.log(3)):.1%}"
    )


def print_tails(logs: dict[str, Floats]) -> None:
    default, other = logs.values()
    for name, own in logs.items():
        print(f"{name}: {_tails(own)}")
    print(f"their paired ratios: {_tails(other - default)}")

    random = np.random.default_rng(0)
    scales = World().noise * unequal_spreads(random, 20_000)[:, None]
    first, second = scales * random.choice(HEAVY_TAILED, (2, len(scales), REPLICATES))
    print(f"simulated runs: {_tails(first)}")
    print(f"simulated paired ratios: {_tails(second - first)}")


def false_winners(baseline: Floats, others: Floats, settings: int, experiments: int) -> float:
    """Each run is drawn from its window's log costs: the baseline's, or those of the others."""
    random = np.random.default_rng(0)

    def solve(setting: int, window: int, _replicate: int) -> RunResult:
        pool = (others if setting else baseline)[window]
        ticks = max(float(np.exp(pool[random.integers(len(pool))])) - SHIFT, 0.0)
        return RunResult(status="solved", ticks=ticks, time=ticks / 1000)

    limits = Limits(None, None, TARGET_GAP, 1)
    winners = 0
    for _ in range(experiments):
        found = judged(
            solve, windows=len(baseline), settings=settings, limits=limits, metric="ticks"
        )
        winners += any(finding.verdict in ("faster", "slower") for finding in found)
    return winners / experiments


def main(prices: str, out: Path, experiments: int) -> None:
    runs = run_experiment(
        {"settings": SETTINGS},
        out,
        prices=prices,
        k=K,
        tick_limit=TICK_LIMIT,
        metric="ticks",
        replicates=REPLICATES,
        report=False,
    )
    print(f"{len(runs):,} runs, {(runs['status'] == 'solved').sum():,} of them solved")
    ticks = pd.pivot_table(runs, "ticks", ["setting", "window"], "replicate")
    logs = {name: np.log(ticks.loc[name].to_numpy() + SHIFT) for name in SETTINGS}
    print_tails(logs)

    default, no_cuts = logs.values()
    levelled = no_cuts - no_cuts.mean(axis=1, keepdims=True) + default.mean(axis=1, keepdims=True)
    deals = {
        "seven settings, all from the default's runs": (default, default, 7),
        "one setting, both from the default's runs": (default, default, 1),
        "one setting, from those of no cuts, moved to the default's means": (default, levelled, 1),
    }
    for name, deal in deals.items():
        print(f"{name}: a winner in {false_winners(*deal, experiments):.1%}", flush=True)


if __name__ == "__main__":
    main(sys.argv[1], Path(sys.argv[2]), int(sys.argv[3]) if sys.argv[3:] else 500)
