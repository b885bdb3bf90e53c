"""On Windows, solvers cannot open a path that has an accent in it. These spell it otherwise."""

import ctypes
import sys
import threading
from collections.abc import Iterator
from contextlib import chdir, contextmanager
from pathlib import Path

_STEPPING_IN = threading.RLock()


def is_beyond_solvers(path: Path) -> bool:
    return sys.platform == "win32" and not str(path.absolute()).isascii()


@contextmanager
def solver_path(path: Path) -> Iterator[str]:
    """By the folder's short name or, on a disk that has none, from within. `path.name` is ASCII."""
    if not is_beyond_solvers(path):
        yield str(path)
    elif not is_beyond_solvers(folder := _short_name(path.absolute().parent)):
        yield str(folder / path.name)
    else:
        with _STEPPING_IN, chdir(path.parent):
            yield path.name


def _short_name(folder: Path) -> Path:
    if sys.platform == "win32":
        spelled = ctypes.create_unicode_buffer(32_768)
        if ctypes.windll.kernel32.GetShortPathNameW(str(folder), spelled, len(spelled)):
            return Path(spelled.value)
    return folder
