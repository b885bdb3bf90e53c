"""One verdict for each setting and K. docs/statistics.md gives the rules and how often they err."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from analysis.options import Options
from analysis.results.runs import Results
from analysis.statistics.beyond import interval_beyond
from analysis.statistics.charges import at_k
from analysis.statistics.intervals import (
    LEVEL,
    Estimate,
    Sample,
    holm,
    lies_within,
    mean_log_ratio,
    ratio_of_means,
    side_of_one,
)
from analysis.statistics.outcomes import unlike_outcomes, who_has_more
from analysis.statistics.pairs import Pairer, Pairs
from trackbench.arrays import Floats
from trackbench.errors import ResultsError
from trackbench.schedule import FEWEST_PAIRS

MOST_CENSORED = 0.5
UNDECIDED = ("inconclusive", "too few instances")

_SHARES_OF_LOOKS = (0.1, 0.15, 0.15, 0.5)


@dataclass(frozen=True)
class Comparison:
    setting: str
    k: int | None
    control: bool = False
    family: int = 1
    """How many comparisons share the 5% of false verdicts."""
    look: int | None = None
    """Under `--replicates auto`, how often these runs have been judged, from 1."""
    several_machines: bool = False

    @property
    def share(self) -> float:
        """This look's part of the comparison's level. The parts of all looks add up to 1."""
        if self.look is None:
            return 1.0
        if (later := self.look - len(_SHARES_OF_LOOKS)) <= 0:
            return _SHARES_OF_LOOKS[self.look - 1]
        return (1 - sum(_SHARES_OF_LOOKS)) / (later * (later + 1))

    @property
    def level(self) -> float:
        return LEVEL * self.share / self.family


@dataclass(frozen=True)
class Finding:
    comparison: Comparison
    pairs: Pairs
    options: Options

    @cached_property
    def basis(self) -> str:
        """time, ticks or integral: what `estimate` measures."""
        has_traces = not np.isnan(self.pairs.integrals).any()
        is_censored = self.pairs.censored > MOST_CENSORED
        return "integral" if has_traces and is_censored else self.options.metric

    @cached_property
    def cost_estimate(self) -> Estimate:
        """Of time or ticks, whatever the basis."""
        return self._ratio(self.pairs.costs, self.options.metric, self.pairs.sample)

    @cached_property
    def estimate(self) -> Estimate:
        if self.basis != "integral":
            return self.cost_estimate
        return self._ratio(self.pairs.integrals, self.basis, self.pairs.sample)

    @cached_property
    def without_failures(self) -> Estimate | None:
        """Over the pairs in which neither failed. None if those are too few."""
        pairs, sound = self.pairs, ~self.pairs.failed.any(axis=0)
        if sound.all():
            return self.estimate
        if len(np.unique(pairs.sample.draw[sound])) < FEWEST_PAIRS:
            return None
        sample = Sample.of(pairs.sample.instance[sound], pairs.replicate[sound])
        return self._ratio(pairs.logs(self.basis)[:, sound], self.basis, sample)

    def _ratio(self, logs: Floats, basis: str, sample: Sample) -> Estimate:
        if self.comparison.several_machines:  # A mean of their seconds would mean nothing.
            return mean_log_ratio(logs[0] - logs[1], sample, self.comparison.level)
        return ratio_of_means(logs, self.options.shift(basis), sample, self.comparison.level)

    @cached_property
    def unlike(self) -> list[str]:
        return unlike_outcomes(self.pairs, self.options.margin)

    @cached_property
    def verdict(self) -> str:
        if self.comparison.control:
            return "noise"
        if math.isnan(self.estimate.error):
            return "too few instances"
        side = self._side_of_difference()
        failures = who_has_more(self.pairs, self.pairs.failed, self.comparison.level)
        is_large = not lies_within((self.estimate.ratio,) * 2, self.options.margin)
        cases = [
            (self._is_identical() and not (side and is_large), "identical search"),
            (side > 0, "slower"),
            (failures > 0, "fails more"),
            (side < 0, "faster"),
            (failures < 0, "fails less"),
            (self._is_equivalent(), "equivalent"),
        ]
        return next((verdict for holds, verdict in cases if holds), "inconclusive")

    def _side_of_difference(self) -> int:
        """-1 for faster and 1 for slower, if the evidence all points that way."""
        pairs, interval = self.pairs, self.estimate.interval
        side = 0 if lies_within(interval, self.options.margin) else side_of_one(interval)
        gap, base_gap = pairs.means(pairs.gaps)
        if self.basis == "integral" and side * (gap - base_gap) < 0:
            return 0
        # Failures count as the limit, but a difference in speed must show without them too.
        if self.without_failures is None:
            return max(side, 0)
        return side if side_of_one(self.without_failures.interval) == side else 0

    def _is_identical(self) -> bool:
        pairs = self.pairs
        told = len(np.unique(pairs.sample.draw[pairs.comparable]))
        all_same = np.array_equal(pairs.identical, pairs.comparable)
        end_alike = np.array_equal(*pairs.finished) and not self.unlike
        return told >= FEWEST_PAIRS and all_same and end_alike

    def _is_equivalent(self) -> bool:
        # Unfinished runs pull the ratio toward 1, and must not pass for equivalence.
        pairs, margin = self.pairs, self.options.margin
        return (
            pairs.finished.all(axis=0).sum() >= FEWEST_PAIRS
            and lies_within(self.cost_estimate.one_sided_bounds, margin, pairs.informative)
            and lies_within(self.estimate.interval, margin)
            and not self.unlike
        )

    @property
    def is_decided(self) -> bool:
        return self.verdict not in UNDECIDED

    @cached_property
    def interval_beyond(self) -> tuple[float, float] | None:
        level = LEVEL / self.comparison.family
        return interval_beyond(self.estimate, self.pairs.sample, self.pairs.spans, level)

    @property
    def beyond(self) -> str:
        """The answer for other instances like these. It never claims more than the verdict."""
        interval, margin = self.interval_beyond, self.options.margin
        if self.comparison.control:
            return "noise"
        if interval is None:
            return "too few instances"
        if self.verdict in ("faster", "slower") and side_of_one(interval):
            return self.verdict
        is_alike = self.verdict in ("equivalent", "identical search") and self.basis != "integral"
        if is_alike and lies_within(interval, margin, self.pairs.informative):
            return "equivalent"
        return "inconclusive"

    @property
    def detectable(self) -> float:
        """The smallest gain that the experiment could have seen, as a fraction."""
        pairs, seen = self.pairs, self.pairs.informative
        if self.basis == "integral":
            seen = pairs.sample.mean(pairs.has_answer.any(axis=0))
        return 1 - math.exp(-self.estimate.detectable / seen) if seen else math.nan

    @property
    def seconds_to_settle(self) -> float:
        """How much more solving would probably decide it, if the ratio stays where it is."""
        margin = math.log(1 + self.options.margin)

        def growth(estimate: Estimate, room: float) -> float:
            return (estimate.detectable / room) ** 2 if room > 1e-9 else math.inf

        found, cost = self.estimate, self.cost_estimate
        to_differ = growth(found, abs(found.log_ratio) if abs(found.log_ratio) > margin / 2 else 0)
        to_be_equivalent = max(
            growth(cost, self.pairs.informative * margin - abs(cost.log_ratio)),
            growth(found, margin - abs(found.log_ratio)),
        )
        return self.pairs.seconds * max(min(to_differ, to_be_equivalent) - 1, 1)


def find_verdicts(results: Results, charged: pd.DataFrame, options: Options) -> list[Finding]:
    baseline = results.baseline(options.baseline)
    _refuse_ticks_that_mean_nothing(results, charged, options)
    others = {name: facts for name, facts in results.settings.items() if name != baseline}
    # The control is a yardstick, not a candidate, so it is outside the family.
    family = max(1, sum(not facts.control for facts in others.values()) * len(results.ks))
    pairers = {k: Pairer(at_k(charged, k), options) for k in results.ks}
    findings = []
    for name, facts in others.items():
        for k, pairer in pairers.items():
            look = None
            if schedule := results.schedule:
                look = max(1, min(schedule.look(name, k), schedule.look(baseline, k)))
            if pairs := pairer.pair(name, baseline):
                several = len(results.machines) > 1
                comparison = Comparison(name, k, facts.control, family, look, several)
                findings.append(Finding(comparison, pairs, options))
    return findings


def _refuse_ticks_that_mean_nothing(results: Results, runs: pd.DataFrame, options: Options) -> None:
    if options.metric != "ticks":
        return
    if len({setting.solver for setting in results.settings.values()}) > 1:
        raise ResultsError("--metric ticks: each solver counts work in its own way.")
    if len(uncounted := runs[runs["ticks"].isna() & ~runs["failed"]]):
        first = uncounted.iloc[0]
        raise ResultsError(f"--metric ticks: {first.setting} has no ticks on {first.instance}.")


def holm_p_values(findings: list[Finding]) -> list[float]:
    """Allowing for the looks, and with Holm's correction over all but the control."""
    plain = [min(f.estimate.p_value / f.comparison.share, 1.0) for f in findings]
    return corrected(findings, plain)


def corrected(findings: list[Finding], p_values: list[float]) -> list[float]:
    is_control = np.array([finding.comparison.control for finding in findings], dtype=bool)
    family = holm(list(np.where(is_control, math.nan, p_values)))
    return list(map(float, np.where(is_control, p_values, family)))
