"""One verdict for each setting and K. docs/statistics.md gives the rules and how often they err."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from analysis.options import Basis, Options
from analysis.results.runs import Results
from analysis.statistics.beyond import interval_beyond
from analysis.statistics.charges import at_k
from analysis.statistics.intervals import (
    LEVEL,
    Estimate,
    Side,
    holm,
    lies_within,
    ratio_of_means,
    side_of_one,
)
from analysis.statistics.outcomes import Unlikeness, side_of_count, unlike_outcomes
from analysis.statistics.pairs import BASELINE, OWN, Pairer, Pairs
from trackbench.arrays import Mask
from trackbench.errors import ResultsError
from trackbench.limits import Limits
from trackbench.schedule import FEWEST_PAIRS, SHARES_OF_LOOKS
from trackbench.verdicts import UNDECIDED, Verdict

MOST_CENSORED = 0.5
"""If neither run finished in more of the pairs than this, the verdict rests on the integral."""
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
    limits: tuple[Limits, Limits] | None = None
    """The setting's and the baseline's, where they are known."""

    @property
    def share(self) -> float:
        """This look's part of the comparison's level. The parts of all looks add up to 1."""
        if self.look is None:
            return 1.0
        if self.look <= len(SHARES_OF_LOOKS):
            return SHARES_OF_LOOKS[self.look - 1]
        # Later looks share the rest as 1/2, 1/6, 1/12, ..., which adds up to all of it.
        later = self.look - len(SHARES_OF_LOOKS)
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
    def basis(self) -> Basis:
        """What `estimate` measures."""
        if self.pairs.measure == "quality":
            return "quality"
        is_censored = self.pairs.censored > MOST_CENSORED
        return "integral" if self.pairs.has_traces and is_censored else self.options.metric

    @cached_property
    def cost_estimate(self) -> Estimate:
        """The estimate of the pairs' costs, even where the basis is the integral."""
        return self.estimate_of(self.pairs.measure)

    @cached_property
    def estimate(self) -> Estimate:
        return self.estimate_of("integral") if self.basis == "integral" else self.cost_estimate

    def estimate_of(self, basis: Basis) -> Estimate:
        logs = self.pairs.logs(basis)
        shift = self.options.shift(basis)
        estimate = ratio_of_means(logs, shift, self.pairs.sample, self.comparison.level)
        # No unseen pair can differ where each pair is one run twice.
        return estimate.as_seen() if self.pairs.is_one_run else estimate

    def _estimate_over(self, chosen: Mask) -> Estimate | None:
        """None if those pairs are too few."""
        if chosen.all():
            return self.estimate
        sample = self.pairs.sample.where(chosen)
        if sample.draws < FEWEST_PAIRS:
            return None
        logs = self.pairs.logs(self.basis)[:, chosen]
        shift = self.options.shift(self.basis)
        return ratio_of_means(logs, shift, sample, self.comparison.level)

    @cached_property
    def without_failures(self) -> Estimate | None:
        own_failed, base_failed = self.pairs.failed
        return self._estimate_over(~(own_failed | base_failed))

    @cached_property
    def reordered(self) -> Estimate | None:
        """The estimate over the replicates with a seed and an order of their own.

        The order in which the models were written is no random draw. It is the same on every
        instance, so whatever it favours does not average out.
        """
        estimate = self._estimate_over(~self.pairs.as_written)
        return estimate.as_seen() if estimate else None

    @property
    def is_as_written(self) -> bool:
        """No other order was tried, so the verdict speaks of the models as written alone."""
        return bool(self.pairs.as_written.all())

    @property
    def _mixes_orders(self) -> bool:
        return bool(self.pairs.as_written.any()) and not self.is_as_written

    @property
    def stops_sooner(self) -> bool:
        """Its target gap is the wider, so that its task is the easier."""
        own, base = self.comparison.limits or (None, None)
        return own is not None and base is not None and own.gap > base.gap

    @property
    def total_ratio(self) -> float:
        """The ratio of the sums of the costs, in which an instance's replicates are averaged."""
        own, base = self.pairs.means(self.pairs.costs)
        return own / base if base else math.nan

    @cached_property
    def unlike(self) -> list[Unlikeness]:
        return unlike_outcomes(self.pairs, self.options.margin)

    @cached_property
    def verdict(self) -> Verdict:
        """The first that holds. Bad news goes before good."""
        if self.comparison.control:
            return "noise"
        if math.isnan(self.estimate.error):
            return "too few instances"
        if self._is_identical():
            return "identical search"
        cost = self._side_of_difference()
        undisputed = ~self.pairs.disputed.any(axis=0)
        failures = side_of_count(self.pairs, self.pairs.failed & undisputed, self.comparison.level)
        if cost == Side.ABOVE:
            return "slower"
        if failures == Side.ABOVE:
            return "fails more"
        if cost == Side.BELOW:
            return "faster"
        if failures == Side.BELOW:
            return "fails less"
        return "equivalent" if self._is_equivalent() else "inconclusive"

    @property
    def side_shown(self) -> Side:
        """The side of 1 on which the interval lies, if it also reaches beyond the margin."""
        interval = self.estimate.interval
        return Side.NEITHER if lies_within(interval, self.options.margin) else side_of_one(interval)

    @property
    def holds_when_reordered(self) -> bool:
        """Whether the reordered replicates alone bear out the side that all the runs show."""
        if not self._mixes_orders:
            return True
        if self.reordered is None:
            return False
        bounds = self.reordered.one_sided_bounds
        if self.side_shown == Side.NEITHER:
            return lies_within(bounds, self.options.margin)
        # The shares of the looks leave some of the level unspent. A single test leaves none, and
        # heavy tails would take it over.
        if self.comparison.look is None:
            bounds = self.reordered.interval
        return side_of_one(bounds) == self.side_shown

    def _side_of_difference(self) -> Side:
        """The side that the cost shows, if all the other evidence points that way too."""
        side = self.side_shown
        if side == Side.NEITHER or not self.holds_when_reordered:
            return Side.NEITHER
        gap, base_gap = self.pairs.means(self.pairs.gaps)
        final_gaps_disagree = gap < base_gap if side == Side.ABOVE else gap > base_gap
        if self.basis == "integral" and final_gaps_disagree:
            return Side.NEITHER
        # Failures count as the limit, but a difference in speed must show without them too.
        if self.without_failures is None:
            # Nearly every pair has a failure. That can make a setting slower, but never faster.
            is_slower = side == Side.ABOVE and not self.pairs.disputed.any()
            return Side.ABOVE if is_slower else Side.NEITHER
        return side if side_of_one(self.without_failures.interval) == side else Side.NEITHER

    def _is_identical(self) -> bool:
        pairs = self.pairs
        if pairs.is_one_run:
            return True
        return (
            np.array_equal(pairs.identical, pairs.comparable)
            and pairs.draws_among(pairs.comparable) >= FEWEST_FOR_SAMENESS
            and np.array_equal(pairs.finished[OWN], pairs.finished[BASELINE])
            and self._is_within_margin()
        )

    def _is_equivalent(self) -> bool:
        """Unfinished runs pull the ratio toward 1, so the margin narrows by their share."""
        pairs = self.pairs
        bounds = self.cost_estimate.one_sided_bounds
        return (
            pairs.sample.draws >= FEWEST_FOR_SAMENESS
            and pairs.draws_among(pairs.finished.all(axis=0)) >= FEWEST_PAIRS
            and lies_within(bounds, self.options.margin, share=pairs.informative)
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
    def beyond(self) -> Verdict:
        """The answer for other instances like these. It never claims more than the verdict."""
        if self.comparison.control:
            return "noise"
        interval = self.interval_beyond
        if interval is None:
            return "too few instances"
        if self.verdict in ("faster", "slower") and side_of_one(interval) != Side.NEITHER:
            return self.verdict
        is_alike = self.verdict in ("equivalent", "identical search") and self.basis != "integral"
        if is_alike and lies_within(interval, self.options.margin, share=self.pairs.informative):
            return "equivalent"
        return "inconclusive"

    @property
    def detectable(self) -> float:
        """The smallest gain that the experiment could have seen, as a fraction."""
        telling_share = self.pairs.informative
        if self.basis == "integral":
            telling_share = self.pairs.sample.mean((self.pairs.gaps < 1).any(axis=0))
        if not telling_share:
            return math.nan
        return 1 - math.exp(-self.estimate.detectable / telling_share)

    @property
    def seconds_to_settle(self) -> float:
        """How much more solving would probably decide it, if the ratio stays where it is."""
        margin = math.log(1 + self.options.margin)
        change = abs(self.estimate.log_ratio)
        change_of_cost = abs(self.cost_estimate.log_ratio)
        to_differ = _growth_to_detect(self.estimate, change) if change > margin / 2 else math.inf
        to_be_equivalent = max(
            _growth_to_detect(self.cost_estimate, self.pairs.informative * margin - change_of_cost),
            _growth_to_detect(self.estimate, margin - change),
            FEWEST_FOR_SAMENESS / self.pairs.sample.draws,
        )
        growth = min(to_differ, to_be_equivalent)
        return self.pairs.seconds_spent * max(growth - 1, 1)


def _growth_to_detect(estimate: Estimate, log_ratio: float) -> float:
    """By what factor g the runs must grow, for a difference of this size to become detectable.

    In the square, the seen error's part falls as 1 / g, and the unseen pair's as 1 / g^2.
    """
    if log_ratio <= 1e-9:
        return math.inf
    seen = (estimate.as_seen().detectable / log_ratio) ** 2
    unseen = max((estimate.detectable / log_ratio) ** 2 - seen, 0.0)
    return (seen + math.sqrt(seen**2 + 4 * unseen)) / 2


def find_verdicts(results: Results, charged: pd.DataFrame, options: Options) -> list[Finding]:
    baseline = results.baseline(options.baseline)
    _refuse_ticks_that_mean_nothing(results, charged, options)
    others = {name: facts for name, facts in results.settings.items() if name != baseline}
    # The control is a yardstick, not a candidate, so it is outside the family.
    candidates = [name for name, facts in others.items() if not facts.control]
    family = max(1, len(candidates) * len(results.ks))
    pairers = {k: Pairer(at_k(charged, k), options) for k in results.ks}
    base_limits = results.settings[baseline].limits
    findings = []
    for name, facts in others.items():
        for k, pairer in pairers.items():
            look = None
            if schedule := results.schedule:
                look = max(1, min(schedule.look(name, k), schedule.look(baseline, k)))
            if pairs := pairer.pair(name, baseline):
                limits = (facts.limits, base_limits) if facts.limits and base_limits else None
                comparison = Comparison(name, k, facts.control, family, look, limits)
                findings.append(Finding(comparison, pairs, options))
    return findings


def _refuse_ticks_that_mean_nothing(results: Results, runs: pd.DataFrame, options: Options) -> None:
    if options.metric != "ticks":
        return
    if results.has_several_solvers:
        raise ResultsError(
            "--metric ticks: each solver, and each release of one, counts work in its own way."
        )
    uncounted = runs[runs["ticks"].isna() & ~runs["failed"]]
    if len(uncounted):
        first = uncounted.iloc[0]
        raise ResultsError(f"--metric ticks: {first.setting} has no ticks on {first.instance}.")


def holm_p_values(findings: list[Finding]) -> list[float]:
    """Return each finding's p-value, allowing for the looks and for the other findings."""
    for_looks = [finding.estimate.p_value / finding.comparison.share for finding in findings]
    return corrected(findings, [min(p_value, 1.0) for p_value in for_looks])


def corrected(findings: list[Finding], p_values: list[float]) -> list[float]:
    """Apply Holm's correction over all but the control."""
    is_control = np.array([finding.comparison.control for finding in findings], dtype=bool)
    of_candidates = holm(list(np.where(is_control, math.nan, p_values)))
    return [float(p_value) for p_value in np.where(is_control, p_values, of_candidates)]
