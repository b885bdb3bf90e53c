"""How often the verdicts are wrong, and how often they find a true gain, by seeded simulation."""

import gc
from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy.signal import lfilter

from analysis.options import Options
from analysis.statistics.pairs import Pairs
from analysis.statistics.verdicts import judge
from trackbench.arrays import Floats

INSTANCES, SETTINGS = 36, 8
NOISE = 0.4
"""The standard deviation of a run's log time around its instance's."""


@dataclass(frozen=True)
class World:
    correlation: float
    censored: float
    ratio: float = 1.0
    """The true ratio of the first setting after the baseline. The others have none."""


def heavy_tailed_series(random: np.random.Generator, count: int, correlation: float) -> Floats:
    """AR(1) series of unit variance, driven by Student's t with 3 degrees of freedom."""
    shocks = random.standard_t(3, (count, 30 + INSTANCES)) / np.sqrt(3)
    return np.asarray(lfilter([np.sqrt(1 - correlation**2)], [1, -correlation], shocks)[:, 30:])


def one_experiment(random: np.random.Generator, world: World) -> list[str]:
    series = heavy_tailed_series(random, 1 + SETTINGS, world.correlation)
    times = 10 * np.exp(1.2 * series[0] + NOISE * series[1:])
    limit = np.quantile(times, 1 - world.censored) if world.censored else np.inf
    times[1] *= world.ratio
    options, finished = Options(), times <= limit
    costs = np.log(np.minimum(times, limit) + options.shift_time)
    never = np.zeros(INSTANCES, dtype=bool)
    pairs = [
        Pairs(
            setting=str(own),
            control=False,
            instances=[str(window) for window in range(INSTANCES)],
            windows=np.arange(INSTANCES, dtype=float),
            costs=costs[[own, 0]],
            integrals=costs[[own, 0]],
            gaps=np.zeros((2, INSTANCES)),
            finished=finished[[own, 0]].astype(float),
            censored=(~finished[own] & ~finished[0]).astype(float),
            blind=never.astype(float),
            comparable=finished[own] & finished[0],
            identical=never,
        )
        for own in range(1, SETTINGS)
    ]
    return [finding.verdict for finding in judge(pairs, options)]


def simulate(world: World, experiments: int) -> list[list[str]]:
    random = np.random.default_rng(2014)
    gc.freeze()  # statsmodels collects garbage in every Holm correction, which would take hours.
    try:
        return [one_experiment(random, world) for _ in range(experiments)]
    finally:
        gc.unfreeze()


def false_verdict_rate(world: World, experiments: int) -> float:
    return float(
        np.mean([bool({"faster", "slower"} & {*found}) for found in simulate(world, experiments)])
    )


def power(world: World, experiments: int) -> float:
    return float(np.mean([found[0] == "faster" for found in simulate(world, experiments)]))


def main() -> None:
    print("correlation  censored  any false verdict  power at 0.8  power at 0.5")
    for correlation, censored in product((0, 0.5, 0.8), (0, 0.3)):
        wrong = false_verdict_rate(World(correlation, censored), 4000)
        found = [power(World(correlation, censored, ratio), 1000) for ratio in (0.8, 0.5)]
        print(f"{correlation:11} {censored:9.0%} {wrong:18.1%} {found[0]:13.0%} {found[1]:13.0%}")


if __name__ == "__main__":
    main()
