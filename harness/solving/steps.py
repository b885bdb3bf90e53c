"""One run, inside a solving process: load, solve, check and judge."""

import time
from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache
from pathlib import Path

import psutil

from harness.job import Job, Limits, Value
from harness.solving.check_model import check_model
from harness.solving.check_portfolio import Check, check_portfolio
from harness.solving.judging import judge
from harness.solving.model_files import as_mps, model_format
from harness.solving.reordering import ColumnLayout
from harness.solving.solvers import solver_named
from harness.solving.solvers.interface import Outcome, SolverError
from harness.solving.trace import Trace
from instances.market import returns_from_csv
from instances.model.formulations import preparer
from instances.problem import Problem
from trackbench.arrays import Floats
from trackbench.hashing import sha256
from trackbench.records import RunResult, TracePoint

# Converting and scanning a model matter only beside a short solve, so small ones are remembered.
_SMALL_BYTES, _MOST_REMEMBERED = 2_000_000, 200

_preparation_times: dict[tuple[str, str], float] = {}
_layouts: dict[str, ColumnLayout] = {}


def solve_job(job: Job, folder: Path, scratch: Path, announce: Callable[[str], None]) -> RunResult:
    """Run `job` on the files in `folder`. `announce` is told of each phase as it begins."""
    setting, tracking = job.setting, job.instance.tracking
    solver = solver_named(setting.solver)()
    parameters: dict[str, Value] = {}
    try:
        problem = Problem.of(*_returns(folder / tracking.returns), tracking) if tracking else None
        prepare_time = _preparation_time(job, problem) if solver.reads_files else 0.0
        limits = _what_is_left(setting.limits, prepare_time)
        parameters = solver.effective(setting.parameters, limits, job.seed, bool(tracking))
        path = _file_to_solve(job, folder, scratch) if solver.reads_files else folder
        if problem and tracking:
            solver.state(problem, tracking.scale)
        solver.load(path, job.model, parameters, trace := Trace())

        announce("solving")
        cpu, wall = time.process_time(), time.perf_counter()
        trace.start()
        solver.solve()
        seconds, cpu_time = time.perf_counter() - wall, time.process_time() - cpu
        memory = psutil.Process().memory_info().rss
        announce("checking")

        outcome = solver.outcome()
        if outcome.termination == "infeasible_or_unbounded":
            outcome = _settle_infeasible_or_unbounded(job, outcome, path, parameters, scratch)
        check = _check(outcome, problem, folder / job.model.file, scratch)
        result = replace(
            judged := judge(job, outcome, check, seconds, prepare_time),
            cpu_time=cpu_time,
            peak_memory=memory,
            trace=_in_paper_units(trace, judged, tracking.scale if tracking else 1.0),
        )
    except SolverError as error:
        result = RunResult(status="error", cause=str(error))
    finally:
        log = solver.close()
    return replace(result, parameters=parameters, log=log)


def _what_is_left(limits: Limits, prepare_time: float) -> Limits:
    if not limits.time or not prepare_time:
        return limits
    return replace(limits, time=max(limits.time - prepare_time, 0.001))


def _check(outcome: Outcome, problem: Problem | None, path: Path, scratch: Path) -> Check | None:
    if outcome.objective is None or outcome.termination in ("unbounded", "killed"):
        return None
    if problem:
        return check_portfolio(problem, outcome.solution)
    return check_model(path, outcome.solution, scratch)


@lru_cache(maxsize=4)
def _returns(path: Path) -> tuple[Floats, Floats]:
    return returns_from_csv(path.read_bytes())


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
    mps = data if is_our_mps else _converted(path, job.model.sha256, scratch)
    if job.seed is not None:
        layout = _layouts.get(job.model.sha256) or ColumnLayout.of(mps)
        if len(mps) < _SMALL_BYTES and len(_layouts) < _MOST_REMEMBERED:
            _layouts[job.model.sha256] = layout
        mps = layout.shuffled(mps, job.seed)
    # Overwriting would make some file systems flush the old file to the disk first.
    (target := scratch / "model.mps").unlink(missing_ok=True)
    target.write_bytes(mps)
    return target


def _converted(path: Path, digest: str, scratch: Path) -> bytes:
    if (kept := scratch / f"{digest}.mps").exists():
        return kept.read_bytes()
    mps = as_mps(path, scratch)
    if len(mps) < _SMALL_BYTES and len(list(scratch.iterdir())) < _MOST_REMEMBERED:
        kept.write_bytes(mps)
    return mps


def _settle_infeasible_or_unbounded(
    job: Job, outcome: Outcome, path: Path, parameters: dict[str, Value], scratch: Path
) -> Outcome:
    """Presolve often cannot tell which. With no objective, only infeasibility is left."""
    target = scratch / "feasibility.mps"
    target.write_bytes(as_mps(path, scratch, without_objective=True))
    solver = solver_named(job.setting.solver)()
    try:
        solver.load(target, job.model, parameters, Trace())
        solver.solve()
        second = solver.outcome()
    finally:
        solver.close()
    if second.objective is not None:
        return replace(outcome, termination="unbounded")
    return replace(
        outcome, termination="infeasible" if "infeasible" in second.termination else "error"
    )


def _in_paper_units(trace: Trace, result: RunResult, scale: float) -> list[TracePoint]:
    def unscaled(value: float | None) -> float | None:
        return None if value is None else float(f"{value / scale:.8g}")

    end = result.time or 0.0
    points = [(at, unscaled(best), unscaled(bound)) for at, best, bound in trace.points if at < end]
    return [*points, (end, result.objective, result.bound)]
