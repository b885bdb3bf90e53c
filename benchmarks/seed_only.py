"""Real runs of settings that differ only in their seed: how often is one called a winner?

python -m benchmarks.seed_only PRICES OUT [EXPERIMENTS]

Each experiment has seven such settings and `--replicates auto`, on the panel's seven easy windows
at K=20. A few cannot show a rate of 5%, so their runs are then dealt out again, to 1,000 more.
"""

import sys
from collections import Counter
from pathlib import Path

import numpy as np
import pandas as pd

from analysis.results.runs import load_results
from analysis.statistics.pairs import Columns
from analysis.study import Study
from benchmarks.verdict_errors import verdicts
from harness import run_experiment
from trackbench.arrays import Indices

SETTINGS, K, WINDOWS = 7, 20, "5-11"


class Redealt:
    """Each setting gets any of a window's real runs, so its order of variables differs too."""

    def __init__(self, runs: pd.DataFrame) -> None:
        self._random = np.random.default_rng(0)
        self._columns = {name: runs[name].to_numpy() for name in runs}
        self._columns["nodes"] = runs["nodes"].to_numpy(float)
        self._windows = list(runs.groupby("window").indices.values())
        self.deal()

    def deal(self) -> None:
        self._hands: list[list[Indices]] = [[] for _ in self._windows]

    def runs(self, setting: int, counts: Indices) -> Columns:
        for hands, rows, count in zip(self._hands, self._windows, counts, strict=True):
            while len(hands) < count:
                hands.append(self._random.choice(rows, 1 + SETTINGS, replace=False))
        dealt = np.vstack([hands[:count] for hands, count in zip(self._hands, counts, strict=True)])
        both = {name: column[dealt[:, [setting, 0]].T] for name, column in self._columns.items()}
        window, replicate = np.nonzero(np.arange(counts.max()) < counts[:, None])
        return both | {"instance": np.array([window] * 2), "replicate": np.array([replicate] * 2)}


def main(prices: str, out: Path, experiments: int) -> None:
    charged, found = [], []
    for number in range(experiments):
        seeds = range(number * (1 + SETTINGS), (number + 1) * (1 + SETTINGS))
        experiment = {"matrix": {"randomseed": list(seeds)}, "replicates": "auto"}
        run_experiment(experiment, out, prices=prices, k=K, windows=WINDOWS, report=False)
        study = Study.of(load_results(out))
        charged.append(study.charged)
        found += [finding.verdict for finding in study.findings]
    runs = pd.concat(charged, ignore_index=True)
    print(f"{experiments} real experiments, {len(runs):,} runs: {dict(Counter(found))}")

    redealt, windows, winners = Redealt(runs), runs["window"].nunique(), 0
    for _ in range(1000):
        redealt.deal()
        findings = verdicts(redealt.runs, windows, SETTINGS, replicates=None)
        winners += any(finding.verdict in ("faster", "slower") for finding in findings)
    print(f"dealt out again: {winners} of 1,000 experiments call any setting faster or slower")


if __name__ == "__main__":
    main(sys.argv[1], Path(sys.argv[2]), int(sys.argv[3]) if sys.argv[3:] else 2)
