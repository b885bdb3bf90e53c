"""A finding in words: one plain sentence, and then what it rests on."""

import math

import numpy as np
import pandas as pd

from analysis.options import BASIS_IN_WORDS
from analysis.statistics.caveats import caveats
from analysis.statistics.effects import Effects
from analysis.statistics.intervals import LEVEL, Estimate, Side, lies_within, log_ratios
from analysis.statistics.outcomes import Unlikeness
from analysis.statistics.pairs import Pairs
from analysis.statistics.verdicts import FEWEST_FOR_SAMENESS, MOST_CENSORED, Finding
from trackbench.arrays import Mask
from trackbench.schedule import FEWEST_PAIRS
from trackbench.text import counted, duration, listed
from trackbench.verdicts import Verdict

_MOST_EFFECTS = 6
_LEAST_WHOLE = 100
_MOST_WHOLE = 1e9


def answer(finding: Finding, name: str, baseline: str) -> str:
    pairs = finding.pairs
    if pairs.is_one_run:
        return f"{name} comes to the same thing as {baseline}, so the two share their runs."
    here = f"on these {pairs.instances:,} instances" if pairs.instances > 1 else "on this instance"
    if finding.is_as_written:
        here += " as written"
    size = f"its {BASIS_IN_WORDS[finding.basis]} is {_size(finding.estimate, baseline)}"
    failures = _against(pairs, pairs.failed, baseline)
    # A heuristic that is worse may well take less time, so a bare "slower" would mislead.
    to_what = " to reach good solutions" if finding.basis == "quality" else ""
    sentences: dict[Verdict, str] = {
        "identical search": f"changes nothing {here}: it searched the same tree as {baseline} in "
        f"all {pairs.identical.sum():,} pairs of runs in which that can be told",
        "equivalent": f"is within {finding.options.margin:.0%} of {baseline} {here}: {size}",
        "faster": f"is faster{to_what} {here}: {size}",
        "slower": f"is slower{to_what} {here}: {size}",
        "fails more": f"fails more often {here}: in {failures}",
        "fails less": f"fails less often {here}: in {failures}",
        "inconclusive": f"cannot yet be told apart from {baseline} {here}: {size}",
        "too few instances": f"has too few runs for a verdict {here}",
    }
    if finding.verdict == "inconclusive" and finding.side_shown != Side.NEITHER:
        return f"{name} has no verdict yet {here}: {size}, but {_why_not_shown(finding)}."
    return f"{name} {sentences[finding.verdict]}{_but(finding, baseline)}."


def _why_not_shown(finding: Finding) -> str:
    """For an interval that excludes 1, and yet gives no verdict."""
    if not finding.holds_when_reordered:
        return "the runs in other orders of variables do not yet bear that out"
    if finding.pairs.failed.any():
        return "that may be owed to the runs that failed"
    return "the final gaps point the other way"


def _but(finding: Finding, baseline: str) -> str:
    clauses = caveats(finding, baseline)
    return f", but {', and '.join(clauses)}" if clauses else ""


def effects_in_words(found: Effects) -> list[str]:
    """Name those whose intervals exclude 1, main effects and large ones first."""
    if all(math.isnan(effect.estimate.error) for effect in found.effects):
        return [
            f"There are too few runs to tell any effect: it takes {FEWEST_PAIRS} of each setting."
        ]
    shown = [effect for effect in found.effects if effect.is_shown]
    shown.sort(key=lambda effect: (effect.is_interaction, -abs(effect.estimate.log_ratio)))
    sentences = []
    for effect in shown[:_MOST_EFFECTS]:
        by = "by a further" if effect.is_interaction else "by"
        size = f"{three_digits(effect.estimate.ratio)} {_interval(effect.estimate)}"
        measure = BASIS_IN_WORDS[found.measure]
        sentences.append(f"{effect.name} multiplies the {measure} {by} {size}.")
    if len(shown) > _MOST_EFFECTS:
        sentences.append(f"The table of effects has {len(shown) - _MOST_EFFECTS} more.")
    elif len(shown) < len(found.effects):
        subject = "No other effect" if shown else "No effect"
        sentences.append(f"{subject} can be told from chance here.")
    return sentences


def three_digits(ratio: float) -> str:
    """As in 0.500, 12.3 and 1,850."""
    rounded = float(f"{ratio:.3g}")
    return f"{rounded:,.0f}" if _LEAST_WHOLE <= rounded < _MOST_WHOLE else f"{ratio:#.3g}"


def _interval(estimate: Estimate) -> str:
    low, high = estimate.interval
    return f"(95% interval {three_digits(low)} to {three_digits(high)})"


def _size(estimate: Estimate, baseline: str) -> str:
    return f"{three_digits(estimate.ratio)} times that of {baseline} {_interval(estimate)}"


def _against(pairs: Pairs, flags: Mask, baseline: str) -> str:
    own, base = flags.sum(axis=1)
    return f"{own:,} of {counted(flags.shape[1], 'run')}, against {base:,} for {baseline}"


