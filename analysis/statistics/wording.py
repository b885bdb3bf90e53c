"""A finding in words: one plain sentence, and then what it rests on."""

import math

import numpy as np

from analysis.statistics.caveats import caveats
from analysis.statistics.effects import Effects
from analysis.statistics.intervals import LEVEL, Estimate, lies_within, log_ratios
from analysis.statistics.outcomes import DISPUTES, FAILURES, GAPS, UNANSWERED, UNFINISHED
from analysis.statistics.pairs import Pairs
from analysis.statistics.verdicts import FEWEST_FOR_SAMENESS, MOST_CENSORED, Finding
from trackbench.arrays import Mask
from trackbench.schedule import FEWEST_PAIRS
from trackbench.text import counted, duration, listed

_MEASURES = {"time": "time", "ticks": "work in ticks", "integral": "primal-dual integral"}
_MOST_EFFECTS = 6


def answer(finding: Finding, name: str, baseline: str) -> str:
    pairs, estimate = finding.pairs, finding.estimate
    here = f"on these {pairs.instances:,} instances" if pairs.instances > 1 else "on this instance"
    if finding.is_as_written:
        here += " as written"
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
        "inconclusive": f"cannot yet be told apart from {baseline} {here}: {size}",
        "too few instances": f"has too few runs for a verdict {here}",
    }
    if pairs.is_one_run:
        return f"{name} comes to the same thing as {baseline}, so the two share their runs."
    return f"{name} {sentences[finding.verdict]}{_but(finding, baseline)}."


def _but(finding: Finding, baseline: str) -> str:
    clauses = caveats(finding, baseline)
    return f", but {', and '.join(clauses)}" if clauses else ""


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
    draws = pairs.sample.draws
    if math.isnan(finding.estimate.error):
        more = duration(pairs.seconds_spent * (FEWEST_PAIRS / draws - 1))
        return (
            f"It takes {FEWEST_PAIRS} pairs of runs to tell a gain from chance, and this has "
            f"{draws}. Add instances or --replicates: {more} more of solving at the least."
            + "".join(f" {sentence}" for sentence in _repeats(pairs))
        )
    if pairs.is_one_run:
        return f"It comes to the same thing as {baseline}, so the two share their runs."
    size = _size(finding.estimate, baseline)
    if finding.comparison.control:
        changes = log_ratios(pairs.logs(finding.basis), finding.options.shift(finding.basis))
        least, most = np.exp(np.quantile(changes, [0.05, 0.95]))
        return (
            f"Another seed and order alone make the {measure} {size}, and move single runs "
            f"by factors of {least:.2f} to {most:.2f} (5th to 95th percentile)."
        )
    if finding.verdict == "identical search":
        same = len(np.unique(pairs.sample.draw[pairs.identical]))
        return (
            f"It searched the same tree as {baseline} in all {same:,} of the {draws:,} pairs of "
            f"runs in which that can be told{_but(finding, baseline)}. Under "
            f"other seeds, up to {1 - LEVEL ** (1 / same):.0%} of the searches might still differ."
        )
    covered = f"{counted(pairs.instances, 'instance')} and {draws:,} pairs of runs"
    sentences = [f"Its {measure} is {size}, over {covered}{_but(finding, baseline)}."]
    sentences += _repeats(pairs)
    if finding.is_as_written:
        sentences.append("That is of the models as written; --replicates tries other orders.")
    if finding.estimate.is_shifted:
        sentences.append("One of the two always costs 0, so this ratio includes the shift.")
    sentences += _failures(finding, baseline) + _censoring(finding, baseline)
    if finding.verdict == "equivalent":
        sentences.append(f"Any difference is within {finding.options.margin:.0%}.")
    if finding.verdict == "inconclusive":
        sentences += _what_is_missing(finding, baseline)
    return " ".join(sentences)


def _repeats(pairs: Pairs) -> list[str]:
    repeats = int(pairs.sample.replicate.max()) + 1 - pairs.sample.draws
    if repeats <= 0:
        return []
    return [
        f"The other {counted(repeats, 'pair')} only repeated a search, by their seeds or nodes, "
        "and so add no evidence. Only another seed, or other nodes, show a new one."
    ]


def _failures(finding: Finding, baseline: str) -> list[str]:
    pairs = finding.pairs
    if not pairs.failed.any():
        return []
    how = "failed, or gave an answer that another run contradicts,"
    if not (pairs.wrong | pairs.disputed).any():
        how = "crashed or failed"
    sentence = f"It {how} in {_against(pairs, pairs.failed, baseline)}"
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
    if pairs.sample.mean(pairs.disputed.any(axis=0)) > MOST_CENSORED:
        return ["Most answers contradict each other, and more runs will not settle that."]
    if finding.estimate.is_shifted and not finding.side_shown:
        return ["More runs will not settle it. It takes a finer clock, or harder instances."]
    if math.isnan(finding.detectable):
        return ["No run got far enough to show an effect. Raise the limit."]
    gap, base_gap = pairs.means(pairs.gaps)
    reasons = {
        FAILURES: "the two do not fail alike",
        DISPUTES: "some answers contradict each other",
        UNFINISHED: f"it did not finish {_against(pairs, ~pairs.finished, baseline)}",
        UNANSWERED: f"it has no solution in {_against(pairs, ~pairs.has_answer, baseline)}",
        GAPS: f"its mean final gap is {gap:.1%}, against {base_gap:.1%}",
    }
    sentences = []
    if finding.unlike:
        unlike = "; ".join(reasons[kind] for kind in finding.unlike)
        sentences.append(f"It cannot be called equivalent: {unlike}.")
    is_within = lies_within(finding.estimate.interval, margin)
    if (finding.side_shown or is_within) and not finding.holds_when_reordered:
        sentences.append(_not_when_reordered(finding, baseline))
    elif not is_within:
        sentences.append(f"A gain under {max(finding.detectable, margin):.0%} could go unseen.")
    elif pairs.sample.draws < FEWEST_FOR_SAMENESS:
        sentences.append(
            f"That is within {margin:.0%}, but it takes {FEWEST_FOR_SAMENESS} pairs to rule out a "
            "rare, large change."
        )
    elif not finding.unlike:
        sentences.append(f"That is within {margin:.0%}, but unfinished runs may hide more.")
    if math.isinf(seconds := finding.seconds_to_settle):
        return [*sentences, "More time of the same kind will hardly settle it. Raise the limit."]
    how = "a larger --budget" if finding.comparison.look else "--replicates auto"
    if not pairs.has_traces:  # The runs come from a file.
        how = "more seeds or instances"
    return [*sentences, f"About {duration(seconds)} more of solving should settle it ({how})."]


def _not_when_reordered(finding: Finding, baseline: str) -> str:
    if finding.reordered is None:
        return "Too few runs had another order of variables to show that it holds under any."
    return (
        "The replicates in other orders of variables do not yet bear that out: they alone give "
        f"{finding.reordered.ratio:#.3g} times that of {baseline}."
    )
