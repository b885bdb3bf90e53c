"""A model file as HiGHS reads it."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import highspy
import numpy as np
from scipy import sparse

from harness.solving.models.description import Description, with_infinities
from harness.solving.solvers.interface import SolverError
from trackbench.solver_paths import solver_path

_KINDS = {"kContinuous": "C", "kInteger": "I", "kSemiContinuous": "S", "kSemiInteger": "N"}
_KEEP_EVERY_NUMBER = {
    "small_matrix_value": 1e-12,
    "large_matrix_value": np.inf,
    "infinite_cost": np.inf,
}


@dataclass(frozen=True)
class HighsReading:
    description: Description
    warnings: list[str]
    _solver: Any

    def as_mps(self, scratch: Path) -> bytes:
        target = scratch / "from_highs.mps"
        with solver_path(target) as spelled:
            if self._solver.writeModel(spelled) == highspy.HighsStatus.kError:
                raise SolverError("HiGHS cannot write it as MPS.")
        # The name is that of a temporary file.
        return b"NAME model\n" + target.read_bytes().partition(b"\n")[2]


def read_with_highs(path: Path) -> HighsReading:
    solver = highspy.Highs()  # type: ignore[no-untyped-call]
    log = path.with_suffix(".highs.log")
    log.unlink(missing_ok=True)
    with solver_path(log) as spelled:
        solver.setOptionValue("log_to_console", False)
        solver.setOptionValue("log_file", spelled)
    for name, value in _KEEP_EVERY_NUMBER.items():
        solver.setOptionValue(name, value)
    with solver_path(path) as spelled:
        status = solver.readModel(spelled)
    solver.setOptionValue("log_file", "")
    lines = log.read_text("utf-8", errors="replace").splitlines()
    if status == highspy.HighsStatus.kError:
        raise SolverError(next(iter(_messages(lines, "ERROR:")), "HiGHS cannot read it."))
    return HighsReading(_describe(solver.getModel()), _messages(lines, "WARNING:"), solver)


def _messages(lines: list[str], tag: str) -> list[str]:
    return [line.removeprefix(tag).strip() for line in lines if line.startswith(tag)]


def _describe(model: Any) -> Description:
    lp = model.lp_
    size = lp.num_col_
    kinds = [_KINDS.get(kind.name, "I") for kind in lp.integrality_] or ["C"] * size
    hessian = sparse.csr_array((size, size))
    if model.hessian_.dim_:
        triangle = _by_columns(model.hessian_, size, size)
        hessian = triangle + sparse.tril(triangle, -1).T.tocsr()
    return Description(
        maximise=lp.sense_ == highspy.ObjSense.kMaximize,
        constant=lp.offset_,
        costs=np.array(lp.col_cost_, float),
        hessian=hessian,
        names=_names(lp, "col_names_", size),
        kinds=np.array(kinds),
        binaries=np.zeros(size, bool),
        lower=with_infinities(lp.col_lower_),
        upper=with_infinities(lp.col_upper_),
        row_names=_names(lp, "row_names_", lp.num_row_),
        matrix=_by_columns(lp.a_matrix_, lp.num_row_, size),
        row_lower=with_infinities(lp.row_lower_),
        row_upper=with_infinities(lp.row_upper_),
    )


def _by_columns(matrix: Any, rows: int, columns: int) -> sparse.csr_array:
    parts = np.array(matrix.value_, float), np.array(matrix.index_, int), matrix.start_
    return sparse.csc_array(parts, shape=(rows, columns)).tocsr()


def _names(lp: Any, attribute: str, count: int) -> list[str]:
    """Numbers where it has none, as after a repeated name, or where they are not UTF-8."""
    try:
        names = list(getattr(lp, attribute))
    except UnicodeDecodeError:
        names = []
    return names if len(names) == count else [f"number {n + 1}" for n in range(count)]
