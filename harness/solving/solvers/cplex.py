"""IBM CPLEX."""

import codecs
import io
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from time import perf_counter
from typing import Any, ClassVar

import cplex

from harness.job import Model
from harness.solving.solvers.cplex_parameters import (
    checked_parameter,
    parameter_at,
    prm_text,
    quiet_cplex,
)
from harness.solving.solvers.interface import (
    SEVERAL_OBJECTIVES,
    Outcome,
    Size,
    Solver,
    SolverError,
    Termination,
)
from harness.solving.trace import Trace, finite
from trackbench.records import Value
from trackbench.solver_paths import solver_path

COMMUNITY_LIMIT = 1000
_SIZE_LIMIT_ERROR = 1016
_FIRST_MIP_STATUS = 101

# Every documented status. Those of feasopt, the conflict refiner and several objectives are of
# calls that the harness never makes.
_STATUSES: dict[Termination, tuple[int, ...]] = {
    "optimal": (1, 101, 129),
    "gap_reached": (102, 130),
    "infeasible": (3, 103),
    "unbounded": (2, 118, 133),
    "infeasible_or_unbounded": (4, 119),
    "time_limit": (11, 107, 108),
    "tick_limit": (25, 131, 132),
    # Its own limits, numerical trouble, and local optima.
    "other_limit": (5, 6, 10, 12, *range(20, 25), 40, 41, 104, 105, 106, 111, 112, 115, 127, 128),
    # CPLEX swallows SIGINT and returns as if it had reached a limit.
    "killed": (13, 113, 114, 116, 117),
    "error": (0, 109, 110, *range(14, 20), *range(30, 40), *range(120, 127), *range(301, 307)),
}
_TERMINATIONS = {code: termination for termination, codes in _STATUSES.items() for code in codes}


class AmbiguousFileError(SolverError):
    """Another reader might accept the file, but only by a guess."""


@contextmanager
def plain_errors() -> Iterator[None]:
    """CPLEX's own exceptions cannot be pickled, and print as tuples."""
    try:
        yield
    except cplex.exceptions.CplexError as error:
        raise SolverError(" ".join(str(error.args[0]).split())) from None


def read_model(solver: Any, path: Path) -> None:
    """Names are UTF-8 if they can be, and otherwise CPLEX's own Latin-1."""
    if _is_utf8_beyond_ascii(path):
        solver.parameters.read.fileencoding.set("UTF-8")
    try:
        with solver_path(path) as spelled:
            solver.read(spelled)
    except cplex.exceptions.CplexError as error:
        if "Duplicate entry" not in str(error) or b"QUADOBJ" not in path.read_bytes():
            raise
        raise AmbiguousFileError(
            "QUADOBJ takes one triangle of the matrix, and this has an entry twice. If it holds "
            "the whole matrix, head it QMATRIX."
        ) from None


def _is_utf8_beyond_ascii(path: Path) -> bool:
    """In pieces, so that the file adds nothing to the solver's memory."""
    decoder = codecs.getincrementaldecoder("utf-8")()
    is_ascii = True
    with path.open("rb") as file:
        while piece := file.read(1 << 16):
            is_ascii = is_ascii and piece.isascii()
            try:
                if not is_ascii:
                    decoder.decode(piece)
            except UnicodeDecodeError:
                return False
    return not is_ascii


class _Progress(cplex.callbacks.MIPInfoCallback):  # type: ignore[misc]
    """An informational callback, the kind that leaves the search as it is."""

    trace: Trace

    def __call__(self) -> None:
        if perf_counter() >= self.trace.next_look:
            incumbent = self.get_incumbent_objective_value() if self.has_incumbent() else None
            self.trace.observe(incumbent, self.get_best_objective_value())


