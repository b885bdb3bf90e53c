"""The solvers. Each is a module with a class `Adapter`, imported when a setting asks for it."""

from importlib import import_module

from harness.solving.solvers.interface import Solver
from trackbench.errors import InputError, suggestion
from trackbench.installation import missing_extra

SOLVERS = (
    "cplex",
    "gurobi",
    "scip",
    "reference",
)


def solver_named(name: str) -> type[Solver]:
    if name not in SOLVERS:
        raise InputError(f"unknown solver {name!r}. {suggestion(name, SOLVERS)}")
    try:
        adapter: type[Solver] = import_module(f"{__name__}.{name}").Adapter
    except ImportError as error:
        raise missing_extra(f"the solver {name!r}", name, error) from None
    return adapter
