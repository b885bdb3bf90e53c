"""CPLEX parameter files. CPLEX's own reader would reset what a file omits, and cut fractions."""

import re
from contextlib import suppress

from harness.job import Value
from harness.solving.solvers.cplex_parameters import checked_parameter
from trackbench.errors import InputError


def parse_prm(text: str, source: str) -> dict[str, Value]:
    """The parameters that differ from CPLEX's defaults, by their Python paths."""
    parameters: dict[str, Value] = {}
    lines: dict[str, int] = {}
    has_header = False
    for number, line in enumerate(text.split("\n"), start=1):
        line = re.sub(r'("[^"]*")|#.*', lambda match: match[1] or "", line).strip()
        if line.upper().startswith("CPLEX PARAMETER FILE"):
            has_header = True
        elif line:
            place = f"{source}, line {number}"
            name, *rest = line.split(None, 1)
            if not has_header and not name.upper().startswith("CPX"):
                raise InputError(
                    f"{place}: this is not a CPLEX parameter file: it has no header, and {name!r} "
                    "is no CPXPARAM_ name. For Gurobi's parameters, write a JSON setting with "
                    '"solver": "gurobi".'
                )
            if not rest:
                raise InputError(f"{place}: {name} has no value.")
            try:
                path, value, default = checked_parameter(name, _value(rest[0]))
            except InputError as error:
                raise InputError(f"{place}: {error}") from None
            if lines.setdefault(path, number) != number:
                raise InputError(f"{place}: {name} was already set on line {lines[path]}.")
            if value != default:
                parameters[path] = value
    if not has_header and not lines:
        raise InputError(f"{source}: is empty.")
    return parameters


def _value(word: str) -> Value:
    for kind in (int, float):
        with suppress(ValueError):
            return kind(word)
    return word.strip('"')
