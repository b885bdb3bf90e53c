"""Reading a model file with CPLEX and with HiGHS, and deciding what to believe.

docs/other-models.md has the rules as a table.
"""

from __future__ import annotations

import io
import re
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from harness.solving.models import dialects
from harness.solving.models.by_cplex import describe, opened, size_of
from harness.solving.models.description import Description, Difference, first_difference
from harness.solving.models.files import model_bytes, model_format
from harness.solving.models.respelling import respelled_mps
from harness.solving.solvers.cplex import AmbiguousFileError
from harness.solving.solvers.interface import ONLY_IN_CPLEX, Size, SolverError
from trackbench.errors import InputError
from trackbench.plans import Reader

if TYPE_CHECKING:
    from harness.solving.models.by_highs import HighsReading

_PACKED = (b"\x1f\x8b", b"BZh")
_SEVERAL_SETS = "has several sets of RHS, RANGES or BOUNDS"


@dataclass(frozen=True)
class Reading:
    reader: Reader | None
    size: Size | None = None
    warnings: list[str] = field(default_factory=list)
    mps: bytes | None = None
    """To be solved in the file's place, if the reading is HiGHS's."""
    unreadable: str | None = None
    """Why there is no reading. The file's runs will then fail, and no others."""


@dataclass(frozen=True)
class _CplexReading:
    description: Description
    size: Size
    warnings: list[str]


def read_twice(origin: Path, chosen: Reader | None, *, ask_highs: bool = True) -> Reading:
    """Raise InputError if the file cannot be believed.

    `chosen` is the reader of --reader. HiGHS is not asked again about a file on which it crashed.
    """
    text = model_bytes(origin)
    if text.startswith(_PACKED):
        return Reading(None, unreadable="the archive is damaged, or cut short.")
    with tempfile.TemporaryDirectory(prefix="trackbench-") as scratch:
        path = Path(scratch, f"model.{model_format(origin)}")
        path.write_bytes(text)
        highs = None
        with suppress(SolverError):
            highs = _by_highs(path) if ask_highs else None
        try:
            cplex = _by_cplex(path)
        except SolverError as error:
            return _without_cplex(path, highs, error, is_chosen=chosen == "highs")
        agree = highs is not None and _difference(cplex, highs) is None
        if highs and not agree and chosen == "highs":
            try:
                return _of_highs(highs, path.parent)
            except SolverError as error:
                raise InputError(str(error)) from None

        doubts = _doubts(path, cplex, is_witnessed=agree)
        reader: Reader = "both" if agree and not doubts else "cplex"
        if chosen == "cplex":
            return Reading(reader, cplex.size, doubts[:1])
        warnings = []
        if path.suffix == ".mps" and dialects.with_first_sets_only(text) != text:
            warnings.append(f"{_SEVERAL_SETS}. By the format, the first holds.")
        if not agree:
            _refuse_ambiguous_integers(path, cplex, highs)
        if not agree and ask_highs:
            warnings += _compare_linear_parts(path, cplex, highs)
    if doubts:
        raise InputError(f"{doubts[0]} Mend the file, or take CPLEX's reading with --reader cplex.")
    return Reading(reader, cplex.size, warnings)


def _doubts(path: Path, cplex: _CplexReading, *, is_witnessed: bool) -> list[str]:
    warned = dialects.doubts_of_cplex(cplex.warnings, is_witnessed=is_witnessed)
    doubts = [_doubt_of_cplex(path, warning) for warning in warned[:1]]
    names = cplex.description.names
    return [
        *doubts,
        *dialects.doubts_of_text(path.read_bytes(), names, is_mps=path.suffix == ".mps"),
    ]


def _doubt_of_cplex(path: Path, warning: str) -> str:
    cut_short = " The file may be cut short." if "missing" in warning else ""
    quoted = _quoted_line(path, warning)
    return f"CPLEX may have dropped a part of it. It says: {warning}{quoted}{cut_short}"


