"""One verdict for each setting. docs/statistics.md gives the rules and how often they err."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from analysis.options import Options
from analysis.results.runs import Results
from analysis.statistics.intervals import (
    FEWEST_INSTANCES,
    LEVEL,
    Estimate,
    holm,
    mean_log_ratio,
    ratio_of_means,
)
from analysis.statistics.pairs import Pairer, Pairs
from trackbench.errors import ResultsError

MOST_CENSORED = 0.5


@dataclass(frozen=True)
class Finding:
    pairs: Pairs
    verdict: str
    basis: str
    """time, ticks or integral: what `estimate` measures."""
    estimate: Estimate
    cost_estimate: Estimate
    """Of time or ticks, whatever the basis."""
    p_value: float
    """After Holm's correction."""
    detectable: float
    """The smallest gain that the experiment could have seen, as a fraction."""


def find_verdicts(results: Results, scored: pd.DataFrame, options: Options) -> list[Finding]:
    baseline = results.baseline(options.baseline)
    solvers = {setting.solver for setting in results.settings.values()}
    if options.metric == "ticks" and (len(solvers) > 1 or solvers == {"scip"}):
        raise ResultsError(
            "--metric ticks: each solver counts work in its own way, and SCIP not at all."
        )
    pairer = Pairer(scored, options)
    paired = [
        pairer.pair(name, baseline, control=setting.control)
        for name, setting in results.settings.items()
        if name != baseline
    ]
    return judge([pairs for pairs in paired if pairs], options, len(results.machines) > 1)


def judge(
    all_pairs: list[Pairs], options: Options, several_machines: bool = False
) -> list[Finding]:
    def estimate(pairs: Pairs, basis: str) -> Estimate:
        own, base = pairs.integrals if basis == "integral" else pairs.costs
        if several_machines:  # A mean of their seconds would mean nothing; one of ratios does.
            return mean_log_ratio(own - base, pairs.windows)
        return ratio_of_means(own, base, options.shift(basis), pairs.windows)

    bases = ["integral" if p.censored.mean() > MOST_CENSORED else options.metric for p in all_pairs]
    estimates = [estimate(pairs, basis) for pairs, basis in zip(all_pairs, bases, strict=True)]
    # The control is a yardstick, not a candidate, so it is outside the family of tests.
    family = [
        math.nan if p.control else e.p_value for p, e in zip(all_pairs, estimates, strict=True)
    ]
    comparisons = max(1, sum(not pairs.control for pairs in all_pairs))
    findings = []
    for pairs, basis, found, corrected in zip(
        all_pairs, bases, estimates, holm(family), strict=True
    ):
        # Pairs that say nothing pull the ratio toward 1, and must not pass for equivalence.
        informative = 1 - float((pairs.blind if basis == "integral" else pairs.censored).mean())
        p_value = found.p_value if pairs.control else corrected
        verdict = _verdict(pairs, basis, found, p_value, informative, options.margin)
        reach = found.detectable(comparisons) / informative if informative else math.nan
        cost = found if basis != "integral" else estimate(pairs, options.metric)
        findings.append(Finding(pairs, verdict, basis, found, cost, p_value, 1 - math.exp(-reach)))
    return findings


def _verdict(
    pairs: Pairs, basis: str, found: Estimate, p_value: float, informative: float, margin: float
) -> str:
    if pairs.control:
        return "noise"
    if math.isnan(found.error):
        return "too few instances"
    enough = max(FEWEST_INSTANCES, (1 - MOST_CENSORED) * len(pairs.instances))
    same_outcomes = np.array_equal(*pairs.finished)
    if same_outcomes and pairs.identical.sum() == pairs.comparable.sum() >= enough:
        return "identical search"
    gap, base_gap = pairs.gaps.mean(axis=1)
    on_gap = basis == "integral"
    if (
        _lies_within(found, margin, informative)
        and informative * len(pairs.instances) >= FEWEST_INSTANCES
        and not (on_gap and abs(gap - base_gap) > margin * base_gap)
    ):
        return "equivalent"
    if p_value < LEVEL and not _lies_within(found, margin):
        if found.log_ratio < 0 and not (on_gap and gap > base_gap):
            return "faster"
        if found.log_ratio > 0 and not (on_gap and gap < base_gap):
            return "slower"
    return "inconclusive"


