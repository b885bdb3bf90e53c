"""One run, inside a solving process: load, solve, check and judge."""

import time
from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache
from pathlib import Path

import numpy as np
import psutil

from harness.check_model import check_model
from harness.check_portfolio import Check, check_portfolio
from harness.job import Job, Record, Tracking, Value, failure
from harness.model_files import as_mps, model_format, shuffled
from harness.solvers import solver_named
from harness.solvers.interface import Outcome, SolverError
from harness.trace import Trace, relative_gap
from instances.formulations import preparer
from instances.hashing import sha256
from instances.market import returns_from_csv
from instances.problem import Floats, Problem

_preparation_times: dict[tuple[str, str], float] = {}


def solve_job(job: Job, folder: Path, scratch: Path, announce: Callable[[str], None]) -> Record:
    """Run `job` on the files in `folder`. `announce` is told of each phase as it begins."""
    setting, tracking = job.setting, job.instance.tracking
    solver = solver_named(setting.solver)()
    parameters = solver.effective(setting.parameters, setting.limits, job.seed, bool(tracking))
    record: Record = {"parameters": parameters}
    try:
        problem = _problem(tracking, folder) if tracking else None
        record["prepare_time"] = _preparation_time(job, problem)
        path = _file_to_solve(job, folder, scratch)
        solver.load(path, job.model, parameters, trace := Trace())

        announce("solving")
        cpu, wall = time.process_time(), time.perf_counter()
        trace.start()
        solver.solve()
        record |= {"time": time.perf_counter() - wall, "cpu_time": time.process_time() - cpu}
        record["peak_memory"] = psutil.Process().memory_info().rss
        announce("checking")

        outcome = solver.outcome()
        if outcome.ending == "infeasible_or_unbounded":
            outcome = _settle_infeasible_or_unbounded(job, outcome, path, parameters, scratch)
        check = None
        if outcome.objective is not None and outcome.ending not in ("unbounded", "killed"):
            check = (
                check_portfolio(problem, outcome.solution)
                if problem
                else check_model(folder / job.model.file, outcome.solution, scratch)
            )
        record |= judge(job, outcome, check, record["time"])
        record["trace"] = _in_paper_units(trace, record, tracking.scale if tracking else 1.0)
    except SolverError as error:
        record |= failure("error", str(error))
    finally:
        record["log"] = solver.close()
    return record


def judge(job: Job, outcome: Outcome, check: Check | None, seconds: float) -> Record:
    """The harness's own finding, of which the solver's word is only one part."""
    tracking, limits = job.instance.tracking, job.setting.limits
    scale, sense = tracking.scale if tracking else 1.0, -1 if outcome.maximise else 1
    bound = (
        None if outcome.bound is None or "infeasible" in outcome.ending else outcome.bound / scale
    )
    objective, faults = None, []
    if check and outcome.objective is not None:
        objective, faults = outcome.objective / scale, list(check.faults)
        if outcome.objective_may_be_slack and sense * (objective - check.objective) > 0:
            objective = check.objective
        if not abs(objective - check.objective) <= check.tolerance:
            faults.append(f"its objective is {check.objective:.9g}, not {objective:.9g}")
    gap = relative_gap(objective, bound)
    is_zero = check and max(abs(objective or 0.0), abs(bound or 0.0)) <= check.tolerance
    if is_zero and bound is not None:
        gap = 0.0  # At an optimum of zero, the ratio would be one of rounding errors.
    met_target = outcome.ending == "optimal" or (gap is not None and gap <= limits.gap + 1e-6)

    status, cause = str(outcome.ending), None
    if faults:
        status, cause = "error", f"The solution failed its check: {'; '.join(faults)}."
    elif status in ("killed", "error"):
        cause = f"The solver stopped with status {outcome.solver_status}."
    elif check and met_target:
        status = "solved"
    elif status in ("optimal", "gap_reached", "other_limit"):
        status, cause = "other_limit", f"Stopped short of the target gap: {outcome.solver_status}."
    elif status == "time_limit" and limits.time and seconds < 0.9 * limits.time - 1:
        status, cause = "killed", "The solver's clock jumped. Did the machine sleep?"
    return {
        "status": status,
        "cause": cause,
        "solver_status": outcome.solver_status,
        "ticks": outcome.ticks,
        "nodes": outcome.nodes,
        "objective": objective,
        "bound": bound,
        "gap": gap,
        "maximise": outcome.maximise,
        "verified": bool(check) and not faults,
        "tolerance": check.tolerance if check else None,
        "solution": {name: value for name, value in outcome.solution.items() if value and check},
    }


@lru_cache(maxsize=4)
def _returns(path: Path) -> tuple[Floats, Floats]:
    return returns_from_csv(path.read_bytes())


def _problem(tracking: Tracking, folder: Path) -> Problem:
    index, assets = _returns(folder / tracking.returns)
    first = tracking.window * tracking.step
    days = slice(first, first + tracking.in_sample)
    return Problem(
        np.ascontiguousarray(assets[days][:, tracking.positions]),
        index[days],
        tracking.k,
        tracking.band,
        tracking.min_weight,
        tracking.max_weight,
    )


def _preparation_time(job: Job, problem: Problem | None) -> float:
    """The file may come from elsewhere, so its preparation is repeated and timed on this core."""
    if problem is None or not job.model.prepared:
        return 0.0
    key = job.instance.content, job.setting.formulation
    if key not in _preparation_times:
        prepare = preparer(job.setting.formulation)
        began = time.perf_counter()
        prepare(problem)
        _preparation_times[key] = time.perf_counter() - began
    return _preparation_times[key]


def _file_to_solve(job: Job, folder: Path, scratch: Path) -> Path:
    path = folder / job.model.file
    data = path.read_bytes()
    if sha256(data) != job.model.sha256:
        raise SolverError(f"{job.model.file} has changed since the experiment began.")
    is_our_mps = job.instance.tracking is not None and model_format(path) == "mps"
    if job.seed is None and (job.setting.solver == "cplex" or is_our_mps):
        return path
    mps = data if is_our_mps else as_mps(path, scratch)
    (target := scratch / "model.mps").write_bytes(
        mps if job.seed is None else shuffled(mps, job.seed)
    )
    return target


def _settle_infeasible_or_unbounded(
    job: Job, outcome: Outcome, path: Path, parameters: dict[str, Value], scratch: Path
) -> Outcome:
    """Presolve often cannot tell which. With no objective, only infeasibility is left."""
    (target := scratch / "feasibility.mps").write_bytes(
        as_mps(path, scratch, without_objective=True)
    )
    solver = solver_named(job.setting.solver)()
    try:
        solver.load(target, job.model, parameters, Trace())
        solver.solve()
        second = solver.outcome()
    finally:
        solver.close()
    if second.objective is not None:
        return replace(outcome, ending="unbounded")
    return replace(outcome, ending="infeasible" if "infeasible" in second.ending else "error")


def _in_paper_units(trace: Trace, record: Record, scale: float) -> list[list[float | None]]:
    points = [
        [seconds, *(None if value is None else float(f"{value / scale:.8g}") for value in values)]
        for seconds, *values in trace.points
        if seconds < record["time"]
    ]
    return [*points, [record["time"], record["objective"], record["bound"]]]