def _by_cplex(path: Path) -> _CplexReading:
    said = io.StringIO()
    with opened(path, said) as model:
        if model.variables.get_num() == 0:
            raise SolverError("it holds no variables.")
        messages = re.split(r"\n(?=[A-Z])", said.getvalue().strip())
        warnings = [" ".join(message.split()) for message in messages if message]
        description = describe(model)
        return _CplexReading(description, size_of(model, description), warnings)


def _by_highs(path: Path) -> HighsReading:
    """It raises SolverError at any syntax that it does not know, and so at all but linear rows."""
    # Imported here, so that CPLEX alone can still read where loading HiGHS crashes.
    from harness.solving.models.by_highs import read_with_highs

    reading = read_with_highs(path)
    if not reading.description.names:
        raise SolverError("it finds no variables.")
    return reading


def _variant(path: Path, text: bytes) -> Path:
    variant = path.with_stem("variant")
    variant.write_bytes(text)
    return variant


def _refuse_ambiguous_integers(
    path: Path, cplex: _CplexReading, highs: HighsReading | None
) -> None:
    """Only to CPLEX and Xpress is a column under Integers binary, unless it has bounds."""
    text = path.read_bytes()
    as_generals = text if path.suffix == ".mps" else dialects.with_integers_as_generals(text)
    if as_generals == text:
        return
    with suppress(SolverError):
        general = _by_cplex(_variant(path, as_generals))
        if difference := first_difference(cplex.description, general.description):
            or_highs = " or use --reader highs" if highs and not _difference(general, highs) else ""
            raise InputError(
                f"its two readers differ: {_in_words(difference)}. Writers mean different things "
                f"by the heading Integers. For whole numbers of any size, rename it Generals"
                f"{or_highs}. For columns that are 0 or 1 unless they have bounds, use --reader "
                "cplex."
            )


def _compare_linear_parts(
    path: Path, cplex: _CplexReading, highs: HighsReading | None
) -> list[str]:
    """Warn if known faults of HiGHS explain all that differs, or if it cannot tell. Else refuse."""
    is_mps = path.suffix == ".mps"
    is_highs_sound = highs is not None and not any(_doubts_of_highs_alone(path, highs))
    text = path.read_bytes()
    linear = dialects.linear_part(text, is_mps=is_mps)
    if is_mps:
        linear = dialects.with_first_sets_only(linear)
    if highs is None or linear != text:
        try:
            variant = _variant(path, linear)
            highs = _by_highs(variant)
            cplex = _by_cplex(variant)
        except SolverError as error:
            return _without_witness(cplex, error)

    of_cplex, of_highs = _aligned(cplex.description, highs.description)
    difference = first_difference(of_cplex, of_highs)
    if difference is None:
        return []
    corrected, reasons = dialects.corrected(of_cplex, of_highs, is_mps=is_mps)
    unexplained = first_difference(of_cplex, corrected)
    if unexplained is None:
        return [f"{_in_words(difference)}. CPLEX's reading is taken: {'; '.join(reasons)}."]
    flags = "--reader cplex or --reader highs" if is_highs_sound else "--reader cplex"
    raise InputError(
        f"its two readers differ: {_in_words(unexplained)}. Mend the file, or take one reading "
        f"with {flags}."
    )


def _without_witness(cplex: _CplexReading, error: SolverError) -> list[str]:
    if "Spurious data" in str(error):
        raise InputError(
            f"CPLEX passes over the end of a line, of which HiGHS says: {error} Mend the file, or "
            "take CPLEX's reading with --reader cplex."
        )
    if not cplex.size.features.isdisjoint(ONLY_IN_CPLEX):
        return []  # Only CPLEX has such parts, so nothing is odd about that.
    return [f"only CPLEX can read it, so its reading has no witness. HiGHS says: {error}"]


def _in_words(difference: Difference) -> str:
    return f"{difference.subject} is {difference.first} to CPLEX, and {difference.second} to HiGHS"


