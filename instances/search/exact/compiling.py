"""Compiling with Numba, once for each version of these sources."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import numba
from platformdirs import user_cache_path

from trackbench.hashing import sha256

Function = TypeVar("Function", bound=Callable[..., Any])

# Numba would notice a change to a function's own file, but not to the files of those it calls.
_SOURCES = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
CACHE = Path(os.getenv("NUMBA_CACHE_DIR") or user_cache_path("trackbench"), sha256(_SOURCES)[:16])

# Sums may be reordered, so that they vectorise. Infinities and NaN keep their meaning.
_OPTIONS = {"fastmath": {"reassoc", "contract", "nsz", "arcp"}, "error_model": "numpy"}
_INNER = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}


def compiled(function: Function) -> Function:
    """For a function that only compiled code calls."""
    dispatcher: Function = numba.njit(**_INNER, **_OPTIONS)(function)
    return dispatcher


def kernel(function: Function) -> Function:
    """For one that also allocates nothing, and so need not count references to its arrays."""
    dispatcher: Function = numba.njit(_nrt=False, **_INNER, **_OPTIONS)(function)
    return dispatcher


def entry_point(function: Function) -> Function:
    """For one that Python calls. It is cached with all that it calls, and releases the GIL."""
    usual, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(CACHE)
    try:
        dispatcher: Function = numba.njit(cache=True, nogil=True, **_OPTIONS)(function)
    finally:
        numba.config.CACHE_DIR = usual
    return dispatcher
