"""From the name of a solver, of whatever kind, to its adapter."""

from harness.solving.functions.adapter import FunctionAdapter
from harness.solving.releases.stand_in import stand_in_for
from harness.solving.solvers import installed_solver
from harness.solving.solvers.interface import Solver
from trackbench.solver_names import is_function, is_release


def solver_named(name: str) -> type[Solver]:
    """Return the class that answers for a solver while an experiment is planned.

    A release is installed at this call, if the cache lacks it.
    """
    if is_function(name):
        return FunctionAdapter
    return stand_in_for(name) if is_release(name) else installed_solver(name)
