"""One run, inside a solving process: load, solve, check and judge."""

import os
import re
import time
import traceback
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import lru_cache
from pathlib import Path

from harness.job import Job, Phase, Setting
from harness.solving.check_model import check_model
from harness.solving.check_portfolio import Check, check_portfolio
from harness.solving.functions.adapter import FunctionAdapter
from harness.solving.judging import judge
from harness.solving.memory import PeakMemory
from harness.solving.models.conversion import as_mps, own_names
from harness.solving.models.run_file import ModelOfRun
from harness.solving.preparation import Preparation, prepare
from harness.solving.solvers import installed_solver
from harness.solving.solvers.interface import (
    ForeignModel,
    Outcome,
    Solver,
    SolverError,
    Termination,
)
from harness.solving.trace import Trace
from instances.market import returns_from_csv
from instances.problem import Problem
from trackbench.arrays import Floats
from trackbench.records import RunResult, TracePoint, Value
from trackbench.solver_names import is_release, without_release

_CUTOFF = re.compile(r"cutoff$", re.IGNORECASE)


def solve_job(
    job: Job, folder: Path, kept: Path, scratch: Path, announce: Callable[[Phase], None]
) -> RunResult | None:
    """Run `job` on the files in `folder`. `announce` is told of each phase as it begins.

    Return None if converting a large model has swollen this process. A fresh one is to solve it.
    """
    run = _Run(job, folder, ModelOfRun(job, folder, kept, scratch), scratch)
    details = ""
    try:
        result = run.carry_out(announce)
    except SolverError as error:
        result = RunResult(status="error", cause=str(error))
        if error.__context__:
            details = "".join(traceback.format_exception(error.__context__))
    except Exception as error:  # Such as an expired licence. It costs this run alone.
        result = RunResult(status="error", cause=f"{type(error).__name__}: {error}")
        details = traceback.format_exc()
    finally:
        log = run.solver.close() if run.solver else ""
    return replace(result, parameters=run.parameters, log=log + details) if result else None


@dataclass
class _Run:
    """It keeps the solver and the parameters, since the record of a failure needs them too."""

    job: Job
    folder: Path
    model: ModelOfRun
    scratch: Path
    solver: Solver | None = None
    parameters: dict[str, Value] = field(default_factory=dict)

    def carry_out(self, announce: Callable[[Phase], None]) -> RunResult | None:
        job = self.job
        setting = job.setting
        tracking = job.instance.tracking
        solver = self.solver = _new_solver(setting, self.folder)
        path = self.folder
        names: list[str] = []
        if solver.reads_files:
            if self.model.prepare() and self.model.is_large:
                return None
            path, names = self.model.file_to_solve()

        announce("loading")
        peak = PeakMemory()
        problem = None
        if tracking:
            problem = Problem.of(*_returns(self.folder / tracking.returns), tracking)
            solver.state(problem, tracking.scale)
        else:
            solver.state_foreign(ForeignModel(names, self.model.description))
        preparation = prepare(job, problem) if problem and solver.reads_files else Preparation()
        limits = preparation.what_is_left(setting.limits)
        self.parameters = solver.effective(setting.parameters, limits, job.seed, bool(tracking))
        if preparation.took_the_limit:
            ticks = 0.0 if "ticks" in solver.limit_names else None
            stopped = Outcome("time_limit", "stopped while preparing", ticks=ticks)
            result = self._judged(stopped, problem, preparation, Trace(), seconds=0.0)
            return replace(result, cpu_time=0.0, peak_memory=peak.so_far())
        trace = Trace()
        solver.load(path, job.model, self.parameters, trace)

        announce("solving")
        cpu_before = _cpu_seconds()
        began = time.perf_counter()
        trace.start()
        solver.solve()
        seconds = time.perf_counter() - began
        cpu_time = _cpu_seconds() - cpu_before
        memory = peak.so_far()

        announce("checking")
        outcome = _settled(job, solver.outcome(), path, self.parameters, self.scratch)
        if names:
            outcome = replace(outcome, solution=own_names(outcome.solution, names))
        result = self._judged(outcome, problem, preparation, trace, seconds)
        return replace(result, cpu_time=cpu_time, peak_memory=memory)

    def _judged(
        self,
        outcome: Outcome,
        problem: Problem | None,
        preparation: Preparation,
        trace: Trace,
        seconds: float,
    ) -> RunResult:
        tracking = self.job.instance.tracking
        scale = tracking.scale if tracking else 1.0
        if problem:
            outcome = preparation.kept_in(outcome, problem, scale)
        check = _check(outcome, problem, self.model)
        result = judge(self.job, outcome, check, seconds, preparation.seconds)
        return replace(result, trace=_in_paper_units(trace, result, scale))


def _new_solver(setting: Setting, folder: Path) -> Solver:
    """For a release, the supervisor has put its folder first on this process's search path."""
    if setting.code:
        return FunctionAdapter(setting.code, folder)
    adapter = installed_solver(without_release(setting.solver))
    if is_release(setting.solver) and adapter.version() != setting.solver_version:
        raise SolverError(
            f"{setting.solver} was {setting.solver_version}, and is now {adapter.version()}."
        )
    return adapter()


def _cpu_seconds() -> float:
    """They include those of any program that a user's function has run."""
    times = os.times()
    return time.process_time() + times.children_user + times.children_system


def _check(outcome: Outcome, problem: Problem | None, model: ModelOfRun) -> Check | None:
    """None if there is no point, or only one that both the solver and the check reject."""
    if outcome.objective is None:
        return None
    if problem:
        check = check_portfolio(problem, outcome.solution)
    else:
        check = check_model(model.description(), outcome.solution)
    return check if outcome.is_said_feasible or not check.faults else None


@lru_cache(maxsize=4)
def _returns(path: Path) -> tuple[Floats, Floats]:
    return returns_from_csv(path.read_bytes())


def _settled(
    job: Job, outcome: Outcome, path: Path, parameters: dict[str, Value], scratch: Path
) -> Outcome:
    """Is there any feasible point? A ray does not say so, and a cutoff may have hidden them all."""
    plain = {name: value for name, value in parameters.items() if not _CUTOFF.search(name)}
    has_cutoff = len(plain) < len(parameters)
    may_be_cut_off = has_cutoff and outcome.termination == "infeasible"
    if "unbounded" not in outcome.termination and not may_be_cut_off:
        return outcome
    is_given = job.instance.tracking is None
    mps, _ = as_mps(path, scratch, rename=is_given, without_objective=True)
    target = scratch / "feasibility.mps"
    target.write_bytes(mps)
    solver = installed_solver(without_release(job.setting.solver))()
    try:
        solver.load(target, job.model, plain, Trace())
        solver.solve()
        second = solver.outcome()
    finally:
        solver.close()
    is_feasible = second.objective is not None and second.is_said_feasible
    termination: Termination = "other_limit"
    if "infeasible" in second.termination:
        termination = "infeasible"
    elif is_feasible and (outcome.termination == "unbounded" or not has_cutoff):
        termination = "unbounded"
    return replace(outcome, termination=termination, objective=None, bound=None)


def _in_paper_units(trace: Trace, result: RunResult, scale: float) -> list[TracePoint]:
    def unscaled(value: float | None) -> float | None:
        return None if value is None else float(f"{value / scale:.8g}")

    end = result.time or 0.0
    points = [(at, unscaled(best), unscaled(bound)) for at, best, bound in trace.points if at < end]
    return [*points, (end, result.objective, result.bound)]
