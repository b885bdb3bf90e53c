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
        """A callback that is dear may return at once until this reading of `perf_counter`."""
        self._began = -math.inf
        self._next_bound_due = -math.inf

    def start(self) -> None:
        self._began = perf_counter()

    def observe(self, incumbent: float | None, bound: float | None) -> None:
        now = perf_counter()
        elapsed = now - self._began
        self.next_look = now + 0.001 + 0.005 * elapsed
        incumbent = finite(incumbent)
        bound = finite(bound)
        _, last_incumbent, last_bound = self.points[-1] if self.points else (0.0, None, None)
        is_bound_due = bound != last_bound and elapsed >= self._next_bound_due
        if incumbent != last_incumbent or is_bound_due:
            self.points.append((round(elapsed, 5), incumbent, bound))
            self._next_bound_due = 1.1 * elapsed + 0.005
