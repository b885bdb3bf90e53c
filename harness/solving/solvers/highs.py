"""HiGHS. It solves LP, MILP and convex QP, and has no deterministic clock, so no ticks."""

import re
import tempfile
from functools import cache
from pathlib import Path
from typing import Any, ClassVar

import highspy

from harness.job import Model
from harness.solving.models.dialects import with_lazy_rows_as_ordinary
from harness.solving.solvers import interface
from harness.solving.solvers.interface import (
    ForeignModel,
    Outcome,
    Solver,
    SolverError,
    Termination,
    as_type,
    bad_value,
    no_such_parameter,
)
from harness.solving.trace import Trace, finite
from trackbench.records import Value
from trackbench.solver_paths import solver_path

_TERMINATIONS: dict[str, Termination] = {
    "kOptimal": "gap_reached",
    "kInfeasible": "infeasible",
    "kUnbounded": "unbounded",
    "kUnboundedOrInfeasible": "infeasible_or_unbounded",
    "kTimeLimit": "time_limit",
    "kObjectiveBound": "other_limit",
    "kObjectiveTarget": "other_limit",
    "kIterationLimit": "other_limit",
    "kSolutionLimit": "other_limit",
    "kUnknown": "other_limit",  # Numerical trouble.
    "kInterrupt": "killed",
    "kHighsInterrupt": "killed",
    "kMemoryLimit": "killed",
}
_OPTION_IN_A_FILE = re.compile(r"^# \[(type: .*)\]\n(\w+) =", re.M)


def _quiet_highs() -> Any:
    highs = highspy.Highs()  # type: ignore[no-untyped-call]
    highs.setOptionValue("log_to_console", False)
    return highs


@cache
def _allowed_values() -> dict[str, str]:
    """By option. HiGHS gives its type and range only as a comment in an options file."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "all.set")
        with solver_path(path) as spelled:
            _quiet_highs().writeOptions(spelled)
        text = path.read_text("utf-8", errors="replace")
    return {
        name: re.sub(r"advanced: \w+, ", "", allowed)
        for allowed, name in _OPTION_IN_A_FILE.findall(text)
    }


class Adapter(Solver):
    limit_names: ClassVar = {"time": "time_limit", "gap": "mip_rel_gap", "threads": "threads"}
    seed_name = "random_seed"
    parameter_suffix = ".txt"
    always: ClassVar = {"mip_abs_gap": 0.0}
    cannot_take = (
        *interface.ONLY_IN_CPLEX,
        interface.INDICATORS,
        interface.ORDERED_SETS,
        interface.QUADRATIC_ROWS,
        interface.INTEGER_QUADRATIC,
        interface.NOT_CONVEX,
    )

    @staticmethod
    def version() -> str:
        return str(_quiet_highs().version())

    @staticmethod
    def parameter(name: str, value: Value) -> tuple[str, Value, Value]:
        highs = highspy.Highs()  # type: ignore[no-untyped-call]
        status, default = highs.getOptionValue(name) if name in _allowed_values() else (None, "")
        if status != highspy.HighsStatus.kOk:
            raise no_such_parameter("HiGHS", name, {own: own for own in _allowed_values()})
        allowed = _allowed_values()[name]
        value = as_type(type(default), name, value, allowed)
        try:
            is_taken = _quiet_highs().setOptionValue(name, value) == highspy.HighsStatus.kOk
        except TypeError:  # A whole number is too large.
            is_taken = False
        if not is_taken:
            raise bad_value(name, value, allowed)
        return name, value, default

    @staticmethod
    def parameter_file(parameters: dict[str, Value]) -> str:
        lines = []
        for name, value in parameters.items():
            spelled = str(value).lower() if isinstance(value, bool) else value
            lines.append(f"{name} = {spelled}\n")
        return "".join(lines)

    def __init__(self) -> None:
        self._highs = _quiet_highs()
        self._foreign: ForeignModel | None = None
        self._log = Path(tempfile.gettempdir(), "highs.log")
        self._log.write_text("")
        with solver_path(self._log) as spelled:
            self._highs.setOptionValue("log_file", spelled)

    def state_foreign(self, model: ForeignModel) -> None:
        self._foreign = model

    def load(self, path: Path, model: Model, parameters: dict[str, Value], trace: Trace) -> None:
        highs = self._highs
        # Without this, a process keeps the number of threads that it began with.
        highs.resetGlobalScheduler(True)
        for name, value in parameters.items():
            highs.setOptionValue(name, value)
        self._read(path)
        kinds = highs.getLp().integrality_
        self._has_tree = any(kind != highspy.HighsVarType.kContinuous for kind in kinds)
        if highspy.HighsVarType.kSemiContinuous in kinds:
            self._restore_semi_integers()

        def observe(event: Any) -> None:
            trace.observe(event.data_out.mip_primal_bound, event.data_out.mip_dual_bound)

        highs.cbMipInterrupt.subscribe(observe)
        highs.cbMipImprovingSolution.subscribe(observe)

    def _read(self, path: Path) -> None:
        """HiGHS has no lazy rows, so it gets them as ordinary ones."""
        with path.open("rb") as file:
            has_lazy_rows = any(line.startswith((b"LAZYCONS", b"USERCUTS")) for line in file)
        if has_lazy_rows:
            ordinary = self._log.with_name("ordinary.mps")
            ordinary.write_bytes(with_lazy_rows_as_ordinary(path.read_bytes()))
            path = ordinary
        with solver_path(path) as spelled:
            if self._highs.readModel(spelled) == highspy.HighsStatus.kError:
                raise SolverError(f"HiGHS cannot read the model. {self._last_error()}")

    def _restore_semi_integers(self) -> None:
        """HiGHS reads CPLEX's spelling of them as semi-continuous."""
        if self._foreign is None:
            return
        for number, kind in enumerate(self._foreign.describe().kinds):
            if kind == "N":
                _, column = self._highs.getColByName(f"c{number}")
                self._highs.changeColIntegrality(column, highspy.HighsVarType.kSemiInteger)

    def _last_error(self) -> str:
        errors = re.findall(r"ERROR: +(.*)", self._log.read_text("utf-8", errors="replace"))
        return errors[-1] if errors else ""

    def solve(self) -> None:
        self._highs.run()

    def outcome(self) -> Outcome:
        highs = self._highs
        status = highs.getModelStatus()
        termination = _TERMINATIONS.get(status.name, "error")
        info = highs.getInfo()
        objective = None
        solution = {}
        if info.primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible:
            objective = info.objective_function_value
            values = highs.getSolution().col_value
            solution = dict(zip(highs.getLp().col_names_, values, strict=True))
        bound = finite(info.mip_dual_bound) if self._has_tree and termination != "error" else None
        if termination == "gap_reached" and not self._has_tree:
            termination = "optimal"
            bound = objective
        words = highs.modelStatusToString(status)
        _, sense = highs.getObjectiveSense()
        return Outcome(
            termination,
            f"{words}. {self._last_error()}".rstrip(". ") if termination == "error" else words,
            objective,
            bound,
            maximise=sense == highspy.ObjSense.kMaximize,
            nodes=max(info.mip_node_count, 0),
            solution=solution,
        )

    def close(self) -> str:
        self._highs.setOptionValue("log_file", "")
        self._highs.clear()
        return self._log.read_text("utf-8", errors="replace")