class Adapter(Solver):
    limit_names: ClassVar = {
        "time": "timelimit",
        "ticks": "dettimelimit",
        "gap": "mip.tolerances.mipgap",
        "threads": "threads",
    }
    seed_name = "randomseed"
    # The default, 1e-6, would end a search on a small objective whatever its relative gap.
    always: ClassVar = {"mip.tolerances.absmipgap": 0.0}
    # At the default, z = 1e-5 counts as zero, and x <= z leaks weight to one asset too many.
    for_tracking: ClassVar = {"mip.tolerances.integrality": 1e-7}

    cannot_take = (SEVERAL_OBJECTIVES,)

    parameter = staticmethod(checked_parameter)
    parameter_file = staticmethod(prm_text)

    @staticmethod
    def version() -> str:
        return str(cplex.__version__)

    @staticmethod
    def size_limit(size: Size) -> str | None:
        if max(size.columns, size.rows) <= COMMUNITY_LIMIT or not _is_community_edition():
            return None
        return (
            f"the CPLEX Community Edition solves at most {COMMUNITY_LIMIT:,} of each. For a full "
            "licence (free to academics), install CPLEX Optimization Studio 22.1.1 or later, "
            "install the cplex package of that very version (`pip install cplex==22.1.1.*` for "
            "22.1.1), and run `docplex config --upgrade STUDIO_FOLDER`"
        )

    def __init__(self) -> None:
        self._log = io.StringIO()
        self._cplex = quiet_cplex(self._log)

    @plain_errors()
    def load(self, path: Path, model: Model, parameters: dict[str, Value], trace: Trace) -> None:
        solver = self._cplex
        read_model(solver, path)
        for name, value in parameters.items():
            parameter_at(solver, name).set(value)
        if model.lazy_rows:
            rows = solver.linear_constraints
            lazy = rows.get_indices(model.lazy_rows)
            parts = rows.get_rows(lazy), rows.get_senses(lazy), rows.get_rhs(lazy)
            rows.delete(lazy)
            rows.advanced.add_lazy_constraints(*parts, model.lazy_rows)
        if model.start:
            start = cplex.SparsePair(list(model.start), list(model.start.values()))
            solver.MIP_starts.add(start, solver.MIP_starts.effort_level.solve_fixed)
        if "MI" in solver.problem_type[solver.get_problem_type()]:
            solver.register_callback(_Progress).trace = trace

    @plain_errors()
    def solve(self) -> None:
        before = self._cplex.get_dettime()
        self._cplex.solve()
        self._ticks = self._cplex.get_dettime() - before

    @plain_errors()
    def outcome(self) -> Outcome:
        solver = self._cplex
        found = solver.solution
        termination = _TERMINATIONS.get(found.get_status(), "error")
        has_solution = found.get_solution_type() != found.type.none
        # A non-convex QP is solved by branching too.
        has_tree = found.get_status() >= _FIRST_MIP_STATUS
        objective = found.get_objective_value() if has_solution else None
        if termination == "killed" and self._met_objective_stop(objective):
            termination = "other_limit"
        bound = objective if termination == "optimal" else None
        if has_tree and "unbounded" not in termination:
            bound = finite(found.MIP.get_best_objective())
        values = found.get_values() if has_solution else []
        return Outcome(
            termination,
            f"{found.get_status()} {found.get_status_string()}",
            objective,
            bound,
            maximise=solver.objective.get_sense() == solver.objective.sense.maximize,
            nodes=found.progress.get_num_nodes_processed() if has_tree else 0,
            ticks=self._ticks,
            solution=dict(zip(solver.variables.get_names(), values, strict=False)),
            is_said_feasible=has_solution and found.is_primal_feasible(),
        )

    def _met_objective_stop(self, objective: float | None) -> bool:
        """CPLEX reports that as "aborted", as it does an interrupt."""
        solver = self._cplex
        limits = solver.parameters.mip.limits
        if objective is None:
            return False
        if solver.objective.get_sense() == solver.objective.sense.maximize:
            return bool(objective >= limits.upperobjstop.get())
        return bool(objective <= limits.lowerobjstop.get())

    def close(self) -> str:
        log = self._log.getvalue()
        self._cplex.end()
        return log


@cache
def _is_community_edition() -> bool:
    with quiet_cplex() as probe:
        probe.variables.add(obj=[1.0] * (COMMUNITY_LIMIT + 1))
        try:
            probe.solve()
        except cplex.exceptions.CplexSolverError as error:
            return bool(error.args[2] == _SIZE_LIMIT_ERROR)
    return False
