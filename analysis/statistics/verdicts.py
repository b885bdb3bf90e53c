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
    holm,
    lies_within,
    ratio_of_means,
    side_of_one,
)
from analysis.statistics.outcomes import unlike_outcomes, who_has_more
from analysis.statistics.pairs import Pairer, Pairs
from trackbench.arrays import Mask
from trackbench.errors import ResultsError
from trackbench.schedule import FEWEST_PAIRS, SHARES_OF_LOOKS

MOST_CENSORED = 0.5
UNDECIDED = ("inconclusive", "too few instances")
FEWEST_FOR_SAMENESS = 60
"""Pairs of runs. A change on one seed in twenty escapes as many only 5% of the time."""


@dataclass(frozen=True)
class Comparison:
    setting: str
    k: int | None
    control: bool = False
    family: int = 1
    """How many comparisons share the 5% of false verdicts."""
    look: int | None = None
    """Under `--replicates auto`, how often these runs have been judged, from 1."""

    @property
    def share(self) -> float:
        """This look's part of the comparison's level. The parts of all looks add up to 1."""
        if self.look is None:
            return 1.0
        if (later := self.look - len(SHARES_OF_LOOKS)) <= 0:
            return SHARES_OF_LOOKS[self.look - 1]
        return (1 - sum(SHARES_OF_LOOKS)) / (later * (later + 1))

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
        is_censored = self.pairs.censored > MOST_CENSORED
        return "integral" if self.pairs.has_traces and is_censored else self.options.metric

    @cached_property
    def cost_estimate(self) -> Estimate:
        """Of time or ticks, whatever the basis."""
        return self.estimate_of(self.options.metric)

    @cached_property
    def estimate(self) -> Estimate:
        return self.estimate_of("integral") if self.basis == "integral" else self.cost_estimate

    def estimate_of(self, basis: str) -> Estimate:
        shift, level = self.options.shift(basis), self.comparison.level
        estimate = ratio_of_means(self.pairs.logs(basis), shift, self.pairs.sample, level)
        # No unseen pair can differ where each pair is one run twice.
        return estimate.as_seen() if self.pairs.is_one_run else estimate

    def _estimate_over(self, chosen: Mask) -> Estimate | None:
        """None if those pairs are too few."""
        if chosen.all():
            return self.estimate
        sample = self.pairs.sample.where(chosen)
        if sample.draws < FEWEST_PAIRS:
            return None
        logs, shift = self.pairs.logs(self.basis)[:, chosen], self.options.shift(self.basis)
        return ratio_of_means(logs, shift, sample, self.comparison.level)

    @cached_property
    def without_failures(self) -> Estimate | None:
        own_failed, base_failed = self.pairs.failed
        return self._estimate_over(~(own_failed | base_failed))

    @cached_property
    def reordered(self) -> Estimate | None:
        """Over the replicates with a seed and an order of their own.

        The order in which the models were written is no random draw. It is the same on every
        instance, so whatever it favours does not average out.
        """
        estimate = self._estimate_over(~self.pairs.as_written)
        return estimate and estimate.as_seen()

    @property
    def is_as_written(self) -> bool:
        """No other order was tried, so the verdict speaks of the models as written alone."""
        return bool(self.pairs.as_written.all())

    @property
    def _mixes_orders(self) -> bool:
        return bool(self.pairs.as_written.any()) and not self.is_as_written

    @property
    def total_ratio(self) -> float:
        """Of the sums of the costs, in which an instance's replicates are averaged."""
        own, base = self.pairs.means(self.pairs.charges)
        return own / base if base else math.nan

    @cached_property
    def unlike(self) -> list[str]:
        return unlike_outcomes(self.pairs, self.options.margin)

    @cached_property
    def verdict(self) -> str:
        pairs = self.pairs
        if self.comparison.control:
            return "noise"
        if math.isnan(self.estimate.error):
            return "too few instances"
        side = self._side_of_difference()
        undisputed = ~pairs.disputed.any(axis=0)
        failures = who_has_more(pairs, pairs.failed & undisputed, self.comparison.level)
        cases = [
            (self._is_identical(), "identical search"),
            (side > 0, "slower"),
            (failures > 0, "fails more"),
            (side < 0, "faster"),
            (failures < 0, "fails less"),
            (self._is_equivalent(), "equivalent"),
        ]
        return next((verdict for holds, verdict in cases if holds), "inconclusive")

    @property
    def side_shown(self) -> int:
        """-1 or 1 if the interval excludes 1 and reaches beyond the margin, and otherwise 0."""
        interval = self.estimate.interval
        return 0 if lies_within(interval, self.options.margin) else side_of_one(interval)

    @property
    def holds_when_reordered(self) -> bool:
        """Whether the reordered replicates alone bear out the side that all the runs show."""
        if not self._mixes_orders:
            return True
        if self.reordered is None:
            return False
        bounds = self.reordered.one_sided_bounds
        if self.side_shown:
            # The shares of the looks leave some of the level unspent. A single test leaves none,
            # and heavy tails would take it over.
            if self.comparison.look is None:
                bounds = self.reordered.interval
            return side_of_one(bounds) == self.side_shown
        return lies_within(bounds, self.options.margin)

    def _side_of_difference(self) -> int:
        """-1 for faster and 1 for slower, if the evidence all points that way."""
        side = self.side_shown
        gap, base_gap = self.pairs.means(self.pairs.gaps)
        if self.basis == "integral" and side * (gap - base_gap) < 0:
            return 0
        if side == 0 or not self.holds_when_reordered:
            return 0
        # Failures count as the limit, but a difference in speed must show without them too.
        if self.without_failures is None:
            # Nearly every pair has a failure. That can make a setting slower, but never faster.
            is_slower = side > 0 and not self.pairs.disputed.any()
            return 1 if is_slower else 0
        return side if side_of_one(self.without_failures.interval) == side else 0

    def _is_identical(self) -> bool:
        pairs = self.pairs
        if pairs.is_one_run:
            return True
        return (
            np.array_equal(pairs.identical, pairs.comparable)
            and len(np.unique(pairs.sample.draw[pairs.comparable])) >= FEWEST_FOR_SAMENESS
            and np.array_equal(*pairs.finished)
            and self._is_within_margin()
        )

    def _is_equivalent(self) -> bool:
        # Unfinished runs pull the ratio toward 1, and must not pass for equivalence.
        pairs, margin = self.pairs, self.options.margin
        return (
            pairs.sample.draws >= FEWEST_FOR_SAMENESS
            and len(np.unique(pairs.sample.draw[pairs.finished.all(axis=0)])) >= FEWEST_PAIRS
            and lies_within(self.cost_estimate.one_sided_bounds, margin, pairs.informative)
            and self._is_within_margin()
        )

    def _is_within_margin(self) -> bool:
        return (
            lies_within(self.estimate.interval, self.options.margin)
            and not self.estimate.is_shifted
            and not self.unlike
            and self.holds_when_reordered
        )

    @property
    def is_decided(self) -> bool:
        if self.comparison.look and self.is_as_written and not self.pairs.is_one_run:
            return False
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
            """By what factor the runs must grow, for `room` to become detectable.

            In the square, the seen error's part falls as 1 / n, and the unseen pair's as 1 / n^2.
            """
            if room <= 1e-9:
                return math.inf
            seen = (estimate.as_seen().detectable / room) ** 2
            unseen = max((estimate.detectable / room) ** 2 - seen, 0.0)
            return (seen + math.sqrt(seen**2 + 4 * unseen)) / 2

        found, cost = self.estimate, self.cost_estimate
        to_differ = growth(found, abs(found.log_ratio) if abs(found.log_ratio) > margin / 2 else 0)
        to_be_equivalent = max(
            growth(cost, self.pairs.informative * margin - abs(cost.log_ratio)),
            growth(found, margin - abs(found.log_ratio)),
            FEWEST_FOR_SAMENESS / self.pairs.sample.draws,
        )
        return self.pairs.seconds_spent * max(min(to_differ, to_be_equivalent) - 1, 1)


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
                comparison = Comparison(name, k, facts.control, family, look)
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
