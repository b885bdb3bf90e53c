"""Gurobi (extra `gurobi`). A work unit is counted as 1,000 ticks, but is not CPLEX's measure."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any, ClassVar

import gurobipy
from gurobipy import GRB

from harness.job import Model
from harness.solving.solvers.interface import (
    Outcome,
    Size,
    Solver,
    SolverError,
    Termination,
    as_type,
    bad_value,
    no_such_parameter,
)
from harness.solving.trace import Trace, finite
from trackbench.errors import InputError
from trackbench.records import Value
from trackbench.solver_paths import solver_path

# What the licence in the pip package solves.
_FREE_SIZE = 2000
_FREE_QUADRATIC_COLUMNS = 200

_TERMINATIONS: dict[int, Termination] = {
    GRB.OPTIMAL: "gap_reached",
    GRB.INFEASIBLE: "infeasible",
    GRB.UNBOUNDED: "unbounded",
    GRB.INF_OR_UNBD: "infeasible_or_unbounded",
    GRB.TIME_LIMIT: "time_limit",
    GRB.WORK_LIMIT: "tick_limit",
    GRB.INTERRUPTED: "killed",
    GRB.MEM_LIMIT: "killed",
    GRB.CUTOFF: "other_limit",
    GRB.ITERATION_LIMIT: "other_limit",
    GRB.NODE_LIMIT: "other_limit",
    GRB.SOLUTION_LIMIT: "other_limit",
    GRB.USER_OBJ_LIMIT: "other_limit",
    GRB.SUBOPTIMAL: "other_limit",
    GRB.NUMERIC: "other_limit",
    18: "other_limit",  # Locally optimal, and
    19: "other_limit",  # locally infeasible, which older versions lack.
    GRB.LOADED: "error",
    GRB.INPROGRESS: "error",
}


@contextmanager
def _plain_errors() -> Iterator[None]:
    try:
        yield
    except gurobipy.GurobiError as error:
        raise SolverError(f"Gurobi error {error.errno}: {error}") from None


@cache
def _environment() -> Any:
    try:
        return gurobipy.Env(params={"OutputFlag": 0})
    except gurobipy.GurobiError as error:
        raise InputError(f"Gurobi cannot start: {error}") from None


class Adapter(Solver):
    limit_names: ClassVar = {
        "time": "TimeLimit",
        "ticks": "WorkLimit",
        "gap": "MIPGap",
        "threads": "Threads",
    }
    seed_name = "Seed"
    always: ClassVar = {"MIPGapAbs": 0.0}
    for_tracking: ClassVar = {"IntFeasTol": 1e-7}
    ticks_per_unit = 1000.0

    @staticmethod
    def version() -> str:
        return ".".join(map(str, gurobipy.gurobi.version()))

    @staticmethod
    def parameter(name: str, value: Value) -> tuple[str, Value, Value]:
        known = {own.lower(): own for own in dir(GRB.Param) if not own.startswith("_")}
        if name.lower() not in known:
            raise no_such_parameter("Gurobi", name, known)
        with gurobipy.Model(env=_environment()) as model:
            name, kind, _, least, most, default = model.getParamInfo(known[name.lower()])
        numbers = "whole numbers" if kind is int else "numbers"
        allowed = "text" if kind is str else f"{numbers} from {least:g} to {most:g}"
        value = as_type(kind, name, value, allowed)
        if kind is not str and not least <= value <= most:
            raise bad_value(name, value, allowed)
        return name, value, default

    @staticmethod
    def parameter_file(parameters: dict[str, Value]) -> str:
        return "".join(f"{name} {value}\n" for name, value in parameters.items())

    @staticmethod
    def size_limit(size: Size) -> str | None:
        if size.columns <= _FREE_QUADRATIC_COLUMNS and size.rows <= _FREE_SIZE:
            return None
        with gurobipy.Model(env=_environment()) as probe:
            x = probe.addVars(min(size.columns, _FREE_SIZE + 1))
            probe.addConstrs(x[0] >= -row for row in range(min(size.rows, _FREE_SIZE + 1)))
            probe.setObjective(x[0] * x[0] if size.quadratic else x[0])
            try:
                probe.optimize()
            except gurobipy.GurobiError as error:
                if error.errno == GRB.Error.SIZE_LIMIT_EXCEEDED:
                    return (
                        "the licence in Gurobi's pip package solves at most 2,000 of each, and 200 "
                        "columns with quadratic terms. Install a full one with `grbgetkey`"
                    )
        return None

    def __init__(self) -> None:
        self._model: Any = None
        self._log: list[str] = []

    @_plain_errors()
    def load(self, path: Path, model: Model, parameters: dict[str, Value], trace: Trace) -> None:
        self._trace = trace
        with solver_path(path) as spelled:
            self._model = gurobipy.read(spelled, _environment())
        for name, value in {"LogToConsole": 0, "OutputFlag": 1, **parameters}.items():
            self._model.setParam(name, value)
        for row in model.lazy_rows:
            self._model.getConstrByName(row).Lazy = 1
        for column, value in model.start.items():
            self._model.getVarByName(column).Start = value
        self._model.update()

    def _observe(self, model: Any, where: int) -> None:
        if where == GRB.Callback.MESSAGE:
            self._log.append(model.cbGet(GRB.Callback.MSG_STRING))
        elif where == GRB.Callback.MIP:
            read = model.cbGet
            self._trace.observe(read(GRB.Callback.MIP_OBJBST), read(GRB.Callback.MIP_OBJBND))

    @_plain_errors()
    def solve(self) -> None:
        self._model.optimize(self._observe)

    @_plain_errors()
    def outcome(self) -> Outcome:
        model = self._model
        termination = _TERMINATIONS.get(model.Status, "error")
        objective = model.ObjVal if model.SolCount else None
        # A continuous model that is not convex is no MIP to Gurobi, but it has a tree and a gap.
        has_tree = bool(model.IsMIP) or hasattr(model, "MIPGap")
        bound = finite(getattr(model, "ObjBound", None)) if has_tree else None
        if termination == "gap_reached" and not has_tree:
            termination = "optimal"
            bound = objective
        names = (name for name in dir(GRB.Status) if getattr(GRB.Status, name) == model.Status)
        return Outcome(
            termination,
            f"{model.Status} {next(names, '').lower()}",
            objective,
            bound,
            maximise=model.ModelSense == GRB.MAXIMIZE,
            nodes=int(model.NodeCount),
            ticks=model.Work * self.ticks_per_unit,
            is_said_feasible=model.Status not in (GRB.SUBOPTIMAL, GRB.NUMERIC),
            solution={column.VarName: column.X for column in model.getVars() if model.SolCount},
        )

    def close(self) -> str:
        if self._model is not None:
            self._model.dispose()
        return "".join(self._log)
