"""Reading a model file with CPLEX and with HiGHS, and deciding what to believe.

docs/other-models.md has the rules as a table.
"""

import io
import re
import tempfile
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from harness.job import Reader
from harness.solving.models import dialects
from harness.solving.models.by_cplex import describe, opened, size_of
from harness.solving.models.description import Description, Difference, first_difference
from harness.solving.models.files import model_bytes, model_format
from harness.solving.models.respelling import respelled_mps
from harness.solving.solvers.cplex import AmbiguousFileError
from harness.solving.solvers.interface import Size, SolverError
from trackbench.errors import InputError

if TYPE_CHECKING:
    from harness.solving.models.by_highs import HighsReading

_TAKE_CPLEX = "Mend the file, or take that reading with --reader cplex."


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


def read_twice(origin: Path, chosen: str | None, *, ask_highs: bool = True) -> Reading:
    """`chosen` is the reader of --reader. Raise InputError if the file cannot be believed."""
    with tempfile.TemporaryDirectory(prefix="trackbench-") as scratch:
        path = Path(scratch, f"model.{model_format(origin)}")
        path.write_bytes(model_bytes(origin))
        return _decided(path, chosen, ask_highs)


def _decided(path: Path, chosen: str | None, ask_highs: bool) -> Reading:
    highs = _by_highs(path) if ask_highs else None
    try:
        cplex = _by_cplex(path)
    except SolverError as error:
        return _without_cplex(path, highs, error, is_chosen=chosen == "highs")

    difference = highs and first_difference(*_aligned(cplex.description, highs.description))
    if highs and difference and chosen == "highs":
        try:
            return _of_highs(highs, path.parent)
        except SolverError as error:
            raise InputError(str(error)) from None

    doubts = dialects.doubts_of_cplex(cplex.warnings)
    reader: Reader = "both" if highs and not difference and not doubts else "cplex"
    if chosen == "cplex":
        return Reading(reader, cplex.size, [f"CPLEX says: {doubt}" for doubt in doubts[:1]])

    warnings = []
    if path.suffix == ".mps" and _keep_first_sets(path):
        warnings.append(
            "has several sets of RHS, RANGES or BOUNDS. By the format, the first holds."
        )
        highs = highs and _by_highs(path)
    if highs:
        warnings += _known_differences(path, cplex.description, highs.description)
    if doubts:
        cut_short = " The file may be cut short." if "missing" in doubts[0] else ""
        raise InputError(
            f"CPLEX may not have read it as it was meant. It says: {doubts[0]}"
            f"{_quoted_line(path, doubts[0])}{cut_short} {_TAKE_CPLEX}"
        )
    if not highs:
        _refuse_integers_taken_for_binaries(path, cplex.description)
    return Reading(reader, cplex.size, warnings)


def _by_cplex(path: Path) -> _CplexReading:
    with opened(path, said := io.StringIO()) as model:
        if model.variables.get_num() == 0:
            raise SolverError("it holds no variables.")
        messages = re.split(r"\n(?=[A-Z])", said.getvalue().strip())
        warnings = [" ".join(message.split()) for message in messages if message]
        return _CplexReading(describe(model), size_of(model), warnings)


def _by_highs(path: Path) -> "HighsReading | None":
    """None if it cannot read the file, as it cannot any with more than linear rows."""
    from harness.solving.models.by_highs import read_with_highs  # Late: it may crash.

    try:
        reading = read_with_highs(path)
    except SolverError:
        return None
    return reading if reading.description.names else None


def _keep_first_sets(path: Path) -> bool:
    """Whether the file had others. CPLEX passes over them, often in silence, and HiGHS does not."""
    whole = path.read_bytes()
    first_sets = dialects.with_first_sets_only(whole)
    if first_sets != whole:
        path.write_bytes(first_sets)
    return first_sets != whole


def _known_differences(path: Path, cplex: Description, highs: Description) -> list[str]:
    """A warning if known faults of HiGHS's explain all that differs. Otherwise, a refusal."""
    cplex, highs = _aligned(cplex, highs)
    first = left = first_difference(cplex, highs)
    if first is None:
        return []
    reasons = []
    has_heading = _has_integers_heading(path)
    for reason, corrected in dialects.corrections(
        cplex, highs, is_mps=path.suffix == ".mps", has_integers_heading=has_heading
    ):
        reasons.append(reason)
        left = first_difference(cplex, corrected)
    if left is None:
        return [f"{_in_words(first)}. CPLEX's reading is taken: {'; '.join(reasons)}."]
    hint = f" {dialects.ON_INTEGERS}" if has_heading else ""
    raise InputError(
        f"its two readers differ: {_in_words(left)}.{hint} Mend the file, or take one reading with "
        "--reader cplex or --reader highs."
    )


