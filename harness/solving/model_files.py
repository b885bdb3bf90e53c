"""A user's model file, as the bytes that CPLEX will read in the way that its writer meant."""

import codecs
import gzip
import re
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from harness.solving.solvers.cplex import plain_errors, read_model
from harness.solving.solvers.cplex_parameters import quiet_cplex
from harness.solving.solvers.interface import (
    PIECEWISE,
    SEVERAL_OBJECTIVES,
    TWO_WAY,
    Size,
    SolverError,
)
from trackbench.files import decode, gunzipped, read_bytes

MOST_BYTES = 2_000_000_000

_MARKS = (codecs.BOM_UTF8, codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)
_ROWS = re.compile(rb"^ROWS\b", re.M | re.I)
_SENSE = re.compile(rb"^[ \t]*OBJSENSE?\s+(MAX|MIN)\w*[ \t\r]*\n", re.M | re.I)
_SENSE_AS_CPLEX_WANTS_IT = re.compile(rb"^NAME.*\n(\*.*\n)*OBJSENSE\s*\n +(MAX|MIN)\s*\n", re.M)
_PULP_SENSE = re.compile(rb"^\*\s*SENSE:\s*(MAX)", re.M | re.I)
_SUBSCRIPTED = re.compile(rb"(?<![^\s:*+-])[A-Za-z_][\w.]*(?:\[[^\s\[\]^*]*\][\w.]*)+")
_LP_BEGINS = re.compile(rb"(\s|\\.*\n)*(max|min)(imi[sz]e|imum)?\s", re.I)


def model_format(path: Path) -> str | None:
    """By its suffix or, for a bare .gz as MIPLIB once named them, by its first lines."""
    name = path.name.lower()
    if (suffix := Path(name.removesuffix(".gz")).suffix[1:]) in ("lp", "mps"):
        return suffix
    if name.endswith(".gz"):
        with suppress(OSError, EOFError, zlib.error), gzip.open(path) as packed:
            head = packed.read(1 << 16)
            return "lp" if _LP_BEGINS.match(head) else "mps" if _ROWS.search(head) else None
    return None


def model_stem(path: Path) -> str:
    return re.sub(r"(?i)(\.lp|\.mps)?(\.gz)?$", "", path.name, count=1)


def model_bytes(path: Path) -> bytes:
    """Unpacked, with no byte-order mark, and with what other writers spell otherwise respelled."""
    data = read_bytes(path, MOST_BYTES)
    try:
        data = gunzipped(data, path, MOST_BYTES)
    except (OSError, EOFError, zlib.error):
        return data  # Left for the solver to refuse, so that it spoils only its own runs.
    has_old_line_ends = b"\r" in data and b"\n" not in data
    if data.startswith(_MARKS) or has_old_line_ends:
        data = decode(data, path).encode()
    if model_format(path) == "mps":
        return _with_plain_sense(data)
    return _with_round_brackets(data)


def _with_plain_sense(mps: bytes) -> bytes:
    """CPLEX passes over Gurobi's `OBJSENSE MAX` on one line, and PuLP's comment, and minimises."""
    rows = _ROWS.search(mps)
    head = mps[: rows.start()] if rows else b""
    sense = _SENSE.search(head) or _PULP_SENSE.search(head)
    if not sense or _SENSE_AS_CPLEX_WANTS_IT.search(head):
        return mps
    head, rest = _SENSE.sub(b"", head), mps[len(head) :]
    name = re.search(rb"^NAME.*\n", head, re.M)
    before, after = (head[: name.end()], head[name.end() :]) if name else (b"NAME\n", head)
    return before + b"OBJSENSE\n    %b\n" % sense[1].upper() + after + rest


def _with_round_brackets(lp: bytes) -> bytes:
    """Gurobi names a column x[0]. To CPLEX, a bracket begins a quadratic term."""
    table = bytes.maketrans(b"[]", b"()")
    code = re.sub(rb"\\.*", b"", lp) if b"[" in lp else b""  # Without the comments.
    found = {name: name.translate(table) for name in _SUBSCRIPTED.findall(code)}
    if not found or not {*found.values()}.isdisjoint(lp.split()):
        return lp
    return _SUBSCRIPTED.sub(lambda name: name[0].translate(table), lp)


@contextmanager
def opened(path: Path) -> Iterator[Any]:
    with quiet_cplex() as reader, plain_errors():
        read_model(reader, path)
        yield reader


def size_of(path: Path) -> Size:
    with opened(path) as model:
        if model.variables.get_num() == 0:
            raise SolverError("it holds no variables.")
        quadratic_rows, rules = model.quadratic_constraints.get_num(), model.indicator_constraints
        rows = model.linear_constraints.get_num() + rules.get_num()
        quadratic = bool(quadratic_rows or model.objective.get_num_quadratic_nonzeros())
        features = {
            SEVERAL_OBJECTIVES: model.multiobj.get_num() > 1,
            PIECEWISE: model.pwl_constraints.get_num(),
            TWO_WAY: any(rules.get_types(n) != rules.type_.if_ for n in range(rules.get_num())),
        }
        present = frozenset(name for name, count in features.items() if count)
        return Size(model.variables.get_num(), rows + quadratic_rows, quadratic, present)
