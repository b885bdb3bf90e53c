"""The solvers. Each is a module with a class `Adapter`, imported when a setting asks for it.

Beside this package, `releases` offers other releases of them, and `functions` a user's own.
"""

from importlib import import_module

from harness.solving.solvers.interface import Solver
from trackbench.errors import InputError, suggestion
from trackbench.installation import missing_extra

SOLVERS = (
    "cplex",
    "gurobi",
    "scip",
    "highs",
    "reference",
)


def installed_solver(name: str) -> type[Solver]:
    """Return the adapter of whichever release this process imports."""
    if name not in SOLVERS:
        own = " A function of your own is named as FILE.py:FUNCTION." if "." in name else ""
        raise InputError(f"unknown solver {name!r}. {suggestion(name, SOLVERS)}{own}")
    try:
        adapter: type[Solver] = import_module(f"{__name__}.{name}").Adapter
    except ImportError as error:
        raise missing_extra(f"the solver {name!r}", name, error) from None
    return adapter
