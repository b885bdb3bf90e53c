"""The file that a solver is given: the model as CPLEX reads it, as MPS, in a replicate's order.

Columns and rows get plain names on the way, since each solver has its own idea of a legal one.
What was written is read back and compared with the original, once for each model.
"""

import re
from collections.abc import Iterable
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np

from harness.job import Job
from harness.solving.model_files import model_format, opened
from harness.solving.reordering import ColumnLayout
from harness.solving.solvers.interface import SolverError
from trackbench.arrays import Floats, Indices
from trackbench.hashing import sha256
from trackbench.solver_paths import solver_path

# Converting and scanning a model matter only beside a short solve, so small ones are remembered.
_SMALL_BYTES, _MOST_REMEMBERED = 2_000_000, 200

_remembered: dict[str, tuple[ColumnLayout, list[str]]] = {}
_compared: set[str] = set()


def file_to_solve(job: Job, folder: Path, scratch: Path) -> tuple[Path, list[str]]:
    """Return its path and, if its columns were renamed, their own names."""
    path, digest = folder / job.model.file, job.model.sha256
    mps = path.read_bytes()
    if sha256(mps) != digest:
        raise SolverError(f"{job.model.file} has changed since the experiment began.")
    is_ours = job.instance.tracking is not None
    needs_converting = not (is_ours and model_format(path) == "mps")
    if job.seed is None and (job.setting.solver == "cplex" or not needs_converting):
        return path, []

    kept, names = scratch / f"{digest}.mps", list[str]()
    if digest in _remembered and (kept.exists() or not needs_converting):
        layout, names = _remembered[digest]
        mps = kept.read_bytes() if needs_converting else mps
    else:
        if needs_converting:
            mps, names = as_mps(path, scratch, rename=not is_ours)
        layout = ColumnLayout.of(mps)
        if not is_ours and digest not in _compared:
            _compare(path, layout.shuffled(mps, 0), scratch)
            _compared.add(digest)
        if len(mps) < _SMALL_BYTES and len(_remembered) < _MOST_REMEMBERED:
            _remembered[digest] = layout, names
            if needs_converting:
                kept.write_bytes(mps)
    # Overwriting would make some file systems flush the old file to the disk first.
    (target := scratch / "model.mps").unlink(missing_ok=True)
    target.write_bytes(mps if job.seed is None else layout.shuffled(mps, job.seed))
    return target, names


def by_own_names(solution: dict[str, float], names: list[str]) -> dict[str, float]:
    return {
        name: solution[f"c{n}"] for n, name in enumerate(names) if f"c{n}" in solution
    } or solution


def as_mps(
    path: Path, scratch: Path, *, rename: bool = True, without_objective: bool = False
) -> tuple[bytes, list[str]]:
    with opened(path) as model:
        objective, columns = model.objective, range(model.variables.get_num())
        maximise = objective.get_sense() == objective.sense.maximize
        # CPLEX would write a maximisation with its objective negated.
        objective.set_sense(objective.sense.minimize)
        if without_objective:
            objective.set_linear([(column, 0.0) for column in columns])
            if objective.get_num_quadratic_nonzeros():
                objective.set_quadratic([0.0 for _ in columns])
        names = _rename(model) if rename else []
        model.set_problem_name("model")
        target = scratch / "converted.mps"
        with solver_path(target) as spelled:
            model.write(spelled)
        bounds = model.variables.get_lower_bounds(), model.variables.get_upper_bounds()
        empty = [n for n, (low, high) in enumerate(zip(*bounds, strict=True)) if low == 0 > high]
    data = target.read_bytes().replace(b"\r\n", b"\n")
    if not data.isascii():  # A special constraint kept its name.
        data = re.sub(rb"[\x80-\xff]", lambda byte: byte[0].hex().encode(), data)
    for column in empty:  # A negative upper bound alone would free the lower one.
        line = rb"\n (UP|UI) (\S+) +c%d " % column
        data = re.sub(line, rb"\n LO \2 c%d 0\g<0>" % column, data)
    sense = b"\nOBJSENSE\n    MAX\nROWS\n" if maximise else b"\nROWS\n"
    return data.replace(b"\nROWS\n", sense, 1), names


def _rename(model: Any) -> list[str]:
    names = list(model.variables.get_names())
    model.variables.set_names([(n, f"c{n}") for n in range(len(names))])
    if rows := model.linear_constraints.get_num():
        model.linear_constraints.set_names([(n, f"row.{n}") for n in range(rows)])
    model.objective.set_name("objective")
    return names


def _compare(original: Path, mps: bytes, scratch: Path) -> None:
    (target := scratch / "compared.mps").write_bytes(mps)
    with opened(original) as model:
        before = _description(model, np.arange(model.variables.get_num()))
    with opened(target) as model:
        after = _description(model, np.array([int(n[1:]) for n in model.variables.get_names()]))
    for part, values in before.items():
        other = after[part]
        # The file has 15 digits.
        if values.shape != other.shape or not np.allclose(values, other, rtol=1e-13, atol=0):
            raise SolverError(
                f"Converting the model to MPS would change its {part}, so it is not run."
            )


def _description(model: Any, places: Indices) -> dict[str, Floats]:
    """The model in numbers, with each column at its original place."""

    def by_column(values: Iterable[Any]) -> Floats:
        return np.array(list(values), dtype=float)[np.argsort(places)]

    def sparse(rows: Iterable[Any], first: Iterable[int]) -> Floats:
        entries = [
            (n, places[i], v)
            for n, row in zip(first, rows, strict=False)
            for i, v in zip(row.ind, row.val, strict=True)
            if v
        ]
        return np.array(sorted(entries), dtype=float)

    columns, rows, objective = model.variables, model.linear_constraints, model.objective
    is_mip = "MI" in model.problem_type[model.get_problem_type()]
    kinds = "".join(columns.get_types()).replace("B", "I") if is_mip else "C" * len(places)
    is_quadratic = objective.get_num_quadratic_nonzeros()
    limits = np.array([[*rows.get_rhs()], [*rows.get_range_values()]], dtype=float)
    senses = np.array(list(rows.get_senses()))
    ends = (
        np.sort([limits[0], limits[0] + limits[1] * (senses == "R")], axis=0)
        if len(senses)
        else limits
    )
    special = (
        model.quadratic_constraints,
        model.indicator_constraints,
        model.SOS,
        model.pwl_constraints,
    )
    return {
        "objective": np.r_[
            objective.get_sense(), objective.get_offset(), by_column(objective.get_linear())
        ],
        "quadratic objective": sparse(objective.get_quadratic() if is_quadratic else [], places),
        "bounds": np.r_[
            by_column(columns.get_lower_bounds()), by_column(columns.get_upper_bounds())
        ],
        "integers": by_column(map(ord, kinds)),
        "rows": sparse(rows.get_rows() if len(senses) else [], count()),
        "rows' limits": np.r_[ends.ravel(), senses == "L", senses == "G"],
        "special constraints": np.array([kind.get_num() for kind in special], dtype=float),
    }
