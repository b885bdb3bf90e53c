"""The incumbent and the bound over time, and the one gap that is computed from them."""

import math
from time import perf_counter

from trackbench.records import TracePoint

_INFINITE = 1e19


def finite(value: float | None) -> float | None:
    """Solvers say 'none' with 1e20, 1e75 or 1e100."""
    return value if value is not None and abs(value) < _INFINITE else None


def relative_gap(objective: float | None, bound: float | None) -> float | None:
    """abs(objective - bound) / abs(objective). None where that is undefined."""
    if objective is None or bound is None:
        return None
    if objective == bound:
        return 0.0
    return abs(objective - bound) / abs(objective) if objective else None


class Trace:
    """Keeps every new incumbent, and the bound at times about 10% apart."""

    def __init__(self) -> None:
        self.points: list[TracePoint] = []
        self.next_look = 0.0
        self._began = self._next_point = -math.inf

    def start(self) -> None:
        self._began = perf_counter()

    def observe(self, incumbent: float | None, bound: float | None) -> None:
        now = perf_counter()
        elapsed = now - self._began
        self.next_look = now + 0.001 + 0.005 * elapsed
        point = (round(elapsed, 5), finite(incumbent), finite(bound))
        previous = self.points[-1] if self.points else (0.0, None, None)
        if point[1] != previous[1] or (point[2] != previous[2] and elapsed >= self._next_point):
            self.points.append(point)
            self._next_point = 1.1 * elapsed + 0.005
