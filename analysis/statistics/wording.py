"""A finding in words: one plain sentence, and then what it rests on."""

import math

import numpy as np

from analysis.statistics.effects import Effects
from analysis.statistics.intervals import LEVEL, Estimate, lies_within
from analysis.statistics.outcomes import FAILURES, GAPS, UNANSWERED, UNFINISHED
from analysis.statistics.pairs import Pairs
from analysis.statistics.verdicts import Finding
from trackbench.arrays import Mask
from trackbench.schedule import FEWEST_PAIRS
from trackbench.text import counted, duration, listed

_MEASURES = {"time": "time", "ticks": "work in ticks", "integral": "primal-dual integral"}
_MOST_EFFECTS = 6


def answer(finding: Finding, name: str, baseline: str) -> str:
    pairs, estimate = finding.pairs, finding.estimate
    here = f"on these {pairs.instances:,} instances" if pairs.instances > 1 else "on this instance"
    size = f"its {_MEASURES[finding.basis]} is {_size(estimate, baseline)}"
    failures = _against(pairs, pairs.failed, baseline)
    sentences = {
        "identical search": f"changes nothing {here}: it searched the same tree as {baseline} in "
        f"all {pairs.identical.sum():,} pairs of runs in which that can be told",
        "equivalent": f"is within {finding.options.margin:.0%} of {baseline} {here}: {size}",
        "faster": f"is faster {here}: {size}",
        "slower": f"is slower {here}: {size}",
        "fails more": f"fails more often {here}: in {failures}",
        "fails less": f"fails less often {here}: in {failures}",
        "inconclusive": f"is not yet told from {baseline} {here}: {size}",
        "too few instances": f"has too few runs for a verdict {here}",
    }
    return f"{name} {sentences[finding.verdict]}."


def effects_in_words(found: Effects) -> list[str]:
    """Those whose intervals exclude 1, main effects and large ones first."""
    if all(math.isnan(effect.estimate.error) for effect in found.effects):
        return [
            f"There are too few runs to tell any effect: it takes {FEWEST_PAIRS} of each setting."
        ]
    shown = [effect for effect in found.effects if effect.is_shown]
    shown.sort(key=lambda effect: (effect.is_interaction, -abs(effect.estimate.log_ratio)))
    sentences = [
        "{} multiplies the {} by {}{} (95% interval {} to {}).".format(
            effect.name,
            _MEASURES[found.measure],
            "a further " * effect.is_interaction,
            *_figures(effect.estimate),
        )
        for effect in shown[:_MOST_EFFECTS]
    ]
    if more := len(shown[_MOST_EFFECTS:]):
        return [*sentences, f"The table of effects has {more} more."]
    if len(shown) < len(found.effects):
        sentences.append(f"No {'other ' * bool(shown)}effect can be told from chance here.")
    return sentences


def _figures(estimate: Estimate) -> list[str]:
    return [f"{value:#.3g}".rstrip(".") for value in (estimate.ratio, *estimate.interval)]


def _size(estimate: Estimate, baseline: str) -> str:
    return "{1} times that of {0} (95% interval {2} to {3})".format(baseline, *_figures(estimate))


def _against(pairs: Pairs, both: Mask, baseline: str) -> str:
    own, base = both.sum(axis=1)
    return f"{own:,} of {counted(both.shape[1], 'run')}, against {base:,} for {baseline}"


