"""Keeping compiled code between processes. Whatever goes wrong here costs only a compilation.

Numba's own cache will not do. It misses a change to the files that a function calls, fails where no
folder is writable, and loads a damaged file. Its index is shared by all processors, so that two
machines that write to one home folder at once can be left with each other's code.
"""

import atexit
import os
import pickle
import shutil
import sys
import tempfile
from contextlib import suppress
from pathlib import Path
from typing import Any

import llvmlite
import numba
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.serialize import dumps
from platformdirs import user_cache_dir

from trackbench.files import write_atomically
from trackbench.hashing import fingerprint, sha256
from trackbench.log import log

_SOURCES = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
_VERSIONS = [sha256(_SOURCES), numba.__version__, llvmlite.__version__, sys.version]
_SPARE_FOLDER = "TRACKBENCH_SPARE_CACHE"


class CodeCache(NullCache):  # type: ignore[misc]
    """A file for each function, signature and processor: a line with a checksum, then the code."""

    def __init__(self, function_name: str) -> None:
        self._function_name = function_name

    def load_overload(self, signature: Any, context: Any) -> Any:
        """None makes Numba compile."""
        context.refresh()
        name = self._file_name(signature, context.codegen())
        for folder in filter(None, [_usual_folder(), os.getenv(_SPARE_FOLDER)]):
            with suppress(Exception):
                checksum, _, code = Path(folder, name).read_bytes().partition(b"\n")
                if checksum == _checksum(name, code):
                    return CompileResult._rebuild(context, *pickle.loads(code))
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        name = self._file_name(signature, compiled.codegen)
        code = dumps(compiled._reduce())
        content = _checksum(name, code) + b"\n" + code
        try:
            write_atomically(Path(_usual_folder(), name), content)
        except OSError as error:
            with suppress(OSError):
                write_atomically(Path(_spare_folder(error), name), content)

    def _file_name(self, signature: Any, code_generator: Any) -> str:
        processor = code_generator.magic_tuple()  # Its system, its model and its instruction sets.
        return f"{self._function_name}-{fingerprint(_VERSIONS, processor, str(signature))}.code"


def _checksum(file_name: str, code: bytes) -> bytes:
    """It covers the name too, so that a file under another processor's name is not used."""
    return sha256(file_name.encode() + code).encode()


def _usual_folder() -> str:
    return os.getenv("NUMBA_CACHE_DIR") or user_cache_dir("trackbench")


def _spare_folder(cause: OSError) -> str:
    """A temporary one, so that the solving processes, which inherit it, need not compile too."""
    if _SPARE_FOLDER not in os.environ:
        log.warning(
            "%s: %s, so each command compiles the search again. Set NUMBA_CACHE_DIR to a folder "
            "that can be written.",
            _usual_folder(),
            cause.strerror,
        )
        os.environ[_SPARE_FOLDER] = tempfile.mkdtemp(prefix="trackbench-")
        atexit.register(shutil.rmtree, os.environ[_SPARE_FOLDER], ignore_errors=True)
    return os.environ[_SPARE_FOLDER]
