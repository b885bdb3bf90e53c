"""Installing a release of a solver's Python package, once, into the user's cache."""

import os
import re
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path
from typing import Self

from platformdirs import user_cache_dir

from trackbench.errors import InputError, suggestion
from trackbench.log import log

PACKAGES = {"cplex": "cplex", "gurobi": "gurobipy", "scip": "pyscipopt", "highs": "highspy"}

_VERSION = re.compile(r"[0-9]{1,4}(\.[0-9]{1,4}){0,3}")
_MOST_SECONDS = 900
_MOST_OFFERS = 12


@dataclass(frozen=True)
class Release:
    solver: str
    version: str

    @classmethod
    def named(cls, name: str) -> Self:
        """Nothing but a known package and a version passes here, on its way to the installer."""
        solver, _, version = (part.strip() for part in name.partition("=="))
        if solver not in PACKAGES:
            raise InputError(
                f"{name!r}: no release of {solver!r} can be chosen. {suggestion(solver, PACKAGES)}"
            )
        if not _VERSION.fullmatch(version):
            raise InputError(f"{name!r}: a release is numbers and points, as in cplex==22.1.2.")
        return cls(solver, version)

    def __str__(self) -> str:
        return f"{self.solver}=={self.version}"

    @property
    def package(self) -> str:
        return PACKAGES[self.solver]

    @property
    def requirement(self) -> str:
        """The newest whose number begins so. IBM's 22.1.2, for one, is published as 22.1.2.1."""
        return f"{self.package}=={self.version}.*"

    @property
    def folder(self) -> Path:
        """Compiled packages differ by Python and platform, and a home folder may serve several."""
        python = f"{sys.implementation.cache_tag}-{sysconfig.get_platform()}"
        cache = Path(user_cache_dir("trackbench", appauthor=False))
        return cache / "releases" / python / f"{self.package}-{self.version}"


def install(release: Release) -> None:
    """The folder appears whole or not at all, so that several runners may do this at once."""
    folder = release.folder
    if folder.is_dir():
        return
    log.info("Installing  %s into %s. That is done once, and is not timed.", release, folder)
    try:
        folder.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".", dir=folder.parent) as staging:
            staged = Path(staging, "release")
            _run_installer(release, staged)
            staged.rename(folder)
    except OSError as error:
        if not folder.is_dir():
            raise InputError(f"{release} cannot be installed in {folder}: {error}") from None


def _run_installer(release: Release, target: Path) -> None:
    # Only wheels are taken, since building from source would run the package's own script.
    # NumPy, which is all that these packages depend on, is shared with trackbench.
    options = ["--no-deps", "--only-binary", ":all:", "--target", str(target)]
    try:
        done = subprocess.run(
            [*_installer(release), *options, release.requirement],
            capture_output=True,
            stdin=subprocess.DEVNULL,
            encoding="utf-8",
            errors="replace",
            cwd=target.parent,
            env=os.environ | {"PIP_USER": "0"},  # pip refuses --user together with --target.
            timeout=_MOST_SECONDS,
        )
    except subprocess.TimeoutExpired:
        raise InputError(f"{release} cannot be installed: the package index is silent.") from None
    if done.returncode != 0:
        raise InputError(f"{release} cannot be installed: {_cause(release, done.stderr)}")


def _installer(release: Release) -> list[str]:
    """pip goes first, because it knows the user's mirror. An environment made by uv lacks it."""
    if find_spec("pip"):
        return [sys.executable, "-m", "pip", "install", "--disable-pip-version-check"]
    if uv := shutil.which("uv"):
        return [uv, "pip", "install", "--python", sys.executable]
    raise InputError(f"{release} cannot be installed: this Python has neither pip nor uv.")


def _cause(release: Release, printed: str) -> str:
    package = release.package
    offered = re.search(r"\(from versions: (.*)\)", printed)
    if offered is None:
        return " ".join(printed.strip().splitlines()[-3:])
    if offered[1] == "none":
        return f"the package index cannot be reached, or has no {package} for this Python."
    newest = ", ".join(offered[1].split(", ")[-_MOST_OFFERS:])
    return f"for this Python, the newest releases of the package {package} are {newest}."
