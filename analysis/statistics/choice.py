"""Which of several settings to use.

The verdicts hold each setting against the baseline alone, and the lowest of several ratios is
partly luck. So the leader is also held against each of the others, by the same rules and at the
same level. It is the best only if it wins every time.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from analysis.statistics.pairs import OWN, Pairer
from analysis.statistics.verdicts import Finding
from trackbench.verdicts import Verdict

_GAINS: tuple[Verdict, ...] = ("faster", "fails less")


@dataclass(frozen=True)
class Choice:
    leader: Finding
    """Its finding against the baseline."""
    unbeaten: list[str]
    """The settings that it is not shown to be better than."""


def choose(rivals: Sequence[Finding], pairer: Pairer) -> Choice | None:
    """`rivals` are the findings at one K. None if no sound setting is better than the baseline."""
    winners = [
        finding
        for finding in rivals
        if finding.verdict in _GAINS
        and not (finding.stops_sooner or finding.pairs.wrong[OWN].any())
    ]
    if not winners:
        return None
    # Ratios to the baseline may measure different things, so the lead is decided head to head.
    leader, *challengers = sorted(winners, key=lambda finding: finding.estimate.log_ratio)
    for challenger in challengers:
        duel = _head_to_head(challenger, leader, pairer)
        if duel and duel.estimate.ratio < 1:
            leader = challenger

    unbeaten = []
    for other in rivals:
        if other is not leader:
            duel = _head_to_head(leader, other, pairer)
            if duel is None or duel.verdict not in _GAINS:
                unbeaten.append(other.comparison.setting)
    return Choice(leader, unbeaten)


def _head_to_head(own: Finding, other: Finding, pairer: Pairer) -> Finding | None:
    """Under auto, one may have been dropped at an earlier look. Its level is the one that holds."""
    pairs = pairer.pair(own.comparison.setting, other.comparison.setting)
    if pairs is None:
        return None
    looks = [finding.comparison.look for finding in (own, other) if finding.comparison.look]
    comparison = replace(own.comparison, look=min(looks, default=None), limits=None)
    return Finding(comparison, pairs, own.options)
