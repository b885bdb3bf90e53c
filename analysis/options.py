"""The choices behind a comparison."""

import math
from dataclasses import dataclass

from trackbench.errors import ResultsError


@dataclass(frozen=True)
class Options:
    baseline: str | None = None
    """The first setting, unless named."""
    metric: str = "time"
    margin: float = 0.10
    shift_time: float = 0.1
    shift_ticks: float = 100.0
    shift_nodes: float = 100.0

    def __post_init__(self) -> None:
        if self.metric not in ("time", "ticks"):
            raise ResultsError(f"--metric: must be time or ticks, not {self.metric!r}.")
        if not 0 < self.margin < 1:
            raise ResultsError(f"--margin: must be a fraction (10% is 0.1), not {self.margin:g}.")
        for measure in ("time", "ticks", "nodes"):
            if not 0 <= self.shift(measure) < math.inf:
                raise ResultsError(f"--shift-{measure}: must be a number from 0 up.")

    def shift(self, measure: str) -> float:
        if measure == "work":  # Ticks as spent, with no charge for not finishing.
            return self.shift_ticks
        if measure == "integral":
            return self.shift_time / 10  # As long as the time shift, at a gap of 10%.
        return float(getattr(self, f"shift_{measure}"))
