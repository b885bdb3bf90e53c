"""The words that a verdict can be. docs/statistics.md says when each is given."""

from typing import Literal

Verdict = Literal[
    "faster",
    "slower",
    "equivalent",
    "identical search",
    "fails more",
    "fails less",
    "inconclusive",
    "too few instances",
    "noise",
]
"""The last is that of the control, which differs from the baseline only in its seeds."""
UNDECIDED: tuple[Verdict, ...] = ("inconclusive", "too few instances")
