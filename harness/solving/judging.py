"""A run's status: the harness's own finding, of which the solver's word is only one part."""

from harness.job import Job
from harness.solving.check_portfolio import Check
from harness.solving.solvers.interface import Outcome
from harness.solving.trace import relative_gap
from trackbench.records import EPIGRAPH_GAP_SLACK, FINISHED, GAP_SLACK, OVERDUE, RunResult

_ROW = 1e-6
"""By this much, an epigraph variable may even be better than the solution."""
_EPIGRAPH_ZERO = 1e-7


def judge(
    job: Job, outcome: Outcome, check: Check | None, seconds: float, prepare_time: float = 0.0
) -> RunResult:
    scale = job.instance.tracking.scale if job.instance.tracking else 1.0
    limits, said = job.setting.limits, outcome.termination
    objective, faults = _checked_objective(outcome, check, scale)
    bound = None if outcome.bound is None or "infeasible" in said else outcome.bound / scale
    gap = relative_gap(objective, bound)
    if (
        check
        and bound is not None
        and max(abs(objective or 0.0), abs(bound)) <= _zero(job, outcome, check)
    ):
        gap = 0.0  # At an optimum of zero, the ratio would be one of rounding errors.

    total = prepare_time + seconds
    broke_down = said in ("killed", "error")
    met_target = check and _meets_target(outcome, gap, limits.gap)
    stopped_short = said in ("optimal", "gap_reached", "other_limit")
    stopped_too_soon = said == "time_limit" and limits.time and total < 0.9 * limits.time - 1
    overdue = (met_target or said in FINISHED) and limits.time and total > limits.time
    cases = [
        (faults, "error", f"The solution failed its check: {'; '.join(faults)}."),
        (broke_down, said, f"The solver stopped with status {outcome.solver_status}."),
        (overdue, "time_limit", OVERDUE),
        (met_target, "solved", None),
        (
            stopped_short,
            "other_limit",
            f"Stopped short of the target gap: {outcome.solver_status}.",
        ),
        (stopped_too_soon, "killed", "The solver's clock jumped. Did the machine sleep?"),
        (True, said, None),
    ]
    status, cause = next((status, cause) for holds, status, cause in cases if holds)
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
        verified=bool(check) and not faults,
        tolerance=check.tolerance if check else None,
        solution={name: value for name, value in outcome.solution.items() if value and check},
    )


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
    objective, sense = outcome.objective / scale, -1 if outcome.maximise else 1
    if outcome.objective_may_be_slack and sense * (objective - check.objective) > -_ROW / scale:
        objective = check.objective
    if abs(objective - check.objective) <= check.tolerance:
        return objective, check.faults
    return objective, [
        *check.faults,
        f"its objective is {check.objective:.9g}, not {objective:.9g}",
    ]
