"""How often the verdicts are wrong, and how soon they are decided, by seeded simulation.

python -m benchmarks.verdict_errors [EXPERIMENTS]

Only the runs are simulated. Pairs, verdicts and the choice of further runs are the product's.
"""

import sys
from collections.abc import Callable
from dataclasses import dataclass
from itertools import count
from typing import Any

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from scipy import special

from analysis.options import Options
from analysis.statistics.looks import next_look
from analysis.statistics.pairs import Columns, Pairs
from analysis.statistics.verdicts import Comparison, Finding
from trackbench.arrays import Floats, Indices
from trackbench.schedule import USUAL_LOOKS, Schedule

OPTIONS = Options()
NOISE, LIMIT, TARGET_GAP = 0.4, 30.0, 0.05

_QUANTILES = (np.arange(2048) + 0.5) / 2048
_HEAVY_TAILED = special.stdtrit(4, _QUANTILES) / np.sqrt(2)
_SKEWED = -np.log1p(-_QUANTILES) - 1


@dataclass(frozen=True)
class World:
    ratios: tuple[float, ...] = (1.0,) * 7
    """Each setting's true ratio of time to the baseline's, without a limit."""
    windows: int = 36
    median_seconds: float = 5.0
    """At 5, the limit cuts off 16% of the runs."""
    skewed: bool = False
    """The settings' noise is exponential. The baseline's stays Student's t(4)."""
    drift: float = 0.0
    """The standard deviation of a setting's effect, which wanders round its true ratio."""
    crashes: float = 0.0
    """The chance of any run."""
    baseline_crashes_on: int = 0
    """The windows on which it always does."""


class Experiment:
    """Row 0 of each array is the baseline, and column i window i."""

    def __init__(self, world: World, seed: int) -> None:
        self.world, self.random = world, np.random.default_rng([2014, seed])
        hardness = np.log(world.median_seconds) + 1.8 * self._wandering(1, 0.7)
        effects = np.log(world.ratios)[:, None] + world.drift * self._wandering(
            len(world.ratios), 0.87
        )
        self.centres = np.r_[hardness, hardness + effects]
        self.scales = NOISE * np.exp(0.4 * self.random.standard_normal(world.windows) - 0.16)
        own = _SKEWED if world.skewed else _HEAVY_TAILED
        self.shapes = np.array([_HEAVY_TAILED, *[own] * len(world.ratios)])
        self.draws = np.empty((*self.centres.shape, 0), dtype=np.intp)
        self.luck = np.empty(self.draws.shape)

    def _wandering(self, rows: int, correlation: float) -> Floats:
        series = self.random.standard_normal((rows, self.world.windows))
        for window in range(1, self.world.windows):
            series[:, window] *= np.sqrt(1 - correlation**2)
            series[:, window] += correlation * series[:, window - 1]
        return series

    def runs(self, setting: int, counts: Indices) -> Columns:
        """The first `counts` replicates of each window, as the analysis would charge them."""
        if (lacking := counts.max() - self.draws.shape[2]) > 0:
            shape = (*self.centres.shape, lacking)
            self.draws = np.dstack([self.draws, self.random.integers(len(_QUANTILES), size=shape)])
            self.luck = np.dstack([self.luck, self.random.random(shape)])
        window, replicate = np.nonzero(np.arange(counts.max()) < counts[:, None])
        rows = np.array([[setting], [0]])
        noise = self.scales[window] * self.shapes[rows, self.draws[rows, window, replicate]]
        needed = np.exp(self.centres[rows, window] + noise)
        failed = self.luck[rows, window, replicate] < self.world.crashes
        failed[1] |= window < self.world.baseline_crashes_on
        needed[failed] = 1e9
        finished, seconds = needed <= LIMIT, np.minimum(needed, LIMIT)
        same: dict[str, Any] = {"instance": window, "replicate": replicate, "run_id": rows}
        same |= {"time_limit": LIMIT, "model": 0, "solver": 0}
        same |= {"first_day": 20.0 * window, "end_day": 20.0 * window + 150}
        columns = {name: np.broadcast_to(value, needed.shape) for name, value in same.items()}
        columns |= dict.fromkeys(("nodes", "ticks", "objective", "bound"), needed)
        return columns | {
            "status": np.where(finished, "solved", "time_limit"),
            "finished": finished,
            "failed": failed,
            "cost_time": seconds,
            "cost_gap": np.minimum(TARGET_GAP * np.sqrt(needed / seconds), 1),
            "cost_integral": _integral(needed),
        }

    def truth(self, setting: int, basis: str) -> tuple[float, float, float]:
        """Over all seeds: the ratio, the share of runs that finish, and the seconds of a pass."""
        shapes = self.shapes[[setting, 0]].reshape(2, 1, 64, -1).mean(axis=3)
        needed = np.exp(self.centres[[setting, 0], :, None] + self.scales[:, None] * shapes)
        seconds, shift = np.minimum(needed, LIMIT), OPTIONS.shift(basis)
        costs = _integral(needed) if basis == "integral" else seconds
        own, base = np.exp(np.log(costs + shift).mean(axis=(1, 2))) - shift
        return own / base, float(np.mean(needed <= LIMIT)), float(seconds.mean(axis=2).sum())


