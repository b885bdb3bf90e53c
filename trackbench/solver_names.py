"""The three kinds of name that a setting's "solver" may be.

cplex            a solver that trackbench knows, as it is installed
cplex==22.1.2    one release of it
greedy.py:solve  the user's own function
"""


def is_function(solver: str) -> bool:
    return ":" in solver


def is_release(solver: str) -> bool:
    return "==" in solver and not is_function(solver)


def without_release(solver: str) -> str:
    return solver.partition("==")[0] if is_release(solver) else solver


def needs_trust(solver: str) -> bool:
    """Whether running it runs someone's code, or installs a package."""
    return is_function(solver) or is_release(solver)
