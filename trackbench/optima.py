"""Known optima: a file for each problem in a folder's `optima/`, and MIPLIB's .solu format."""

import math
import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Literal, Self

from pydantic import TypeAdapter

from trackbench.errors import InputError
from trackbench.files import decode, read_bytes, write_if_changed
from trackbench.log import log

PROOF_GAP, PROOF_SECONDS = 1e-7, 600.0
"""How closely, and for how long at the least, `--optima reference` tries to prove one."""

_MOST_BYTES = 50_000_000
_TAGS = {"=opt=": "optimal", "=best=": "best", "=inf=": "infeasible"}
_SAYING_NOTHING = ("=unkn=", "=unbd=", "=feas=", "=best dual=", "=bestdual=")


@dataclass(frozen=True)
class Optimum:
    kind: Literal["optimal", "best", "infeasible"]
    """`best` is a solution that is not proved optimal."""
    objective: float | None
    """In the units of `runs.csv`."""
    source: str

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
    return {key for key, known in found if known.source == "reference" and known.kind != "best"}


def solu_text(optima: Mapping[str, Optimum]) -> str:
    tags = {kind: tag for tag, kind in _TAGS.items()}
    lines = (
        f"{tags[known.kind]} {name}"
        + ("" if known.objective is None else f" {known.objective:.12g}")
        for name, known in optima.items()
    )
    return "".join(f"{line}\n" for line in lines)


def read_solu(path: Path) -> dict[str, Optimum]:
    """By the model's name, in its file's units."""
    optima: dict[str, Optimum] = {}
    for number, line in enumerate(decode(read_bytes(path, _MOST_BYTES), path).split("\n"), start=1):
        line, place = line.strip(), f"{path}, line {number}"
        if not line or line.lower().startswith(("#", *_SAYING_NOTHING)):
            continue
        tag, *words = line.split()
        kind: Any = _TAGS.get(tag.lower())
        if kind is None or len(words) < (1 if kind == "infeasible" else 2):
            raise InputError(f"{place}: must be '=opt= NAME VALUE', '=best= ...' or '=inf= NAME'.")
        objective = None if kind == "infeasible" else _number(words.pop(), place)
        name = re.sub(r"\.(mps|lp)(\.gz)?$", "", " ".join(words))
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
