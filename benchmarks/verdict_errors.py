"""How often the verdicts are wrong, and how soon they are decided, by seeded simulation.

python -m benchmarks.verdict_errors [EXPERIMENTS] [PART ...]

The parts are power, usual, rare, other, files and beyond. Only the runs are simulated: see
judging.py.
"""

import logging
import math
import sys
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

from analysis.statistics.intervals import lies_within
from analysis.statistics.verdicts import Finding
from benchmarks.misleading_files import MISLEADING_FILES
from benchmarks.worlds import OPTIONS, Experiment, Rare, World
from trackbench.log import log

WITHOUT_A_GAIN = {
    "plain": World(),
    "skewed noise": World(skewed=True),
    "drifting effects": World(drift=0.4),
    "80% cut off": World(median_seconds=141),
    "80% cut off, all 15% slower": World((1.15,) * 7, median_seconds=141),
    "all just over 10% slower": World((1.105,) * 7),
    "5% of all runs crash": World(crashes=0.05),
    "the baseline crashes on 9 windows": World(baseline_crashes_on=9),
    "8 windows": World(windows=8),
}

# One setting has the whole 5% to itself, and little noise hides nothing: both make it harder.
_UNLIMITED = World((1.0,), median_seconds=5e4, limit=1e12)


def _rarely_slower(rare: Rare) -> World:
    return replace(_UNLIMITED, same_search=True, settings_slowdown=rare)


def _tail_in_the_baseline(rare: Rare, noise: float) -> World:
    ratios = (math.exp(rare.mean_log),)
    return replace(_UNLIMITED, ratios=ratios, baseline_slowdown=rare, noise=noise)


RARE = {
    "the same search, but 3 times as slow on 10%": _rarely_slower(Rare(0.1, 3)),
    "the same search, but 10 times as slow on 5%": _rarely_slower(Rare(0.05, 10)),
    "baseline 20 times as slow on 10%, noise 0.1": _tail_in_the_baseline(Rare(0.1, 20), 0.1),
    "baseline 20 times as slow on 10%, noise 0.4": _tail_in_the_baseline(Rare(0.1, 20), 0.4),
    "baseline 5 times as slow on 10%, noise 0.1": _tail_in_the_baseline(Rare(0.1, 5), 0.1),
    "baseline 5 times as slow on 10%, noise 0.4": _tail_in_the_baseline(Rare(0.1, 5), 0.4),
}
OTHER = {
    "twice as slow at 4 ms, on two machines": World((2.0,), median_seconds=0.004, machines=2),
    "twice as fast in the written order alone": World((1.0,), as_written_ratio=0.5),
}


def _scored(experiment: Experiment, finding: Finding) -> dict[str, float | str]:
    world = experiment.world
    setting = int(finding.comparison.setting)
    ratio = experiment.truth(setting, finding.basis).ratio
    of_time, finishing, one_pass = experiment.truth(setting, "time")
    is_near = lies_within((of_time, of_time), OPTIONS.margin, finishing)
    is_true = {
        "faster": ratio < 1 - 1e-3,
        "slower": ratio > 1 + 1e-3,
        "equivalent": is_near and not world.baseline_crashes_on,
        "fails less": world.baseline_crashes_on > 0,
        "inconclusive": True,
    }
    return {
        "verdict": finding.verdict,
        "false": not is_true.get(finding.verdict, False),
        "beyond": finding.beyond if world.drift else "",
        "passes": finding.pairs.seconds_spent / one_pass,
        "bias": finding.estimate.ratio / ratio,
    }


def simulate(world: World, experiments: int, replicates: int | None = None) -> pd.DataFrame:
    """A row for each setting of each experiment."""
    rows = []
    for seed in range(experiments):
        experiment = Experiment(world, seed)
        for finding in experiment.findings(replicates):
            rows.append(_scored(experiment, finding) | {"seed": seed})
    return pd.DataFrame(rows)


def in_any_setting(rows: pd.DataFrame, happened: pd.Series) -> float:
    return float(happened.groupby(rows["seed"]).any().mean())


def _false_verdicts(name: str, world: World, fixed: list[int], experiments: int) -> str:
    rates = []
    for replicates in [None, *fixed]:
        rows = simulate(world, experiments, replicates)
        rates.append(f"{replicates or 'auto'}: {in_any_setting(rows, rows['false']):.1%}")
    return f"{name}; any false verdict, by replicates: {', '.join(rates)}"


def _power(ratio: float, experiments: int) -> str:
    wanted = "faster" if ratio < 1 else "equivalent"
    # Every setting has the ratio, which gives seven times the sample. The family is as large.
    world = World((ratio,) * 7)
    auto = simulate(world, experiments)
    once = simulate(world, experiments, replicates=1)
    found = auto[auto["verdict"] == wanted]
    return (
        f"a ratio of {ratio} is called {wanted}: auto {len(found) / len(auto):.1%} in a mean of "
        f"{auto['passes'].mean():.2f} passes, its ratio off by {found['bias'].mean() - 1:+.1%}; "
        f"one replicate {(once['verdict'] == wanted).mean():.1%}"
    )


def _beyond(world: World, experiments: int) -> str:
    rows = simulate(world, experiments)
    rate = in_any_setting(rows, rows["beyond"].isin(["faster", "slower"]))
    return f"any false beyond, drift {world.drift}, settings {len(world.ratios)}: {rate:.1%}"


def _misleading_files(name: str, experiments: int) -> str:
    log.setLevel(logging.ERROR)
    random = np.random.default_rng(2014)
    misled = sum(MISLEADING_FILES[name](random) for _ in range(experiments))
    return f"{name}; a misleading answer: {misled / experiments:.1%}"


PARTS: dict[str, list[Callable[[int], str]]] = {
    "power": [partial(_power, ratio) for ratio in (0.8, 0.9, 1.0)],
    "usual": [partial(_false_verdicts, *named, [1]) for named in WITHOUT_A_GAIN.items()],
    "rare": [
        partial(_false_verdicts, f"{name}, {count} windows", replace(world, windows=count), [3])
        for name, world in RARE.items()
        for count in (2, 10, 36)
    ],
    "other": [partial(_false_verdicts, *named, [3]) for named in OTHER.items()],
    "files": [partial(_misleading_files, name) for name in MISLEADING_FILES],
    "beyond": [partial(_beyond, World((1.0,), drift=drift)) for drift in (0.4, 0.15)],
}


def main(experiments: int, parts: list[str]) -> None:
    tasks = [delayed(task)(experiments) for part in parts for task in PARTS[part]]
    for line in Parallel(-1, return_as="generator")(tasks):
        print(line, flush=True)


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 500, sys.argv[2:] or list(PARTS))
