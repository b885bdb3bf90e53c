"""Running a user's function as any solver is run."""

import math
import os
import shutil
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import chdir, contextmanager, redirect_stderr
from dataclasses import replace
from pathlib import Path
from typing import ClassVar

from harness.job import SEED_LIMIT, Code, Model
from harness.solving.functions.answers import Reports, read_answer
from harness.solving.functions.loading import home_for_run, load_function, raised
from harness.solving.functions.referee import Referee
from harness.solving.functions.task import Task, TaskProblem
from harness.solving.solvers.interface import (
    ForeignModel,
    Outcome,
    Solver,
    SolverError,
    as_type,
    bad_value,
)
from harness.solving.trace import Trace
from instances.problem import Problem
from trackbench.records import Value

_KINDS_OF_RESERVED = {"seconds": float, "gap": float, "threads": int, "seed": int}
"""These parameters are the task's own fields, as every solver has some for its limits and seed."""
_MOST_LOG_BYTES = 1_000_000

# An answer counts if it comes within so many times the limit, and so many seconds more.
_GRACE_FACTOR = 1.1
_GRACE_SECONDS = 0.1


class FunctionAdapter(Solver):
    limit_names: ClassVar = {"time": "seconds", "gap": "gap", "threads": "threads"}
    seed_name = "seed"
    parameter_suffix = ".txt"

    @staticmethod
    def version() -> str:
        raise TypeError("A function's version is the digest of its code.")

    @staticmethod
    def parameter(name: str, value: Value) -> tuple[str, Value, Value]:
        """Its defaults are unknown. NaN stands for them, since it equals nothing."""
        if name in _KINDS_OF_RESERVED:
            allowed = "numbers from 0 to 2e9"
            value = as_type(_KINDS_OF_RESERVED[name], name, value, allowed)
            if not 0 <= float(value) <= SEED_LIMIT:
                raise bad_value(name, value, allowed)
        return name, value, math.nan

    @staticmethod
    def parameter_file(parameters: dict[str, Value]) -> str:
        return "".join(f"{name} {value}\n" for name, value in parameters.items())

    def __init__(self, code: Code, results: Path) -> None:
        self._code = code
        self._home = home_for_run(code, results)
        self._log = Path(tempfile.gettempdir(), "function.log")
        self._log.write_text("")
        self._problem: TaskProblem | None = None
        self._names: dict[str, str] = {}
        self._referee: Referee

    def state(self, problem: Problem, scale: float) -> None:
        self._referee = Referee.of_window(problem, scale)
        self._problem = TaskProblem(
            assets=problem.assets.copy(),
            index=problem.index.copy(),
            k=problem.k,
            band=problem.band,
            min_weight=problem.min_weight,
            max_weight=problem.max_weight,
            holdings=None if problem.holdings is None else problem.holdings.copy(),
            turnover=problem.turnover,
            loadings=problem.risk.loadings.copy(),
            specific=problem.risk.specific.copy(),
        )

    def state_foreign(self, model: ForeignModel) -> None:
        self._names = {f"c{number}": name for number, name in enumerate(model.names)}
        self._referee = Referee.of_model(model.describe(), dict(self._names))

    def load(self, path: Path, model: Model, parameters: dict[str, Value], trace: Trace) -> None:
        with _printing_to(self._log):
            self._function = load_function(self._code, self._home)
        self._reports = Reports(trace, self._referee.sense)
        self._seconds_allowed = float(parameters["seconds"])
        own = {name: value for name, value in parameters.items() if name not in _KINDS_OF_RESERVED}
        self._task = Task(
            # It gets a copy, so that it cannot spoil the model for the runs after it.
            path=shutil.copyfile(path, str(self._log.with_name("task.mps"))),
            names=self._names,
            problem=self._problem,
            parameters=own,
            seed=int(parameters.get("seed", 0)),
            seconds=self._seconds_allowed,
            gap=float(parameters["gap"]),
            threads=int(parameters["threads"]),
            report=self._reports.add,
        )

    def solve(self) -> None:
        with _printing_to(self._log), chdir(Path.cwd()):  # It may change the working folder.
            began = time.perf_counter()
            try:
                self._returned = self._function(self._task)
            except SolverError:
                raise
            except BaseException as error:  # It may call sys.exit().
                cause = raised(error, self._home, self._code)
                raise SolverError(f"The function {cause}") from error
            self._seconds = time.perf_counter() - began

    def outcome(self) -> Outcome:
        answer = read_answer(self._returned, self._referee.stocks)
        outcome = self._referee.outcome(answer, self._reports)
        allowed = self._seconds_allowed
        if self._seconds > _GRACE_FACTOR * allowed + _GRACE_SECONDS:
            self._reports.trace.points.clear()
            cause = f"It took {self._seconds:.2f} s of {allowed:g}, so its answer does not count."
            return Outcome(
                "time_limit", "too late", maximise=outcome.maximise, nodes=None, cause=cause
            )
        return replace(outcome, termination="time_limit") if self._seconds >= allowed else outcome

    def close(self) -> str:
        with self._log.open("rb") as log:
            log.seek(max(self._log.stat().st_size - _MOST_LOG_BYTES, 0))
            return log.read().decode(errors="replace")


@contextmanager
def _printing_to(log: Path) -> Iterator[None]:
    """By the descriptor, so that the output of a program that it starts is kept too.

    That of standard error is left alone, since the supervisor reads a crash's last words there.
    """
    before = os.dup(1)
    try:
        with log.open("ab") as file, redirect_stderr(sys.stdout):
            os.dup2(file.fileno(), 1)
            yield
    finally:
        sys.stdout.flush()
        os.dup2(before, 1)
        os.close(before)
