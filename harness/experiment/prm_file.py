"""CPLEX's parameters as text: a .prm file, or AMPL's string of options.

CPLEX's own reader would reset what a file omits, and not say which defaults it spells out.
"""

import re
from contextlib import suppress

from harness.solving.solvers.cplex_parameters import as_cplex_reads, checked_parameter
from trackbench.errors import InputError
from trackbench.log import log
from trackbench.records import Value
from trackbench.text import listed


def parse_prm(text: str, source: str) -> dict[str, Value]:
    """Every parameter that the file names, by its Python path."""
    parameters: dict[str, Value] = {}
    has_header = False
    for number, line in enumerate(text.split("\n"), start=1):
        line = re.sub(r'("[^"]*")|#.*', lambda match: match[1] or "", line).strip()
        place = f"{source}, line {number}"
        if line.upper().startswith("CPLEX PARAMETER FILE"):
            has_header = True
        elif line:
            for path, value in _line(line, place).items():
                if parameters.get(path, value) != value:
                    log.warning("%s: sets %s again. As in CPLEX, the last holds.", place, path)
                parameters[path] = value
    if not has_header and not parameters:
        raise InputError(f"{source}: is empty.")
    return parameters


def _line(line: str, place: str) -> dict[str, Value]:
    name, *rest = line.split(None, 1)
    if not rest:
        raise InputError(f"{place}: {name} has no value.")
    try:
        path, value, _ = checked_parameter(name, number_or_text(rest[0]))
    except InputError as error:
        if (read := as_cplex_reads(line)) is None:
            raise InputError(f"{place}: {error}") from None
        meaning = listed(f"{path} = {value}" for path, value in read.items()) or "the default"
        log.warning("%s: %r is taken, as CPLEX takes it, for %s.", place, line, meaning)
        return read
    return {path: value}


def parse_options(text: str, source: str) -> dict[str, Value]:
    """`probe=-1 mipgap=0.05`, alone or in AMPL's `option cplex_options '...';`."""
    text = re.sub(r"^\s*(option\s+)?cplex_options\s*=?|['\";]", " ", text)
    words = text.replace("=", " ").replace(",", " ").split()
    if len(words) % 2:
        raise InputError(f"{source}: each option needs one value, as in probe=-1 mipgap=0.05.")
    parameters = {}
    for name, word in zip(words[::2], words[1::2], strict=True):
        try:
            path, value, _ = checked_parameter(name, number_or_text(word))
        except InputError as error:
            raise InputError(f"{source}: {error}") from None
        parameters[path] = value
    return parameters


def number_or_text(word: str) -> Value:
    for kind in (int, float):
        with suppress(ValueError):
            return kind(word)
    return word.strip('"')