def _integral(needed: Floats) -> Floats:
    """Of a gap that falls as 1 / sqrt(t), and meets the target after `needed` seconds."""
    end = np.minimum(needed, LIMIT)
    begin = np.minimum(TARGET_GAP**2 * needed, end)
    return np.asarray(begin + 2 * TARGET_GAP * np.sqrt(needed) * (np.sqrt(end) - np.sqrt(begin)))


def verdicts(
    runs_of: Callable[[int, Indices], Columns], instances: int, family: int, replicates: int | None
) -> list[Finding]:
    """With a fixed number of replicates or, given None, as `--replicates auto` would."""
    windows: list[Any] = list(range(instances))  # Numbers pair faster than names.
    names = list(map(str, range(1 + family)))
    schedule = Schedule({}, {}).extended(None, names, dict.fromkeys(windows, replicates or 1))
    findings: dict[str, Finding] = {}
    for look in count(1):
        for name in (name for name in names[1:] if schedule.look(name, None) == look):
            runs = runs_of(int(name), np.array([*schedule.replicates[name].values()]))
            comparison = Comparison(name, None, False, family, None if replicates else look)
            findings[name] = Finding(comparison, Pairs.of(runs, OPTIONS), OPTIONS)
        if replicates or look == USUAL_LOOKS:
            break
        schedule = next_look(schedule, list(findings.values()), names[0])
    return list(findings.values())


def _scored(experiment: Experiment, finding: Finding) -> dict[str, float | str]:
    world, setting, margin = experiment.world, int(finding.comparison.setting), OPTIONS.margin
    ratio = experiment.truth(setting, finding.basis)[0]
    of_time, finishing, one_pass = experiment.truth(setting, "time")
    is_near = (1 - margin) ** finishing < of_time < (1 + margin) ** finishing
    is_true = {
        "faster": ratio < 1 - 1e-9,
        "slower": ratio > 1 + 1e-9,
        "equivalent": is_near and not world.baseline_crashes_on,
        "fails less": world.baseline_crashes_on > 0,
        "inconclusive": True,
    }
    low, high = finding.estimate.interval
    return {
        "setting": setting,
        "verdict": finding.verdict,
        "false": not is_true.get(finding.verdict, False),
        "missed": not low <= ratio <= high,
        "beyond": finding.beyond if world.drift else "",
        "passes": finding.pairs.seconds / one_pass,
        "bias": finding.estimate.ratio / ratio,
    }


def simulate(world: World, experiments: int, replicates: int | None = None) -> pd.DataFrame:
    """A row for each setting of each experiment."""
    rows = []
    for seed in range(experiments):
        experiment = Experiment(world, seed)
        findings = verdicts(experiment.runs, world.windows, len(world.ratios), replicates)
        rows += [_scored(experiment, finding) | {"seed": seed} for finding in findings]
    return pd.DataFrame(rows)


def in_any_setting(rows: pd.DataFrame, happened: pd.Series) -> float:
    return float(happened.groupby(rows["seed"]).any().mean())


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


def _errors(name: str, experiments: int) -> str:
    world = WITHOUT_A_GAIN[name]
    auto, once = simulate(world, experiments), simulate(world, experiments, 1)
    line = f"{name:36} any false verdict: auto {in_any_setting(auto, auto['false']):.1%}, "
    line += f"one replicate {in_any_setting(once, once['false']):.1%}"
    if not (world.crashes or world.baseline_crashes_on):
        line += f"; any interval misses: auto {in_any_setting(auto, auto['missed']):.1%}"
    if world.drift:
        rates = [in_any_setting(r, r["beyond"].isin(["faster", "slower"])) for r in (auto, once)]
        line += "; any false beyond: auto {:.1%}, one replicate {:.1%}".format(*rates)
    return line


def _power(ratio: float, experiments: int) -> str:
    wanted = "faster" if ratio < 1 else "equivalent"
    # Every setting has the ratio, which gives seven times the sample. The family is as large.
    auto, once = (simulate(World((ratio,) * 7), experiments, r) for r in (None, 1))
    found = auto[auto["verdict"] == wanted]
    return (
        f"a ratio of {ratio} is called {wanted}: auto {len(found) / len(auto):.1%} in a mean of "
        f"{auto['passes'].mean():.1f} passes, its ratio off by {found['bias'].mean() - 1:+.1%}; "
        f"one replicate {(once['verdict'] == wanted).mean():.1%}"
    )


def _beyond(world: World, experiments: int) -> str:
    rows = simulate(world, experiments)
    rate = in_any_setting(rows, rows["beyond"].isin(["faster", "slower"]))
    return f"any false beyond, drift {world.drift}, settings {len(world.ratios)}: {rate:.1%}"


def main(experiments: int) -> None:
    drifting = World((1.0,), drift=0.4), World((1.0,), drift=0.15), World(drift=0.15)
    tasks = [delayed(_power)(ratio, experiments) for ratio in (0.8, 0.9, 1.0)]
    tasks += [delayed(_errors)(name, experiments) for name in WITHOUT_A_GAIN]
    tasks += [delayed(_beyond)(world, experiments) for world in drifting]
    for line in Parallel(-1, return_as="generator")(tasks):
        print(line)


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 1000)
