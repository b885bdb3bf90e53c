"""Model files: their bytes, their size, and the same model as MPS."""

import codecs
import gzip
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from harness.solving.solvers.cplex import plain_errors
from harness.solving.solvers.cplex_parameters import quiet_cplex
from harness.solving.solvers.interface import Size, SolverError
from trackbench.errors import InputError
from trackbench.files import decode, read_bytes

MOST_BYTES = 2_000_000_000


def model_format(path: Path) -> str | None:
    suffix = path.name.lower().removesuffix(".gz").rpartition(".")[2]
    return suffix if suffix in ("lp", "mps") and "." in path.name else None


def model_bytes(path: Path) -> bytes:
    """The model as a solver should see it: unpacked, with no byte-order mark, and in lines."""
    data = read_bytes(path, MOST_BYTES)
    if data.startswith(b"\x1f\x8b"):
        try:
            with gzip.open(path) as packed:
                data = packed.read(MOST_BYTES + 1)
        except (OSError, EOFError, zlib.error):
            return data  # Left for the solver to refuse, so that it spoils only its own runs.
        if len(data) > MOST_BYTES:
            raise InputError(f"{path}: unpacks to more than the limit of {MOST_BYTES // 10**6} MB.")
    marks = (codecs.BOM_UTF8, codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)
    has_old_line_ends = b"\r" in data and b"\n" not in data
    return decode(data, path).encode() if data.startswith(marks) or has_old_line_ends else data


@contextmanager
def opened(path: Path) -> Iterator[Any]:
    with quiet_cplex() as reader, plain_errors():
        reader.read(str(path))
        yield reader


def size_of(path: Path) -> Size:
    with opened(path) as model:
        if model.variables.get_num() == 0:
            raise SolverError("it holds no variables.")
        quadratic_rows = model.quadratic_constraints.get_num()
        rows = model.linear_constraints.get_num() + model.indicator_constraints.get_num()
        quadratic = bool(quadratic_rows or model.objective.get_num_quadratic_nonzeros())
        return Size(model.variables.get_num(), rows + quadratic_rows, quadratic)


def as_mps(path: Path, scratch: Path, *, without_objective: bool = False) -> bytes:
    """The model as CPLEX reads it, in the one format on which all solvers agree."""
    with opened(path) as model:
        objective, columns = model.objective, range(model.variables.get_num())
        maximise = objective.get_sense() == objective.sense.maximize
        # CPLEX would write a maximisation with its objective negated.
        objective.set_sense(objective.sense.minimize)
        if without_objective:
            objective.set_linear([(column, 0.0) for column in columns])
            if objective.get_num_quadratic_nonzeros():
                objective.set_quadratic([0.0 for _ in columns])
        model.set_problem_name("model")
        model.write(str(target := scratch / "converted.mps"))
    data = target.read_bytes().replace(b"\r\n", b"\n")
    return data.replace(b"\nROWS\n", b"\nOBJSENSE\n    MAX\nROWS\n", 1) if maximise else data
