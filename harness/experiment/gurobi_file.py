"""Gurobi's parameters as text: a .prm file, with a name and a value on each line."""

from harness.experiment.prm_file import number_or_text
from harness.solving.contestants import solver_named
from trackbench.errors import InputError
from trackbench.log import log
from trackbench.records import Value

_DUMP = "GURO_PAR_DUMP"
"""It stands in the files that it makes Gurobi write, though Gurobi does not list it."""


def _lines(text: str) -> list[tuple[int, str]]:
    lines = (
        (number, line.partition("#")[0].strip()) for number, line in enumerate(text.split("\n"), 1)
    )
    return [(number, line) for number, line in lines if line]


def is_gurobis(text: str) -> bool:
    """CPLEX's files have the same suffix. They begin with its name, or with a CPX parameter."""
    lines = _lines(text)
    return bool(lines) and not lines[0][1].upper().startswith(("CPLEX", "CPX"))


def parse_gurobi(text: str, source: str) -> dict[str, Value]:
    """Every parameter that the file names. As in Gurobi, the last value holds."""
    parameters: dict[str, Value] = {}
    for number, line in _lines(text):
        place = f"{source}, line {number}"
        name, *rest = line.split(None, 1)
        if name.upper() == _DUMP:
            log.warning("%s: %s only makes Gurobi write files, and is left out.", place, name)
            continue
        try:
            if not rest:
                raise InputError(f"{name} has no value.")
            name, value, _ = solver_named("gurobi").parameter(name, number_or_text(rest[0]))
        except InputError as error:
            why = "" if parameters else " It is read as Gurobi's, since it lacks CPLEX's header."
            raise InputError(f"{place}: {error}{why}") from None
        parameters[name] = value
    return parameters
