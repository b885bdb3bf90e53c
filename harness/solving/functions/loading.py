"""Importing a user's function. This runs their code, so it is done only in a child process."""

import inspect
import os
import sys
import tempfile
import traceback
from collections.abc import Callable
from contextlib import chdir
from functools import cache, partial
from importlib import import_module
from importlib.util import module_from_spec, spec_from_file_location
from pathlib import Path
from types import ModuleType

from harness.job import Code
from harness.solving.functions.finding import is_file, is_unchanged, parts_of
from harness.solving.functions.task import Task
from harness.solving.solvers.interface import SolverError
from trackbench.errors import InputError, suggestion
from trackbench.log import log
from trackbench.text import listed

Function = Callable[[Task], object]

_MOST_IMPORT_SECONDS = 60
"""A run may spend as long on loading."""


def home_for_run(code: Code, results: Path) -> Path:
    """Prefer the originals, beside which their data and programs lie, unless they were edited."""
    for home in (Path(code.home), results / code.copy):
        if is_unchanged(code, home):
            return home
    raise SolverError(f"{code.written} and its copy have changed since the experiment began.")


def try_importing(code: Code) -> None:
    """Raise InputError now at a fault that would cost every run."""
    # Late, so that the solving processes need not load joblib.
    from joblib.externals.loky import BrokenProcessPool

    from instances.folder.parallel import child_process

    unhashed: list[str] = []
    with child_process() as call:
        try:
            fault, unhashed = call(partial(_trial_import, code), _MOST_IMPORT_SECONDS)
        except BrokenProcessPool:
            fault = "importing it crashes Python."
        except TimeoutError:
            fault = f"importing it takes over {_MOST_IMPORT_SECONDS} s."
    if fault:
        raise InputError(f"{code.written}: {fault}")
    if unhashed:
        log.warning(
            "%s also imports %s, by a path of its own. An edit there gives no new runs, and the "
            "results keep no copy. Import it by its full name, from the function's folder.",
            code.written,
            listed(unhashed),
        )


def _trial_import(code: Code) -> tuple[str | None, list[str]]:
    """Return the fault, if any, and the files nearby that it imported but that its hash lacks."""
    known = set(sys.modules)
    with tempfile.TemporaryDirectory() as scratch, chdir(scratch), open(os.devnull, "w") as nowhere:  # noqa: PTH123
        os.dup2(nowhere.fileno(), 1)  # What it prints belongs in a run's log.
        try:
            load_function(code, Path(code.home))
        except SolverError as error:
            return str(error), []
    modules = [module for name, module in sys.modules.copy().items() if name not in known]
    paths = [Path(file) for module in modules if (file := getattr(module, "__file__", None))]
    nearby = [
        path.relative_to(code.home).as_posix()
        for path in paths
        if path.is_relative_to(code.home) and "site-packages" not in path.parts
    ]
    return None, [name for name in nearby if name not in code.files]


def load_function(code: Code, home: Path) -> Function:
    source, name = parts_of(code.written)
    try:
        module = _imported(home, code.files[0] if is_file(source) else source)
    except BaseException as error:  # A script may call sys.exit().
        raise SolverError(f"Importing {source} {raised(error, home, code)}") from error
    function: Function | None = getattr(module, name, None)
    if not callable(function):
        defined = [own for own, value in vars(module).items() if inspect.isfunction(value)]
        offer = f" {suggestion(name, defined)}" if defined else ""
        raise SolverError(f"{source} has no function {name!r}.{offer}")
    return function


@cache
def _imported(home: Path, source: str) -> ModuleType:
    # Python takes cached bytecode for current if an edit kept the file's size and its second.
    sys.dont_write_bytecode = True
    # A file's neighbours go first, as in a script. An installed module's folder keeps its place.
    if is_file(source) or str(home) not in sys.path:
        sys.path.insert(0, str(home))
    if not is_file(source):
        return import_module(source)
    path = home / source
    name = path.stem if path.stem not in sys.modules else f"users_{path.stem}"
    spec = spec_from_file_location(name, path)
    module = module_from_spec(spec) if spec else ModuleType(name)
    sys.modules[name] = module
    exec(compile(path.read_bytes(), path, "exec"), vars(module))
    return module


def raised(error: BaseException, home: Path, code: Code) -> str:
    """Name the error, and the last line of the user's own files through which it passed."""
    own_files = {str(home / name): name for name in code.files}
    place = ""
    for frame in traceback.extract_tb(error.__traceback__):
        if frame.filename in own_files:
            place = f" at {own_files[frame.filename]}, line {frame.lineno}"
    message = " ".join(str(error).split())[:300]
    return f"raised {type(error).__name__}{place}" + (f": {message}" if message else ".")