def _without_cplex(
    path: Path, highs: HighsReading | None, error: SolverError, *, is_chosen: bool
) -> Reading:
    refusal = f"{error}{_quoted_line(path, str(error))}"
    if highs is None:
        if re.search(rb"(?im)^\s*(max|min)\w*\s*:[^;]*;", path.read_bytes()):
            refusal += " This is lp_solve's own kind of LP file. Have lp_solve write it as MPS."
        return Reading(None, unreadable=refusal)
    doubts = list(_doubts_of_highs_alone(path, highs))
    if isinstance(error, AmbiguousFileError):
        doubts.append("it would have to guess.")
    if doubts and not is_chosen:
        in_doubt = f"HiGHS reads it only in doubt: {doubts[0].rstrip('.')}."
        advice = "If that is harmless, --reader highs takes its reading."
        return Reading(None, unreadable=f"{refusal} {in_doubt} {advice}")
    warnings = [f"only HiGHS can read it, so its reading has no witness. {refusal}", *doubts[:1]]
    try:
        return replace(_of_highs(highs, path.parent), warnings=warnings)
    except SolverError as second_error:
        return Reading(None, unreadable=f"{refusal} {second_error}")


def _doubts_of_highs_alone(path: Path, highs: HighsReading) -> Iterator[str]:
    text = path.read_bytes()
    is_mps = path.suffix == ".mps"
    names = highs.description.names
    yield from dialects.doubts_of_highs(highs.warnings)
    yield from dialects.doubts_of_text(text, names, is_mps=is_mps)
    if not is_mps:
        yield from (f"it takes {name!r} for a name." for name in names if re.search("[/*^]", name))
        return
    if dialects.with_first_sets_only(text) != text:
        yield f"the file {_SEVERAL_SETS}."
    if not re.search(rb"^ENDATA", text, re.M | re.I):
        yield "the file has no ENDATA, and may be cut short."
    if re.search(rb"^OBJNAME", text, re.M):
        yield "it passes over OBJNAME."


def _of_highs(highs: HighsReading, scratch: Path) -> Reading:
    """Every solver gets its model through CPLEX, so HiGHS writes one that CPLEX can read."""
    target = scratch / "for_cplex.mps"
    try:
        mps = respelled_mps(highs.as_mps(scratch))
        target.write_bytes(mps)
        cplex = _by_cplex(target)
        if difference := _difference(cplex, highs):
            raise SolverError(f"{difference.subject} would change.")
    except SolverError as error:
        raise SolverError(f"HiGHS's reading cannot be passed to the solvers: {error}") from None
    return Reading("highs", cplex.size, mps=mps)


def _difference(cplex: _CplexReading, highs: HighsReading) -> Difference | None:
    return first_difference(*_aligned(cplex.description, highs.description))


def _aligned(cplex: Description, highs: Description) -> tuple[Description, Description]:
    """Readers keep or drop what constrains nothing, and may order the columns otherwise."""
    cplex = _without_idle_parts(cplex)
    highs = _without_idle_parts(highs)
    places = {name: place for place, name in enumerate(highs.names)}
    if len(places) == len(cplex.names) and places.keys() == set(cplex.names):
        highs = highs.with_columns(np.array([places[name] for name in cplex.names], np.intp))
    return cplex, highs


def _without_idle_parts(model: Description) -> Description:
    has_limit = (model.row_lower > -np.inf) | (model.row_upper < np.inf)
    model = model.with_rows(np.flatnonzero(has_limit))
    return model.with_columns(np.flatnonzero(~model.idle_columns))


def _quoted_line(path: Path, message: str) -> str:
    found = re.search(r"[Ll]ine ([1-9]\d*)", message)
    if found is None:
        return ""
    with path.open("rb") as file:
        line = next(islice(file, int(found[1]) - 1, None), b"")
    text = " ".join(line.decode(errors="replace").split())
    return f" That line is {text[:80]!r}." if text else ""