def _lies_within(estimate: Estimate, margin: float, informative: float = 1.0) -> bool:
    low, high = estimate.interval
    return bool((1 - margin) ** informative < low and high < (1 + margin) ** informative)


def in_words(finding: Finding, baseline: str, options: Options) -> str:
    pairs, estimate = finding.pairs, finding.estimate
    count, (low, high) = len(pairs.instances), estimate.interval
    measure = {"time": "time", "ticks": "work", "integral": "primal-dual integral"}[finding.basis]
    if math.isnan(estimate.error):
        windows = len(np.unique(pairs.windows, equal_nan=False))
        return f"It takes {FEWEST_INSTANCES} to tell a gain from chance, and this has {windows}."
    size = f"{estimate.ratio:.3g} times that of {baseline} (95% interval {low:.3g} to {high:.3g})"
    if pairs.control:
        own, base = pairs.integrals if finding.basis == "integral" else pairs.costs
        least, most = np.exp(np.quantile(own - base, [0.05, 0.95]))
        return (
            f"Another seed and order alone make the {measure} {size}, and move single instances "
            f"by factors of {least:.2f} to {most:.2f} (5th to 95th percentile)."
        )
    if finding.verdict == "identical search":
        return (
            f"It searched the same tree as {baseline} on all "
            f"{pairs.identical.sum()} of the {count} "
            "instances on which that can be told; a difference in time is not the search's."
        )
    sentences = [f"Its {measure} is {size}, over {count} instances."]
    if finding.basis == "integral":
        gap, base_gap = pairs.gaps.mean(axis=1)
        sentences.append(
            f"Neither finished in {pairs.censored.mean():.0%} of the pairs, so this rests on the "
            f"integral and on the final gap ({gap:.1%} against {base_gap:.1%}), and speaks only "
            "of the time within the limit."
        )
    elif (unfinished := 1 - pairs.finished.mean(axis=1)).any():
        sentences.append(_censoring(finding.verdict, *unfinished))
    if finding.verdict == "inconclusive" and finding.p_value >= LEVEL > estimate.p_value:
        sentences.append("With this many settings, chance could give one such interval.")
    if finding.verdict == "equivalent":
        sentences.append(f"Any difference is within {options.margin:.0%}.")
    elif finding.verdict == "inconclusive" and math.isnan(finding.detectable):
        sentences.append("No run found a solution, so no effect could have been seen.")
    elif finding.verdict == "inconclusive" and _lies_within(estimate, options.margin):
        sentences.append(f"That is within {options.margin:.0%}, but unfinished runs may hide more.")
    elif finding.verdict == "inconclusive":
        sentences.append(
            f"A gain under {max(finding.detectable, options.margin):.0%} could have gone unseen."
        )
    return " ".join(sentences)


def _censoring(verdict: str, own: float, base: float) -> str:
    if verdict == "faster" and not own:
        return (
            f"The baseline did not finish in {base:.0%} of its runs, so the gain is at least this."
        )
    return (
        f"Unfinished runs ({own:.0%} of its own, {base:.0%} of the baseline's) count as the limit."
    )


def findings_frame(findings: list[Finding], baseline: str, options: Options) -> pd.DataFrame:
    columns = ["setting", "verdict", "basis", "ratio", "low", "high", "p_holm", "detectable"]
    rows = [
        [
            *(f.pairs.setting, f.verdict, f.basis, f.estimate.ratio, *f.estimate.interval),
            *(f.p_value, f.detectable, len(f.pairs.instances), int(f.pairs.identical.sum())),
            in_words(f, baseline, options),
        ]
        for f in findings
    ]
    return pd.DataFrame(rows, columns=[*columns, "instances", "identical", "explanation"])