def explanation(finding: Finding, baseline: str) -> str:
    pairs, measure = finding.pairs, _MEASURES[finding.basis]
    draws = int(pairs.sample.counts.sum())
    if math.isnan(finding.estimate.error):
        more = duration(pairs.seconds * (FEWEST_PAIRS / draws - 1))
        return (
            f"It takes {FEWEST_PAIRS} pairs of runs to tell a gain from chance, and this has "
            f"{draws}. Add instances or --replicates: {more} more of solving at the least."
        )
    size = _size(finding.estimate, baseline)
    if finding.comparison.control:
        least, most = np.exp(np.quantile(np.subtract(*pairs.logs(finding.basis)), [0.05, 0.95]))
        return (
            f"Another seed and order alone make the {measure} {size}, and move single runs "
            f"by factors of {least:.2f} to {most:.2f} (5th to 95th percentile)."
        )
    if finding.verdict == "identical search":
        same = len(np.unique(pairs.sample.draw[pairs.identical]))
        return (
            f"It searched the same tree as {baseline} in all {same:,} of the {draws:,} pairs of "
            "runs in which that can be told, so a difference in time is not the search's. Under "
            f"other seeds, up to {1 - LEVEL ** (1 / same):.0%} of the searches might still differ."
        )
    covered = f"{counted(pairs.instances, 'instance')} and {draws:,} pairs of runs"
    sentences = [f"Its {measure} is {size}, over {covered}."]
    sentences += _failures(finding, baseline) + _censoring(finding, baseline)
    if finding.verdict == "equivalent":
        sentences.append(f"Any difference is within {finding.options.margin:.0%}.")
    if finding.verdict == "inconclusive":
        sentences += _what_is_missing(finding, baseline)
    return " ".join(sentences)


def _failures(finding: Finding, baseline: str) -> list[str]:
    pairs = finding.pairs
    if not pairs.failed.any():
        return []
    sentence = f"It crashed or failed in {_against(pairs, pairs.failed, baseline)}"
    sentence += f" ({listed(dict.fromkeys(pairs.instance[pairs.failed.any(axis=0)]), 3)})"
    sentences = [f"{sentence}; a failure counts as the limit."]
    if sound := finding.without_failures:
        sentences.append(f"Where neither failed, it is {_size(sound, baseline)}.")
    return sentences


def _censoring(finding: Finding, baseline: str) -> list[str]:
    pairs = finding.pairs
    if finding.basis == "integral":
        gap, base_gap = pairs.means(pairs.gaps)
        return [
            f"Neither finished in {pairs.censored:.0%} of the pairs, so this rests on the "
            f"integral and on the final gap ({gap:.1%} against {base_gap:.1%}), and speaks only "
            "of the time within the limit."
        ]
    own, base = pairs.means(~pairs.finished & ~pairs.failed)
    if base and not own and finding.verdict == "faster" and not pairs.failed.any():
        gain = math.floor(100 / finding.estimate.interval[1]) / 100
        return [
            f"It always finished, and {baseline} did not in {base:.0%} of its runs, so without "
            f"the limit too it is at least {gain:.2f} times as fast."
        ]
    shares = f"{own:.0%} of its own, {base:.0%} of the baseline's"
    return [f"Unfinished runs ({shares}) count as the limit."] if own or base else []


def _what_is_missing(finding: Finding, baseline: str) -> list[str]:
    pairs, margin = finding.pairs, finding.options.margin
    if math.isnan(finding.detectable):
        return ["No run got far enough to show an effect. Raise the limit."]
    gap, base_gap = pairs.means(pairs.gaps)
    reasons = {
        FAILURES: "the two do not fail alike",
        UNFINISHED: f"it did not finish {_against(pairs, ~pairs.finished, baseline)}",
        UNANSWERED: f"it has no solution in {_against(pairs, ~pairs.has_answer, baseline)}",
        GAPS: f"its mean final gap is {gap:.1%}, against {base_gap:.1%}",
    }
    sentences = []
    if finding.unlike:
        unlike = "; ".join(reasons[kind] for kind in finding.unlike)
        sentences.append(f"It cannot be called equivalent: {unlike}.")
    if not lies_within(finding.estimate.interval, margin):
        sentences.append(f"A gain under {max(finding.detectable, margin):.0%} could go unseen.")
    elif not finding.unlike:
        sentences.append(f"That is within {margin:.0%}, but unfinished runs may hide more.")
    if math.isinf(seconds := finding.seconds_to_settle):
        return [*sentences, "More time of the same kind will hardly settle it. Raise the limit."]
    how = "a larger --budget" if finding.comparison.look else "--replicates auto"
    return [*sentences, f"About {duration(seconds)} more of solving should settle it ({how})."]
