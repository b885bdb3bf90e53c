"""Do two settings end alike? Equal times mean little if only one crashes or finds a solution."""

import numpy as np
from scipy import special

from analysis.statistics.intervals import LEVEL
from analysis.statistics.pairs import Pairs
from trackbench.arrays import Mask

FAILURES, UNFINISHED, UNANSWERED, GAPS = "failures", "unfinished", "unanswered", "gaps"
DISPUTES = "disputes"

_LEAST_GAP = 1e-4


def unlike_outcomes(pairs: Pairs, margin: float) -> list[str]:
    """The ways in which the two differ, whatever their times."""
    # Under the target, a smaller gap is no merit.
    own_gap, base_gap = pairs.means(pairs.gaps * ~pairs.finished.all(axis=0))
    usual_gap = max(min(pairs.means(pairs.gaps)), _LEAST_GAP)
    differs = {
        FAILURES: bool((pairs.failed[0] != pairs.failed[1]).any()),
        DISPUTES: bool(pairs.disputed.any()),
        UNFINISHED: _shares_differ(pairs, ~pairs.finished, margin),
        UNANSWERED: _shares_differ(pairs, ~pairs.has_answer, margin),
        GAPS: abs(own_gap - base_gap) > margin * usual_gap,
    }
    return [kind for kind, holds in differs.items() if holds]


def _shares_differ(pairs: Pairs, both: Mask, margin: float) -> bool:
    """Near the limit, luck decides which run finishes, so a small excess is let be."""
    own, base = pairs.means(both)
    return abs(own - base) > margin / 2 or who_has_more(pairs, both, LEVEL / 2) != 0


def who_has_more(pairs: Pairs, both: Mask, level: float) -> int:
    """1 if the setting does, by a sign test at `level`, -1 if the baseline, and otherwise 0."""
    leads = np.bincount(pairs.sample.draw, both[0].astype(int) - both[1])
    own, base = int((leads > 0).sum()), int((leads < 0).sum())
    if own == base or 2 * special.bdtr(min(own, base), own + base, 0.5) >= level:
        return 0
    return 1 if own > base else -1