def explanation(finding: Finding, baseline: str) -> str:
    pairs = finding.pairs
    measure = BASIS_IN_WORDS[finding.basis]
    draws = pairs.sample.draws
    if math.isnan(finding.estimate.error):
        return " ".join([_too_few_pairs(pairs), *_repeats(pairs)])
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
        same = pairs.draws_among(pairs.identical)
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
    how = "failed, or gave an answer that its check or another run contradicts,"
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
    if finding.basis == "quality":
        gap, base_gap = pairs.means(pairs.gaps)
        seconds, base_seconds = (pd.Series(elapsed).mean() for elapsed in pairs.elapsed)
        return [
            "Without a bound, it is quality that is judged, up to the time limit. On average it "
            f"ends {gap:.2%} from the best known solution after {seconds:.3f} s, and {baseline} "
            f"{base_gap:.2%} from it after {base_seconds:.3f} s."
        ]
    if finding.basis == "integral":
        gap, base_gap = pairs.means(pairs.gaps)
        return [
            f"Neither finished in {pairs.censored:.0%} of the pairs, so this rests on the "
            f"integral and on the final gap ({gap:.1%} against {base_gap:.1%}), and speaks only "
            "of the time within the limit."
        ]
    unfinished = ~pairs.finished & ~pairs.failed
    own, base = pairs.means(unfinished)
    are_understated = (pairs.is_at_known_limit & ~pairs.outlasted)[unfinished].all()
    is_a_floor = base and not own and are_understated and not pairs.failed.any()
    if is_a_floor and finding.verdict == "faster":
        gain = math.floor(100 / finding.estimate.interval[1]) / 100
        return [
            f"It always finished, and {baseline} did not in {base:.0%} of its runs, so without "
            f"the limit too it is at least {gain:.2f} times as fast."
        ]
    shares = f"{own:.0%} of its own, {base:.0%} of the baseline's"
    cost = "the limit" if pairs.has_time_limits else "the limit or, where none is known, their time"
    return [f"Unfinished runs ({shares}) count as {cost}."] if own or base else []


def _too_few_pairs(pairs: Pairs) -> str:
    draws = pairs.sample.draws
    more = duration(pairs.seconds_spent * (FEWEST_PAIRS / draws - 1))
    replicates = "--replicates" if pairs.has_traces else "seeds"
    return (
        f"It takes {FEWEST_PAIRS} pairs of runs to tell a gain from chance, and this has {draws}. "
        f"Add instances or {replicates}: {more} more of solving at the least."
    )


def _why_more_runs_cannot_help(finding: Finding) -> str | None:
    pairs = finding.pairs
    if pairs.sample.mean(pairs.disputed.any(axis=0)) > MOST_CENSORED:
        return "Most answers contradict each other, and more runs will not settle that."
    if finding.estimate.is_shifted and finding.side_shown == Side.NEITHER:
        return "More runs will not settle it. It takes a finer clock, or harder instances."
    if math.isnan(finding.detectable):
        return "No run got far enough to show an effect. Raise the limit."
    return None


def how_to_settle(finding: Finding) -> str:
    """Say what would decide a finding that is not decided."""
    if math.isnan(finding.estimate.error):
        return _too_few_pairs(finding.pairs)
    if obstacle := _why_more_runs_cannot_help(finding):
        return obstacle
    if math.isinf(finding.seconds_to_settle):
        return "More time of the same kind will hardly settle it. Raise the limit."
    how = "a larger --budget" if finding.comparison.look else "--replicates auto"
    if not finding.pairs.has_traces:  # The runs come from a file.
        how = "more seeds or instances"
    return f"About {duration(finding.seconds_to_settle)} more of solving should settle it ({how})."


def _what_is_missing(finding: Finding, baseline: str) -> list[str]:
    if obstacle := _why_more_runs_cannot_help(finding):
        return [obstacle]
    pairs = finding.pairs
    margin = finding.options.margin
    gap, base_gap = pairs.means(pairs.gaps)
    reasons: dict[Unlikeness, str] = {
        "failures": "the two do not fail alike",
        "disputes": "some answers contradict each other",
        "unfinished": f"it finished {_against(pairs, pairs.finished, baseline)}",
        "unanswered": f"it has no solution in {_against(pairs, ~pairs.has_answer, baseline)}",
        "gaps": f"its mean final gap is {gap:.1%}, against {base_gap:.1%}",
    }
    sentences = []
    if finding.unlike:
        unlike = "; ".join(reasons[kind] for kind in finding.unlike)
        sentences.append(f"It cannot be called equivalent: {unlike}.")
    is_within = lies_within(finding.estimate.interval, margin)
    seems_decided = is_within or finding.side_shown != Side.NEITHER
    if seems_decided and not finding.holds_when_reordered:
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
    return [*sentences, how_to_settle(finding)]


def _not_when_reordered(finding: Finding, baseline: str) -> str:
    if finding.reordered is None:
        return "Too few runs had another order of variables to show that it holds under any."
    return (
        "The replicates in other orders of variables do not yet bear that out: they alone give "
        f"{three_digits(finding.reordered.ratio)} times that of {baseline}."
    )
