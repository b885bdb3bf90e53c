"""How far `--replicates auto` has gone: `harness` follows it, and `analysis` allows for it."""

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
        replicates, looks = dict(self.replicates), dict(self.looks)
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

USUAL_LOOKS = 4
"""Each doubles the work. Only a budget buys more of them."""
