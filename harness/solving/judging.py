"""A run's status: the harness's own finding, of which the solver's word is only one part."""

from harness.job import Job
from harness.solving.check_portfolio import Check
from harness.solving.solvers.interface import Outcome
from harness.solving.trace import relative_gap
from trackbench.records import (
    EPIGRAPH_GAP_SLACK,
    FAILED_CHECK,
    FINISHED,
    GAP_SLACK,
    OVERDUE,
    RunResult,
    Status,
)

_ROW_TOLERANCE = 1e-6
"""By this much, an epigraph variable may even be better than the solution."""
_EPIGRAPH_ZERO = 1e-7


def judge(
    job: Job, outcome: Outcome, check: Check | None, seconds: float, prepare_time: float = 0.0
) -> RunResult:
    scale = job.instance.tracking.scale if job.instance.tracking else 1.0
    objective, faults = _checked_objective(outcome, check, scale)
    faults = [*faults, *outcome.faults]
    bound = None
    if outcome.bound is not None and "infeasible" not in outcome.termination:
        bound = outcome.bound / scale
    gap = relative_gap(objective, bound)
    if check and bound is not None:
        size = max(abs(objective or 0.0), abs(bound))
        if size <= _zero(job, outcome, check):
            gap = 0.0  # At an optimum of zero, the ratio would be one of rounding errors.

    limits = job.setting.limits
    met_target = check is not None and _meets_target(outcome, gap, limits.gap)
    status, cause = _status(outcome, faults, met_target, prepare_time + seconds, limits.time)
    solution = {name: value for name, value in outcome.solution.items() if value} if check else {}
    return RunResult(
        status=status,
        cause=cause,
        solver_status=outcome.solver_status,
        time=seconds,
        prepare_time=prepare_time,
        ticks=outcome.ticks,
        nodes=outcome.nodes,
        objective=objective,
        bound=bound,
        gap=gap,
        maximise=outcome.maximise,
        verified=check is not None and not faults,
        tolerance=check.tolerance if check else None,
        solution=solution,
    )


def _status(
    outcome: Outcome, faults: list[str], met_target: bool, seconds: float, time_limit: float | None
) -> tuple[Status, str | None]:
    """Return the status, and its cause where it is not what the solver said."""
    said = outcome.termination
    if faults:
        return "error", f"{FAILED_CHECK}: {'; '.join(faults)}."
    if said == "killed" or said == "error":
        return said, f"The solver stopped with status {outcome.solver_status}."
    if (met_target or said in FINISHED) and time_limit and seconds > time_limit:
        return "time_limit", OVERDUE
    if met_target:
        return "solved", None
    match said:
        case "optimal" | "gap_reached" | "other_limit" | "infeasible_or_unbounded":
            usual = f"Stopped short of the target gap: {outcome.solver_status}."
            return "other_limit", outcome.cause or usual
        case "time_limit" if time_limit and seconds < 0.9 * time_limit - 1:
            return "killed", "The solver's clock jumped. Did the machine sleep?"
        case _:
            return said, outcome.cause


def _zero(job: Job, outcome: Outcome, check: Check) -> float:
    """The size of objective that is only rounding. Other models than ours have no known scale."""
    if outcome.objective_may_be_slack and job.instance.tracking is None:
        return max(check.tolerance, _EPIGRAPH_ZERO)
    return check.tolerance


def _meets_target(outcome: Outcome, gap: float | None, target: float) -> bool:
    """The word "optimal" is not enough: the checked objective and the bound must bear it out."""
    slack = EPIGRAPH_GAP_SLACK if outcome.objective_may_be_slack else GAP_SLACK
    return gap is not None and gap <= target + slack


def _checked_objective(
    outcome: Outcome, check: Check | None, scale: float
) -> tuple[float | None, list[str]]:
    if check is None or outcome.objective is None:
        return None, []
    objective = outcome.objective / scale
    worse_by = check.objective - objective if outcome.maximise else objective - check.objective
    if outcome.objective_may_be_slack and worse_by > -_ROW_TOLERANCE / scale:
        objective = check.objective
    if abs(objective - check.objective) <= check.tolerance:
        return objective, check.faults
    fault = f"its objective is {check.objective:.9g}, not {objective:.9g}"
    return objective, [*check.faults, fault]
