"""Where trackbench's own files are, even beside a user's `analysis.py` or `instances/`."""

import os
import re
import shlex
import shutil
import subprocess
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


def refuse_users_modules(stage: str) -> None:
    """Check the packages that `stage` needs. In a user's program, the search order is theirs."""
    for name in _STAGES if stage == "harness" else [stage]:
        if (spec := find_spec(name)) and _is_foreign(spec.origin):
            raise InputError(
                f"{spec.origin}: hides trackbench's own package {name!r}. Rename it, or use the "
                "command trackbench, which looks past it."
            )


def missing_extra(feature: str, extra: str, error: ImportError) -> InputError:
    """Name the extra's own packages. That works however trackbench itself was installed."""
    packages = " ".join(f'"{requirement}"' for requirement in _requirements_of(extra))
    return InputError(
        f"{feature} needs the extra {extra!r} ({error}). Install it with: "
        f"{_as_typed(sys.executable)} -m pip install {packages or error.name}"
    )


def _requirements_of(extra: str) -> list[str]:
    from importlib import metadata

    try:
        requirements = metadata.requires("trackbench") or []
    except metadata.PackageNotFoundError:
        return []
    parts = (requirement.partition(";") for requirement in requirements)
    return [name.strip() for name, _, marker in parts if re.search(rf"""['"]{extra}['"]""", marker)]


def _as_typed(word: str) -> str:
    return subprocess.list2cmdline([word]) if sys.platform == "win32" else shlex.quote(word)


def command_to_type(*words: str | Path) -> str:
    """A trackbench command that works in this shell, even if its environment is not active."""
    program = ["trackbench"]
    found = shutil.which("trackbench")
    if found is None or Path(found).parent != Path(sys.executable).parent:
        python = Path(sys.executable)
        if python.is_relative_to(Path.cwd()):
            python = Path(os.path.relpath(python))
        program = [str(python), "-m", "trackbench"]
    return " ".join(_as_typed(str(word)) for word in [*program, *words])
