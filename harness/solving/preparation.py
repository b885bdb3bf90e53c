"""A formulation's preparation, as a part of a run.

The model's file may come from elsewhere, so the preparation is repeated and timed on this core.
"""

import math
from dataclasses import dataclass, replace
from time import perf_counter

from harness.job import Job
from harness.solving.solvers.interface import Outcome
from instances.model.formulations import preparer
from instances.problem import Problem
from trackbench.arrays import Floats
from trackbench.limits import Limits

_LEAST_SECONDS_LEFT = 0.001


@dataclass(frozen=True)
class Preparation:
    seconds: float = 0.0
    portfolio: Floats | None = None
    took_the_limit: bool = False

    def what_is_left(self, limits: Limits) -> Limits:
        if not limits.time or not self.seconds:
            return limits
        return replace(limits, time=max(limits.time - self.seconds, _LEAST_SECONDS_LEFT))

    def kept_in(self, outcome: Outcome, problem: Problem, scale: float) -> Outcome:
        """A solver that a limit stopped before it took up its start has that portfolio still."""
        was_stopped = outcome.termination in ("time_limit", "tick_limit")
        if self.portfolio is None or outcome.objective is not None or not was_stopped:
            return outcome
        solution = {f"x{number}": float(x) for number, x in enumerate(self.portfolio, start=1)}
        objective = scale * problem.objective(self.portfolio)
        # The solver has not vouched for it, so it counts only if it passes the check.
        return replace(outcome, objective=objective, solution=solution, is_said_feasible=False)


_prepared: dict[tuple[str, str, float], Preparation] = {}
"""By problem, formulation and limit. Each process prepares a model once."""


def prepare(job: Job, problem: Problem) -> Preparation:
    """It stops at the run's time limit, with what it has."""
    if not job.model.prepared:
        return Preparation()
    limit = job.setting.limits.time or math.inf
    key = job.instance.content, job.setting.formulation, limit
    if key not in _prepared:
        prepare_formulation = preparer(job.setting.formulation)
        began = perf_counter()
        changes = prepare_formulation(problem, began + limit)
        seconds = perf_counter() - began
        _prepared[key] = Preparation(seconds, changes.portfolio, took_the_limit=seconds >= limit)
    return _prepared[key]