def _in_words(difference: Difference) -> str:
    return f"{difference.subject} is {difference.first} to CPLEX, and {difference.second} to HiGHS"


def _has_integers_heading(path: Path) -> bool:
    return path.suffix == ".lp" and bool(dialects.INTEGERS_HEADING.search(path.read_bytes()))


def _refuse_integers_taken_for_binaries(path: Path, read: Description) -> None:
    """Where HiGHS cannot be the witness, CPLEX's reading under the other heading is."""
    if not _has_integers_heading(path):
        return
    other = path.with_name("generals.lp")
    other.write_bytes(dialects.INTEGERS_HEADING.sub(b"Generals", path.read_bytes()))
    with suppress(SolverError):
        if difference := first_difference(read, _by_cplex(other).description):
            raise InputError(
                f"{difference.subject} is {difference.first} to CPLEX. {dialects.ON_INTEGERS} "
                f"{_TAKE_CPLEX}"
            )


def _without_cplex(
    path: Path, highs: "HighsReading | None", error: SolverError, *, is_chosen: bool
) -> Reading:
    refusal = f"{error}{_quoted_line(path, str(error))}"
    if highs is None:
        return Reading(None, unreadable=refusal)
    warnings = [f"only HiGHS can read it, so its reading has no witness. {refusal}"]
    if path.suffix == ".mps" and _keep_first_sets(path) and not is_chosen:
        doubts = ["it has several sets of RHS, RANGES or BOUNDS"]
    elif path.suffix == ".mps" and not re.search(rb"^ENDATA", path.read_bytes(), re.M | re.I):
        doubts = ["it has no ENDATA, and may be cut short"]
    elif isinstance(error, AmbiguousFileError):
        doubts = ["it would have to guess"]
    else:
        doubts = dialects.doubts_of_highs(highs.warnings)
    if doubts and not is_chosen:
        offer = f"HiGHS reads it only in doubt ({doubts[0]}). --reader highs takes that reading."
        return Reading(None, unreadable=f"{refusal} {offer}")
    try:
        return replace(_of_highs(highs, path.parent), warnings=warnings)
    except SolverError as second_error:
        return Reading(None, unreadable=f"{refusal} {second_error}")


def _of_highs(highs: "HighsReading", scratch: Path) -> Reading:
    """Every solver gets its model through CPLEX, so HiGHS writes one that CPLEX can read."""
    target = scratch / "for_cplex.mps"
    try:
        target.write_bytes(mps := respelled_mps(highs.as_mps(scratch)))
        cplex = _by_cplex(target)
        if difference := first_difference(*_aligned(cplex.description, highs.description)):
            raise SolverError(f"{difference.subject} would change.")
    except SolverError as error:
        raise SolverError(f"HiGHS's reading cannot be passed to the solvers: {error}") from None
    return Reading("highs", cplex.size, mps=mps)


def _aligned(cplex: Description, highs: Description) -> tuple[Description, Description]:
    """Readers keep or drop what constrains nothing, and may order the columns otherwise."""
    cplex, highs = _without_idle_parts(cplex), _without_idle_parts(highs)
    places = {name: place for place, name in enumerate(highs.names)}
    if len(places) == len(cplex.names) and places.keys() == set(cplex.names):
        highs = highs.with_columns(np.array([places[name] for name in cplex.names], np.intp))
    return cplex, highs


def _without_idle_parts(model: Description) -> Description:
    has_limit = (model.row_lower > -np.inf) | (model.row_upper < np.inf)
    model = model.with_rows(np.flatnonzero(has_limit))
    return model.with_columns(np.flatnonzero(~model.idle_columns))


def _quoted_line(path: Path, message: str) -> str:
    found = re.search(r"[Ll]ine (\d+)", message)
    if found is None:
        return ""
    with path.open("rb") as file:
        line = next(islice(file, max(int(found[1]) - 1, 0), None), b"")
    text = " ".join(line.decode(errors="replace").split())
    return f" That line is {text[:80]!r}." if text else ""
