"""Made-up run times, whose true ratios are known."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from analysis.options import Basis, Options
from analysis.statistics.verdicts import Finding
from benchmarks.judging import TARGET_GAP, judged
from trackbench.arrays import Floats
from trackbench.limits import Limits
from trackbench.records import RunResult

OPTIONS = Options()

_QUANTILES = (np.arange(4096) + 0.5) / 4096
_TRACE_TIMES = np.geomspace(1e-3, 1, 4)


def _standardised(values: Floats) -> Floats:
    return np.asarray((values - values.mean()) / values.std())


_STUDENT = special.stdtrit(4, _QUANTILES)
HEAVY_TAILED = _standardised(np.where(_STUDENT > 0, 1.3 * _STUDENT, _STUDENT))
"""Student's t(4), stretched on the slow side: as skewed and heavy-tailed as in real_runs.py."""
SKEWED = _standardised(-np.log1p(-_QUANTILES))


def unequal_spreads(random: np.random.Generator, windows: int) -> Floats:
    """Return a lognormal factor on each window's noise. Their mean square is 1."""
    return np.exp(0.4 * random.standard_normal(windows) - 0.16)


@dataclass(frozen=True)
class Rare:
    """On a `share` of the seeds, a run takes `factor` times as long."""

    share: float = 0.0
    factor: float = 1.0

    @property
    def mean_log(self) -> float:
        return self.share * math.log(self.factor)


@dataclass(frozen=True)
class World:
    ratios: tuple[float, ...] = (1.0,) * 7
    """Each setting's ratio of time to the baseline's, without a limit or a rare slowdown."""
    windows: int = 36
    median_seconds: float = 5.0
    """At 5, a limit of 30 s cuts off 16% of the runs."""
    limit: float = 30.0
    noise: float = 0.4
    """The standard deviation of a run's log time, from seed to seed."""
    skewed: bool = False
    """The settings' noise is exponential. The baseline's keeps its usual shape."""
    drift: float = 0.0
    """The standard deviation of a setting's effect, which wanders round its true ratio."""
    crashes: float = 0.0
    """The chance of any run."""
    baseline_crashes_on: int = 0
    """The windows on which it always does."""
    same_search: bool = False
    """Under one seed every setting takes the baseline's path, but for its rare slowdowns."""
    settings_slowdown: Rare = Rare()
    baseline_slowdown: Rare = Rare()
    as_written_ratio: float = 1.0
    """A further factor on the settings' replicate 0 alone."""
    machines: int = 1


class Truth(NamedTuple):
    """What a setting and the baseline would show over all seeds."""

    ratio: float
    finishing: float
    """The share of the runs that finish."""
    seconds_of_a_pass: float


class Experiment:
    """Row 0 of each array is the baseline, and column i window i."""

    def __init__(self, world: World, seed: int) -> None:
        self.world = world
        self._random = np.random.default_rng([2014, seed])
        settings = len(world.ratios)
        hardness = math.log(world.median_seconds) + 1.8 * self._wandering(1, 0.7)
        effects = np.log(world.ratios)[:, None] + world.drift * self._wandering(settings, 0.87)
        self._centres = np.vstack([hardness, hardness + effects])
        self._scales = world.noise * unequal_spreads(self._random, world.windows)
        self._shapes = [HEAVY_TAILED, *[SKEWED if world.skewed else HEAVY_TAILED] * settings]
        self._slowdowns = [world.baseline_slowdown, *[world.settings_slowdown] * settings]
        self._baseline_luck: dict[tuple[int, int], float] = {}

    def _wandering(self, rows: int, correlation: float) -> Floats:
        series = self._random.standard_normal((rows, self.world.windows))
        for window in range(1, self.world.windows):
            series[:, window] *= np.sqrt(1 - correlation**2)
            series[:, window] += correlation * series[:, window - 1]
        return series

    def findings(self, replicates: int | None = None) -> list[Finding]:
        world = self.world
        return judged(
            self._solve,
            windows=world.windows,
            settings=len(world.ratios),
            limits=Limits(world.limit, None, TARGET_GAP, 1),
            replicates=replicates,
            machines=[f"host {number}" for number in range(world.machines)],
        )

    def _solve(self, setting: int, window: int, replicate: int) -> RunResult:
        world = self.world
        for_noise, for_slowdown, for_crash = self._random.random(3).tolist()
        if for_crash < world.crashes or (setting == 0 and window < world.baseline_crashes_on):
            return RunResult(status="killed")
        if world.same_search:
            for_noise = self._baseline_luck.setdefault((window, replicate), for_noise)
        noise = self._scales[window] * self._shapes[setting][int(for_noise * len(_QUANTILES))]
        needed = math.exp(self._centres[setting, window] + noise)
        if for_slowdown < self._slowdowns[setting].share:
            needed *= self._slowdowns[setting].factor
        if setting and replicate == 0:
            needed *= world.as_written_ratio
        return _result(needed, world.limit)

    def truth(self, setting: int, basis: Basis) -> Truth:
        limit = self.world.limit
        shift = OPTIONS.shift(basis)
        means = []
        finishing = 0.0
        seconds = 0.0
        for row in (setting, 0):
            noise = self._shapes[row].reshape(64, -1).mean(axis=1)
            usual = np.exp(self._centres[row, :, None] + self._scales[:, None] * noise)
            slowdown = self._slowdowns[row]
            needed = np.stack([usual, usual * slowdown.factor])
            chances = np.array([1 - slowdown.share, slowdown.share])
            spent = np.minimum(needed, limit)
            costs = _integral(needed, limit) if basis == "integral" else spent
            means.append(math.exp(chances @ np.log(costs + shift).mean(axis=(1, 2))) - shift)
            finishing += chances @ (needed <= limit).mean(axis=(1, 2)) / 2
            seconds += chances @ spent.mean(axis=2).sum(axis=1)
        own, base = means
        return Truth(own / base, finishing, seconds)


def _result(needed: float, limit: float) -> RunResult:
    """Make up a run whose gap falls as 1 / sqrt(t), and meets the target after `needed` seconds."""
    spent = min(needed, limit)
    moments = spent * _TRACE_TIMES
    bounds = (1 - _gaps(needed, moments)).tolist()
    return RunResult(
        status="solved" if needed <= limit else "time_limit",
        time=spent,
        cpu_time=spent,
        ticks=1000 * spent,
        nodes=2 + int(1e5 * spent),
        objective=1.0,
        bound=bounds[-1],
        gap=1 - bounds[-1],
        verified=True,
        tolerance=1e-5,
        trace=[(moment, 1.0, bound) for moment, bound in zip(moments, bounds, strict=True)],
    )


def _gaps(needed: Floats | float, moments: Floats) -> Floats:
    return np.minimum(TARGET_GAP * np.sqrt(needed / moments), 1.0)


def _integral(needed: Floats, limit: float) -> Floats:
    """The primal-dual integral of `_result`'s trace."""
    moments = np.minimum(needed, limit)[..., None] * _TRACE_TIMES
    gaps = _gaps(needed[..., None], moments[..., :-1])
    return np.asarray(moments[..., 0] + (np.diff(moments) * gaps).sum(axis=-1))
