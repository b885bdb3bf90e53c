"""Known optima: a file for each problem in a folder's `optima/`, and MIPLIB's .solu format."""

import math
import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal, Self

from pydantic import TypeAdapter

from trackbench.errors import InputError
from trackbench.files import decode, read_bytes, write_if_changed
from trackbench.log import log

PROOF_GAP = 1e-7
"""How closely `--optima reference` tries to prove an optimum."""
PROOF_SECONDS = 600.0
"""For how long it tries, at the least."""

GENERATED_SOLU = "optima.solu"

Kind = Literal["optimal", "best", "infeasible"]

_MOST_BYTES = 50_000_000
_TAGS: dict[str, Kind] = {"=opt=": "optimal", "=best=": "best", "=inf=": "infeasible"}
_SAYING_NOTHING = ("=unkn=", "=unbd=", "=feas=", "=best dual=", "=bestdual=")


@dataclass(frozen=True)
class Optimum:
    kind: Kind
    """`best` is a solution that is not proved optimal."""
    objective: float | None
    """In the units of `runs.csv`."""
    source: str
    """`reference`, or the name of a .solu file."""
    solver_version: str | None = None
    """Of the reference solver that proved it, or `unknown` for a file's."""

    @property
    def is_unconfirmed(self) -> bool:
        """Release 0.2.0 stored no version, and could prove a wrong optimum where a price jumps.

        Its proofs also reached results folders through the .solu file of an instance folder.
        """
        is_ours = self.source in ("reference", GENERATED_SOLU)
        return is_ours and self.kind != "best" and self.solver_version is None

    @property
    def is_proved_here(self) -> bool:
        return self.source == "reference" and self.kind != "best" and not self.is_unconfirmed

    def is_written_as(self, line: Self) -> bool:
        """Whether a .solu file's line gives this optimum, at any model's scale: a power of ten."""
        if self.kind != line.kind or not (self.objective and line.objective):
            return self.kind == line.kind and self.objective == line.objective
        exponent = math.log10(abs(line.objective / self.objective))
        return abs(exponent - round(exponent)) < 1e-9

    def times(self, factor: float) -> Self:
        return self if self.objective is None else replace(self, objective=self.objective * factor)


_OPTIMUM = TypeAdapter(Optimum)


def save_optimum(folder: Path, content: str, optimum: Optimum) -> None:
    write_if_changed(folder / "optima" / f"{content}.json", _OPTIMUM.dump_json(optimum))


def load_optima(folder: Path) -> dict[str, Optimum]:
    """By the problem's hash."""
    optima = {}
    for path in sorted(folder.glob("optima/[!.]*.json")):
        try:
            optima[path.stem] = _OPTIMUM.validate_json(path.read_bytes())
        except ValueError:
            log.warning("%s is damaged and left out; --optima writes it again.", path)
    return optima


def proved_problems(folder: Path) -> set[str]:
    found = load_optima(folder).items()
    return {key for key, known in found if known.is_proved_here}


def unconfirmed_problems(folder: Path) -> set[str]:
    return {key for key, known in load_optima(folder).items() if known.is_unconfirmed}


def solu_text(optima: Mapping[str, Optimum]) -> str:
    """What is unconfirmed is written as a solution at best, never as a proof."""
    tags = {kind: tag for tag, kind in _TAGS.items()}
    lines = []
    for name, known in optima.items():
        tag = tags[known.kind]
        if known.is_unconfirmed:
            tag = "=unkn=" if known.objective is None else "=best="
        value = "" if known.objective is None else f" {known.objective:.12g}"
        lines.append(f"{tag} {name}{value}\n")
    return "".join(lines)


def model_name(file_name: str) -> str:
    return re.sub(r"(?i)(\.lp|\.mps|\.qps)?(\.gz|\.bz2)?$", "", file_name, count=1)


def read_solu(path: Path) -> dict[str, Optimum]:
    """By the model's name, in its file's units."""
    optima: dict[str, Optimum] = {}
    for number, line in enumerate(decode(read_bytes(path, _MOST_BYTES), path).split("\n"), start=1):
        line = re.split(r"(?:^|\s)#", line)[0].strip()
        place = f"{path}, line {number}"
        if not line or line.lower().startswith(_SAYING_NOTHING):
            continue
        tag, *words = line.split()
        kind = _TAGS.get(tag.lower())
        if kind is None or len(words) < (1 if kind == "infeasible" else 2):
            raise InputError(f"{place}: must be '=opt= NAME VALUE', '=best= ...' or '=inf= NAME'.")
        objective = None if kind == "infeasible" else _number(words.pop(), place)
        name = model_name(" ".join(words))
        known = Optimum(kind, objective, path.name)
        if optima.setdefault(name, known) != known:
            raise InputError(f"{place}: {name} has another value on an earlier line.")
    if not optima:
        raise InputError(f"{path}: holds no optimum.")
    return optima


def _number(word: str, place: str) -> float:
    with suppress(ValueError):
        if math.isfinite(value := float(word)):
            return value
    raise InputError(f"{place}: {word!r} is not a number.")
