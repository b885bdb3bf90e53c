"""SCIP's parameters as text: a .set file, with a `name = value` on each line."""

import re

from harness.experiment.prm_file import number_or_text
from harness.solving.contestants import solver_named
from trackbench.errors import InputError
from trackbench.records import Value

_TRUTHS = {"true": True, "false": False}
_LINE = re.compile(r"""([\w/.-]+)\s*=\s*("[^"]*"|[^\s#]+)(\s+fix)?\s*(#.*)?""")


def parse_set(text: str, source: str) -> dict[str, Value]:
    """Every parameter that the file names. As in SCIP, the last value holds."""
    scip = solver_named("scip")
    parameters: dict[str, Value] = {}
    for number, line in enumerate(map(str.strip, text.split("\n")), start=1):
        place = f"{source}, line {number}"
        if not line or line.startswith("#"):
            continue
        if line.startswith("emphasis:"):
            parameters |= _of_emphasis(line, place)
            continue
        if not (found := _LINE.fullmatch(line)):
            raise InputError(f"{place}: must be 'name = value', as in SCIP's settings files.")
        try:
            name, value, _ = scip.parameter(found[1], _value(found[2]))
        except InputError as error:
            raise InputError(f"{place}: {error}") from None
        parameters[name] = value
    if not parameters:
        raise InputError(f"{source}: sets no parameter.")
    return parameters


def _of_emphasis(line: str, place: str) -> dict[str, Value]:
    from harness.solving.solvers.scip import changed_by  # Late: it is an extra.

    if not (changed := changed_by(line)):
        raise InputError(f"{place}: SCIP changes no parameter for {line!r}.")
    return changed


def _value(word: str) -> Value:
    if word.startswith('"'):
        return word.strip('"')
    return _TRUTHS.get(word.lower(), number_or_text(word))
