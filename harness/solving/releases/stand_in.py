"""What planning needs to know of a release: its version, its parameters and its licence.

Parameters and their defaults change between releases, so each question goes to the release itself,
in a child process.
"""

import atexit
import sys
import tempfile
from collections.abc import Callable
from contextlib import ExitStack, chdir
from functools import cache, partial
from importlib import import_module
from pathlib import Path
from typing import Any

from joblib.externals.loky import BrokenProcessPool

from harness.job import Model
from harness.solving.releases.installing import Release, install
from harness.solving.solvers import installed_solver
from harness.solving.solvers.interface import Solver
from harness.solving.trace import Trace
from instances.folder.parallel import child_process
from trackbench.errors import InputError
from trackbench.limits import Limits

_FACTS = (
    "limit_names",
    "seed_name",
    "always",
    "for_tracking",
    "ticks_per_unit",
    "parameter_suffix",
    "cannot_take",
)
_QUESTIONS = ("version", "parameter", "parameter_file", "for_use_alone", "size_limit")
_MOST_SECONDS = 120

_TRIAL = "Maximize\n x + y\nSubject To\n c: 2 x + 2 y <= 5\nGenerals\n x y\nEnd\n"
_OPTIMUM_OF_TRIAL = 2


@cache
def stand_in_for(name: str) -> type[Solver]:
    """Return a class with the facts of that release's adapter. It cannot solve."""
    release = Release.named(name)
    install(release)
    lasting = ExitStack()
    atexit.register(lasting.close)
    call = lasting.enter_context(child_process())

    def ask(question: Callable[..., Any], *arguments: object) -> Any:
        try:
            return call(partial(_asked, release, question, *arguments), _MOST_SECONDS)
        except (BrokenProcessPool, TimeoutError):
            raise InputError(f"{release} crashes or hangs here.") from None

    if fault := ask(_fault_in_trial):
        lasting.close()
        raise InputError(
            f"{release} is installed, but cannot be used: {fault}. Its folder is {release.folder}."
        )
    facts = {fact: ask(_fact, fact) for fact in _FACTS}
    methods = {method: staticmethod(partial(ask, _answer, method)) for method in _QUESTIONS}
    return type(str(release), (Solver,), facts | methods)


# What follows runs in the child process.


def _asked(release: Release, question: Callable[..., Any], *arguments: object) -> Any:
    if sys.path[0] != str(release.folder):
        sys.path.insert(0, str(release.folder))
    return question(release, *arguments)


def _fact(release: Release, name: str) -> Any:
    return getattr(installed_solver(release.solver), name)


def _answer(release: Release, method: str, *arguments: object) -> Any:
    return _fact(release, method)(*arguments)


def _fault_in_trial(release: Release) -> str | None:
    """An old release may have an expired licence, or lack a call that the adapter makes."""
    try:
        package = import_module(release.package)
        if not Path(package.__file__ or "").is_relative_to(release.folder):
            return "its files are gone. Delete the folder, and it is installed again"
        objective = _solve_trial(installed_solver(release.solver))
    except Exception as error:
        return str(error).rstrip(".")
    is_right = objective is not None and round(objective, 6) == _OPTIMUM_OF_TRIAL
    return None if is_right else "it does not solve a model of two variables"


def _solve_trial(adapter: type[Solver]) -> float | None:
    adapter.version()
    with tempfile.TemporaryDirectory() as scratch, chdir(scratch):
        tempfile.tempdir = scratch  # Adapters keep their logs there.
        path = Path(scratch, "trial.lp")
        path.write_text(_TRIAL)
        parameters = adapter.effective({}, Limits(60, None, 0.0, 1), seed=1, tracking=True)
        solver = adapter()
        try:
            solver.load(path, Model(path.name, ""), parameters, Trace())
            solver.solve()
            return solver.outcome().objective
        finally:
            solver.close()
            tempfile.tempdir = None
