"""How far `--replicates auto` has gone: `harness` follows it, and `analysis` allows for it."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Self


@dataclass(frozen=True)
class Schedule:
    replicates: dict[str, dict[str, int]]
    """By setting and instance."""
    looks: dict[str, dict[str, int]]
    """How often the runs have been judged, this time included. By setting and `str(k)`."""

    def extended(self, k: int | None, settings: Collection[str], counts: Mapping[str, int]) -> Self:
        """One more look at `settings`, after they have `counts` replicates of K's instances."""
        replicates = dict(self.replicates)
        looks = dict(self.looks)
        for name in settings:
            replicates[name] = {**replicates.get(name, {}), **counts}
            looks[name] = looks.get(name, {}) | {str(k): self.look(name, k) + 1}
        return type(self)(replicates, looks)

    def look(self, setting: str, k: int | None) -> int:
        return self.looks.get(setting, {}).get(str(k), 0)

    @property
    def last_look(self) -> int:
        return max((max(by_k.values()) for by_k in self.looks.values()), default=0)

    def count(self, setting: str, instance: str) -> int:
        return self.replicates.get(setting, {}).get(instance, 0)


FEWEST_PAIRS = 6
"""Below this, even a win in every pair of runs cannot reach 5% in a two-sided sign test."""

FEWEST_AT_FIRST_LOOK = 30
"""Pairs of runs. With fewer, a slowdown on one seed in ten too often goes unseen."""

SHARES_OF_LOOKS = (0.0005, 0.25, 0.07, 0.64)
"""The parts of the 5% that the usual looks spend. Those that a budget buys share the rest.

Most goes where most is decided: a gain of 20% at the second look, and one of 10% at the last.
The first gets almost nothing, since its few pairs are the likeliest to have missed a tail.
"""
USUAL_LOOKS = len(SHARES_OF_LOOKS)

_WORK_AT_LOOKS = (2, 3, 4.5, 8)
"""In passes, where the first look takes two."""


def first_passes(instances: int) -> int:
    """At least two, since the first is of the models as written."""
    return max(2, math.ceil(FEWEST_AT_FIRST_LOOK / instances))


def growth_after(look: int) -> float:
    """By what factor the work grows from this look to the next."""
    if look >= len(_WORK_AT_LOOKS):
        return 2.0
    return _WORK_AT_LOOKS[look] / _WORK_AT_LOOKS[look - 1]
