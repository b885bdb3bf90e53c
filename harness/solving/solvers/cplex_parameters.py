"""CPLEX's parameters, by any of their names."""

import io
import tempfile
from functools import cache, reduce
from pathlib import Path
from typing import Any

import cplex

from harness.solving.solvers.ampl_names import AMPL_NAMES, WITHOUT_AN_EQUAL
from harness.solving.solvers.interface import as_type, bad_value, no_such_parameter
from trackbench.errors import InputError
from trackbench.records import Value
from trackbench.solver_paths import solver_path


def quiet_cplex(log: io.StringIO | None = None) -> Any:
    solver = cplex.Cplex()
    for stream in ("results", "log", "warning", "error"):
        getattr(solver, f"set_{stream}_stream")(log)
    return solver


def parameter_at(solver: Any, path: str) -> Any:
    return reduce(getattr, path.split("."), solver.parameters)


def path_of(parameter: object) -> str:
    return str(parameter).removeprefix("parameters.")


@cache
def _catalogue() -> tuple[Any, dict[str, str]]:
    """A CPLEX to try values on, and each parameter's Python path by every lower-case name."""
    solver = quiet_cplex()
    by_id = {parameter._id: path_of(parameter) for parameter, _ in solver.parameters.get_all()}
    paths = AMPL_NAMES | {str(number): path for number, path in by_id.items()}
    for path in by_id.values():
        paths[path] = path
        paths["cpxparam_" + path.replace(".", "_")] = path
    for name, number in vars(cplex._internal._constants).items():
        if name.startswith("CPX_PARAM_") and number in by_id:
            paths[name.lower()] = by_id[number]
    return solver, paths


def checked_parameter(name: str, value: Value) -> tuple[str, Value, Value]:
    solver, paths = _catalogue()
    path = paths.get(name.strip().lower().removeprefix("parameters."))
    if path is None:
        raise _unknown(name, paths)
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


def _unknown(name: str, paths: dict[str, str]) -> InputError:
    if instead := WITHOUT_AN_EQUAL.get(name.lower()):
        return InputError(f"AMPL's {name} is no one parameter of CPLEX. Set {instead}.")
    known = {path.rsplit(".", 1)[-1]: path for path in paths.values()} | paths
    known |= {word: word for word in [*AMPL_NAMES, "solver", "formulation"]}
    return no_such_parameter("CPLEX", name, known)


def as_cplex_reads(line: str) -> dict[str, Value] | None:
    """What a line of a .prm file changes, by CPLEX's own reader. None if that refuses it."""
    with quiet_cplex() as solver, tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "line.prm")
        changes = []
        for text in ("", line):
            path.write_text(f"CPLEX Parameter File Version {cplex.__version__}\n{text}\n", "utf-8")
            try:
                with solver_path(path) as spelled:
                    solver.parameters.read_file(spelled)
            except cplex.exceptions.CplexError:
                return None
            changed = solver.parameters.get_changed()
            changes.append({(path_of(parameter), value) for parameter, value in changed})
    without_line, with_line = changes
    return dict(with_line - without_line)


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
        path = Path(folder, "setting.prm")
        with solver_path(path) as spelled:
            solver.parameters.write_file(spelled)
        return path.read_text("utf-8")
