"""Where trackbench's own files are, even beside a user's `analysis.py` or `instances/`."""

import sys
from importlib.machinery import PathFinder
from importlib.util import find_spec
from pathlib import Path

from trackbench.errors import InputError

ROOT = Path(__file__).resolve().parent.parent
SHIPPED_EXPERIMENTS = {file.stem: file for file in sorted((ROOT / "experiments").glob("*.json"))}

_STAGES = ("instances", "harness", "analysis")


def _is_foreign(origin: str | None) -> bool:
    return origin is not None and Path(origin).resolve().parent.parent != ROOT


def look_past_users_modules() -> None:
    """Search last where a module bears a stage's name. Child processes inherit that order."""

    def hides_a_stage(entry: str) -> bool:
        specs = (PathFinder.find_spec(name, [entry]) for name in _STAGES)
        return any(spec and _is_foreign(spec.origin) for spec in specs)

    sys.path.sort(key=hides_a_stage)


def refuse_users_modules() -> None:
    """In a user's own program, the order of the search is theirs."""
    for name in _STAGES:
        if (spec := find_spec(name)) and _is_foreign(spec.origin):
            raise InputError(
                f"{spec.origin}: hides trackbench's own package {name!r}. Rename it, or use the "
                "command trackbench, which looks past it."
            )
