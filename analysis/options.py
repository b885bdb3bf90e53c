"""The choices behind a comparison."""

import math
from dataclasses import dataclass
from numbers import Real
from typing import Literal, Self, get_args

from trackbench.errors import ResultsError
from trackbench.keywords import ComparisonOptions, Metric
from trackbench.text import as_flag

Basis = Literal["time", "ticks", "integral", "quality"]
"""What a verdict measures: the metric, unless most runs did not finish or have no bound."""
BASIS_IN_WORDS: dict[Basis, str] = {
    "time": "time",
    "ticks": "work in ticks",
    "integral": "primal-dual integral",
    "quality": "primal integral",
}
Measure = Literal["time", "ticks", "integral", "quality", "work", "nodes"]
"""What a run can be charged in. Work is ticks as spent, with no charge for not finishing."""


@dataclass(frozen=True)
class Options:
    baseline: str | None = None
    """The first setting, unless named."""
    metric: Metric = "time"
    margin: float = 0.10
    shift_time: float = 0.1
    shift_ticks: float = 100.0
    shift_nodes: float = 100.0

    @classmethod
    def of(cls, given: ComparisonOptions, usual_metric: Metric) -> Self:
        return cls(
            baseline=given.get("baseline"),
            metric=given.get("metric", usual_metric),
            margin=given.get("margin", cls.margin),
            shift_time=given.get("shift_time", cls.shift_time),
            shift_ticks=given.get("shift_ticks", cls.shift_ticks),
            shift_nodes=given.get("shift_nodes", cls.shift_nodes),
        )

    def __post_init__(self) -> None:
        if self.metric not in get_args(Metric):
            raise ResultsError(f"--metric: must be time or ticks, not {self.metric!r}.")
        if not isinstance(self.margin, Real) or not 0 < self.margin < 1:
            raise ResultsError(f"--margin: must be a fraction (10% is 0.1), not {self.margin}.")
        for name in ("shift_time", "shift_ticks", "shift_nodes"):
            shift = getattr(self, name)
            if not isinstance(shift, Real) or not 0 <= float(shift) < math.inf:
                raise ResultsError(f"{as_flag(name)}: must be a number from 0 up.")

    def shift(self, measure: Measure) -> float:
        """What is added to each cost before its logarithm is taken."""
        shifts = {
            "time": self.shift_time,
            "ticks": self.shift_ticks,
            "work": self.shift_ticks,
            "nodes": self.shift_nodes,
            "integral": self.shift_time / 10,  # As long as the time's shift, at a gap of 10%.
            "quality": self.shift_time / 10,
        }
        return float(shifts[measure])
