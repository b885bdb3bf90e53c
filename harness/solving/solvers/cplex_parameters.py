"""CPLEX's parameters, by any of their names."""

import io
import tempfile
from difflib import get_close_matches
from functools import cache, reduce
from pathlib import Path
from typing import Any

import cplex

from harness.job import Value
from harness.solving.solvers.interface import as_type, bad_value
from trackbench.errors import InputError, suggestion

AMPL_NAMES = {
    "coeffreduce": "preprocessing.coeffreduce",
    "probe": "mip.strategy.probe",
    "mipemphasis": "emphasis.mip",
    "fpheur": "mip.strategy.fpheur",
    "mipsearch": "mip.strategy.search",
    "rinsheur": "mip.strategy.rinsheur",
}


def quiet_cplex(log: io.StringIO | None = None) -> Any:
    solver = cplex.Cplex()
    for stream in ("results", "log", "warning", "error"):
        getattr(solver, f"set_{stream}_stream")(log)
    return solver


def parameter_at(solver: Any, path: str) -> Any:
    return reduce(getattr, path.split("."), solver.parameters)


@cache
def _catalogue() -> tuple[Any, dict[str, str]]:
    """A CPLEX to try values on, and each parameter's Python path by every lower-case name."""
    solver = quiet_cplex()
    by_id = {p._id: str(p).removeprefix("parameters.") for p, _ in solver.parameters.get_all()}
    paths = dict(AMPL_NAMES)
    for path in by_id.values():
        paths[path] = paths["cpxparam_" + path.replace(".", "_")] = path
    for name, number in vars(cplex._internal._constants).items():
        if name.startswith("CPX_PARAM_") and number in by_id:
            paths[name.lower()] = by_id[number]
    return solver, paths


def checked_parameter(name: str, value: Value) -> tuple[str, Value, Value]:
    solver, paths = _catalogue()
    path = paths.get(name.strip().lower().removeprefix("parameters."))
    if path is None:
        raise InputError(f"CPLEX has no parameter {name!r}. {_nearest(name, paths)}")
    parameter = parameter_at(solver, path)
    allowed = _allowed(parameter)
    if isinstance(value, bool) and (parameter.type() is not int or parameter.max() != 1):
        raise bad_value(path, value, allowed)  # Is false "off" (-1), or "automatic" (0)?
    value = as_type(parameter.type(), path, value, allowed)
    try:
        parameter.set(value)
    except (cplex.exceptions.CplexError, OverflowError, TypeError):
        raise bad_value(path, value, allowed) from None
    finally:
        solver.parameters.reset()
    return path, value, parameter.default()


def _nearest(name: str, paths: dict[str, str]) -> str:
    if name.lower().startswith("cpx"):
        return suggestion(name, [known for known in paths if known.startswith("cpx")])
    # A short name is most often the last part of a path.
    known = {path.rsplit(".", 1)[-1]: path for path in paths.values()}
    known |= {word: word for word in [*paths.values(), *AMPL_NAMES, "solver", "formulation"]}
    return f"Did you mean {known[get_close_matches(name.lower(), known, 1, 0)[0]]!r}?"


def _allowed(parameter: Any) -> str:
    meanings = [line.strip() for line in parameter.help().split("\n")[1:]]
    if parameter.type() is str:
        return "text"
    kind = "whole numbers" if parameter.type() is int else "numbers"
    span = f"{kind} from {parameter.min():g} to {parameter.max():g}"
    return f"{span} ({'; '.join(meanings)})" if meanings else span


def prm_text(parameters: dict[str, Value]) -> str:
    with quiet_cplex() as solver, tempfile.TemporaryDirectory() as folder:
        solver.parameters.reset()
        for name, value in parameters.items():
            try:
                parameter_at(solver, name).set(value)
            except cplex.exceptions.CplexError:
                raise InputError(f"CPLEX refuses {name} together with the others.") from None
        solver.parameters.write_file(str(path := Path(folder, "setting.prm")))
        return path.read_text()
