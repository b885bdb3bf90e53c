"""Do two settings end alike? Equal times mean little if only one crashes or finds a solution."""

from typing import Literal

import numpy as np
from scipy import special

from analysis.statistics.intervals import LEVEL, Side
from analysis.statistics.pairs import BASELINE, OWN, Pairs
from trackbench.arrays import Mask

Unlikeness = Literal["failures", "disputes", "unfinished", "unanswered", "gaps"]

_LEAST_GAP = 1e-4


def unlike_outcomes(pairs: Pairs, margin: float) -> list[Unlikeness]:
    """Return the ways in which the two differ, whatever their times."""
    # Under the target, a smaller gap is no merit.
    both_met_target = pairs.finished.all(axis=0) & (pairs.measure != "quality")
    own_gap, base_gap = pairs.means(np.where(both_met_target, 0.0, pairs.gaps))
    usual_gap = max(min(pairs.means(pairs.gaps)), _LEAST_GAP)
    differs: dict[Unlikeness, bool] = {
        "failures": bool((pairs.failed[OWN] != pairs.failed[BASELINE]).any()),
        "disputes": bool(pairs.disputed.any()),
        "unfinished": _shares_differ(pairs, ~pairs.finished, margin),
        "unanswered": _shares_differ(pairs, ~pairs.has_answer, margin),
        "gaps": abs(own_gap - base_gap) > margin * usual_gap,
    }
    return [kind for kind, holds in differs.items() if holds]


def _shares_differ(pairs: Pairs, flags: Mask, margin: float) -> bool:
    """Near the limit, luck decides which run finishes, so a small excess is let be."""
    own, base = pairs.means(flags)
    return abs(own - base) > margin / 2 or side_of_count(pairs, flags, LEVEL / 2) != Side.NEITHER


def side_of_count(pairs: Pairs, flags: Mask, level: float) -> Side:
    """Whether the setting has more or fewer flagged runs than the baseline, by a sign test."""
    leads = np.bincount(pairs.sample.draw, flags[OWN].astype(int) - flags[BASELINE].astype(int))
    own = np.count_nonzero(leads > 0)
    base = np.count_nonzero(leads < 0)
    if own == base or sign_test(int(own), int(base)) >= level:
        return Side.NEITHER
    return Side.ABOVE if own > base else Side.BELOW


def sign_test(wins: int, losses: int) -> float:
    """Return the two-sided p-value of so uneven a split. McNemar's exact test is this one."""
    return min(2 * float(special.bdtr(min(wins, losses), wins + losses, 0.5)), 1.0)
