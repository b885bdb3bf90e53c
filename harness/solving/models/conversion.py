"""A model as CPLEX reads it, as MPS that every solver reads alike.

Columns and rows get plain names on the way, since each solver has its own idea of a legal one.
"""

import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from harness.solving.models.by_cplex import count_lazy_rows, describe, opened
from harness.solving.models.description import Description, first_difference
from harness.solving.models.dialects import with_lazy_rows_as_ordinary
from harness.solving.solvers.interface import SolverError
from trackbench.solver_paths import solver_path


def as_mps(
    path: Path, scratch: Path, *, rename: bool = True, without_objective: bool = False
) -> tuple[bytes, list[str]]:
    """Return the file's bytes and, if its columns were renamed, their own names."""
    with opened(path) as model:
        objective = model.objective
        columns = range(model.variables.get_num())
        maximise = objective.get_sense() == objective.sense.maximize
        # CPLEX would write a maximisation with its objective negated.
        objective.set_sense(objective.sense.minimize)
        if without_objective:
            objective.set_linear([(column, 0.0) for column in columns])
            if objective.get_num_quadratic_nonzeros():
                objective.set_quadratic([0.0 for _ in columns])
        _fixed_binaries_as_integers(model)
        names = _rename(model) if rename else []
        model.set_problem_name("model")
        target = scratch / "converted.mps"
        with solver_path(target) as spelled:
            model.write(spelled)
        lower = np.array(list(model.variables.get_lower_bounds()))
        upper = np.array(list(model.variables.get_upper_bounds()))
        without_values = set(np.flatnonzero((lower == 0) & (upper < 0)).tolist())
    mps = target.read_bytes().replace(b"\r\n", b"\n")
    target.unlink()
    if not mps.isascii():  # A special constraint kept its name.
        mps = re.sub(rb"[\x80-\xff]", lambda byte: byte[0].hex().encode(), mps)
    if without_values:
        mps = _with_lower_bounds_of_zero(mps, without_values)
    if b"\nQCMATRIX" in mps and b"\nINDICATORS\n" in mps:
        mps = _with_quadratic_rows_last(mps)
    if maximise:
        mps = mps.replace(b"\nROWS\n", b"\nOBJSENSE\n    MAX\nROWS\n", 1)
    return mps, names


def _fixed_binaries_as_integers(model: Any) -> None:
    """CPLEX would write them as plain binaries, without their bounds."""
    if "MI" not in model.problem_type[model.get_problem_type()]:
        return
    columns = model.variables
    rules = model.indicator_constraints
    switches = {rules.get_indicator_variables(number) for number in range(rules.get_num())}
    kinds_and_bounds = zip(
        columns.get_types(), columns.get_lower_bounds(), columns.get_upper_bounds(), strict=True
    )
    for column, (kind, lower, upper) in enumerate(kinds_and_bounds):
        if kind == "B" and (lower > 0 or upper < 1) and column not in switches:
            columns.set_types(column, "I")
            columns.set_lower_bounds(column, max(lower, 0))
            columns.set_upper_bounds(column, min(upper, 1))


def _rename(model: Any) -> list[str]:
    names = list(model.variables.get_names())
    model.variables.set_names([(n, f"c{n}") for n in range(len(names))])
    if rows := model.linear_constraints.get_num():
        model.linear_constraints.set_names([(n, f"row.{n}") for n in range(rows)])
    model.objective.set_name("objective")
    return names


def _with_lower_bounds_of_zero(mps: bytes, columns: set[int]) -> bytes:
    """A negative upper bound alone would free the lower one."""

    def preceded(line: re.Match[bytes]) -> bytes:
        lower = b"\n LO %b c%b 0" % (line[1], line[2]) if int(line[2]) in columns else b""
        return lower + line[0]

    return re.sub(rb"\n (?:UP|UI) (\S+) +c(\d+) ", preceded, mps)


def _with_quadratic_rows_last(mps: bytes) -> bytes:
    """Gurobi loses count of its rows if an indicator's comes after a quadratic one."""
    quadratic = set(re.findall(rb"\nQCMATRIX +(\S+)", mps))

    def reordered(section: re.Match[bytes]) -> bytes:
        lines = section[1].splitlines(keepends=True)
        return b"\nROWS\n" + b"".join(sorted(lines, key=lambda line: line.split()[1] in quadratic))

    return re.sub(rb"\nROWS\n((?: .*\n)*+)", reordered, mps, count=1)


def own_names(solution: dict[str, float], names: list[str]) -> dict[str, float]:
    """A solution of a converted file, by the original's names."""
    return {name: solution[f"c{n}"] for n, name in enumerate(names) if f"c{n}" in solution}


def describe_in_full(path: Path, scratch: Path) -> Description:
    """With its lazy rows as ordinary ones."""
    with opened(path) as model:
        if count_lazy_rows(model) == 0:
            return describe(model)
    mps, names = as_mps(path, scratch)
    return replace(_describe_converted(mps, scratch, with_lazy_rows=True), names=names)


def _describe_converted(mps: bytes, scratch: Path, *, with_lazy_rows: bool) -> Description:
    """With each column at its original place."""
    target = scratch / "compared.mps"
    # CPLEX has no getter for lazy rows.
    target.write_bytes(with_lazy_rows_as_ordinary(mps) if with_lazy_rows else mps)
    with opened(target) as model:
        description = describe(model)
    target.unlink()
    places = [int(name.removeprefix("c")) for name in description.names]
    return description.with_columns(np.argsort(places))


def refuse_a_changed_model(original: Path, mps: bytes, scratch: Path) -> None:
    with opened(original) as model:
        before = describe(model)
    after = _describe_converted(mps, scratch, with_lazy_rows=False)
    if difference := first_difference(before, after):
        raise SolverError(
            f"Converting the model to MPS would change {difference.subject} from "
            f"{difference.first} to {difference.second}, so it is not run."
        )
