"""SCIP (extra `scip`). It has no deterministic clock, so no ticks, and searches on one thread."""

import re
import shutil
import tempfile
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, ClassVar

import pyscipopt

from harness.job import Model
from harness.solving.solvers.interface import (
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
from trackbench.solver_paths import is_beyond_solvers, solver_path

_TERMINATIONS: dict[str, Termination] = {
    "optimal": "optimal",
    "gaplimit": "gap_reached",
    "infeasible": "infeasible",
    "unbounded": "unbounded",
    "inforunbd": "infeasible_or_unbounded",
    "timelimit": "time_limit",
    "userinterrupt": "killed",
    "terminate": "killed",
    "memlimit": "killed",
    "unknown": "error",
    "nodelimit": "other_limit",
    "totalnodelimit": "other_limit",
    "stallnodelimit": "other_limit",
    "sollimit": "other_limit",
    "bestsollimit": "other_limit",
    "restartlimit": "other_limit",
    "primallimit": "other_limit",
    "duallimit": "other_limit",
}
_EPIGRAPH = "qmatrixvar"
"""The column by which SCIP's MPS reader turns a quadratic objective into a constraint."""


@cache
def _defaults() -> dict[str, Value]:
    return dict(pyscipopt.Model().getParams())


class Adapter(Solver):
    limit_names: ClassVar = {"time": "limits/time", "gap": "limits/gap", "threads": "lp/threads"}
    seed_name = "randomization/randomseedshift"
    parameter_suffix = ".set"
    always: ClassVar = {"misc/catchctrlc": False}

    @staticmethod
    def version() -> str:
        model = pyscipopt.Model()
        return f"{model.getMajorVersion()}.{model.getMinorVersion()}.{model.getTechVersion()}"

    @staticmethod
    def parameter(name: str, value: Value) -> tuple[str, Value, Value]:
        if name not in _defaults():
            raise no_such_parameter("SCIP", name, {own: own for own in _defaults()})
        default = _defaults()[name]
        allowed = _allowed(name)
        value = as_type(type(default), name, value, allowed)
        limits = re.search(r"range: \[(\S+),(\S+)\]", allowed)
        letters = re.search(r"type: char.*range: \{(\w+)\}", allowed)
        is_out_of_range = limits and not float(limits[1]) <= float(value) <= float(limits[2])
        if is_out_of_range or (letters and value not in list(letters[1])):
            raise bad_value(name, value, allowed)
        return name, value, default

    @staticmethod
    def parameter_file(parameters: dict[str, Value]) -> str:
        model = pyscipopt.Model()
        model.setParams(parameters)
        return _settings_file(model, only_changed=True)

    @staticmethod
    def for_use_alone(parameters: dict[str, Value], tracking: bool) -> dict[str, Value]:
        """Where the bound is the smaller, as in tracking. Elsewhere the plain gap is no looser."""
        gap = float(parameters["limits/gap"])
        return parameters | {"limits/gap": gap / (1 - gap) if tracking else gap}

    def __init__(self) -> None:
        self._scip: Any = pyscipopt.Model()
        self._scip.hideOutput()
        self._log = Path(tempfile.gettempdir(), "scip.log")
        self._log.write_text("")
        with solver_path(self._log) as spelled:
            self._scip.setLogfile(spelled)

    def load(self, path: Path, model: Model, parameters: dict[str, Value], trace: Trace) -> None:
        scip = self._scip
        if is_beyond_solvers(path) and path.parent != self._log.parent:
            # PySCIPOpt makes a path absolute, so it needs a short name, which the system disk has.
            path = Path(shutil.copyfile(path, self._log.with_name(f"copy{path.suffix}")))
        try:
            with solver_path(path) as spelled:
                scip.readProblem(spelled)
        except OSError as error:
            raise SolverError(f"SCIP cannot read the model: {error}") from None
        scip.setParams(parameters)
        self._columns = {column.name: column for column in scip.getVars()}
        lazy = set(model.lazy_rows)
        for row in scip.getConss():
            if row.name in lazy:
                scip.setInitial(row, False)
        if model.start:
            start = scip.createPartialSol()
            for name, value in model.start.items():
                scip.setSolVal(start, self._columns[name], value)
            scip.addSol(start)
        target = float(parameters["limits/gap"])

        def observe(scip: Any, _event: Any) -> None:
            found = scip.getNSols() > 0
            incumbent = scip.getSolObjVal(scip.getBestSol()) if found else None
            bound = scip.getDualbound()
            trace.observe(incumbent, bound)
            # SCIP divides by the smaller of incumbent and bound; the harness, by the incumbent.
            by_bound = incumbent is not None and abs(bound) < abs(incumbent) and target < 1
            scip.setParam("limits/gap", target / (1 - target) if by_bound else target)

        events = pyscipopt.SCIP_EVENTTYPE
        new_bound = getattr(events, "DUALBOUNDIMPROVED", events.NODESOLVED)  # SCIP 9 lacks it.
        scip.attachEventHandlerCallback(observe, [events.BESTSOLFOUND, new_bound])

    def solve(self) -> None:
        self._scip.optimizeNogil()

    def outcome(self) -> Outcome:
        scip = self._scip
        best = scip.getBestSol() if scip.getNSols() else None
        solution = {}
        if best is not None:
            solution = {name: best[column] for name, column in self._columns.items()}
        return Outcome(
            _TERMINATIONS.get(scip.getStatus(), "error"),
            scip.getStatus(),
            None if best is None else scip.getSolObjVal(best),
            finite(scip.getDualbound()),
            maximise=scip.getObjectiveSense() == "maximize",
            nodes=scip.getNTotalNodes(),
            objective_may_be_slack=solution.pop(_EPIGRAPH, None) is not None,
            solution=solution,
        )

    def close(self) -> str:
        self._scip.setLogfile(None)
        self._scip.freeProb()
        return self._log.read_text("utf-8", errors="replace")


def changed_by(line: str) -> dict[str, Value]:
    """The parameters that a line of a settings file changes, such as `emphasis:numerics`."""
    model = pyscipopt.Model()
    model.hideOutput()
    with tempfile.TemporaryDirectory() as folder, suppress(Exception):  # It has no narrower one.
        path = Path(folder, "line.set")
        path.write_text(f"{line}\n")
        with solver_path(path) as spelled:
            model.readParams(spelled)
    return {name: value for name, value in model.getParams().items() if value != _defaults()[name]}


def _settings_file(model: Any, *, only_changed: bool) -> str:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "settings.set")
        with solver_path(path) as spelled:
            model.writeParams(spelled, onlychanged=only_changed, verbose=False)
        return path.read_text("utf-8", errors="replace")


@cache
def _allowed(name: str) -> str:
    """SCIP gives a parameter's type and range only as a comment in its settings files."""
    everything = _settings_file(pyscipopt.Model(), only_changed=False)
    found = re.search(rf"# \[(type: .*)\]\n{re.escape(name)} =", everything)
    return re.sub(r"advanced: \w+, ", "", found[1]) if found else type(_defaults()[name]).__name__
