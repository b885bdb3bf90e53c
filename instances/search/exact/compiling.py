"""Compiling with Numba."""

from collections.abc import Callable
from typing import Any, TypeVar

import numba
from numba.extending import intrinsic

from instances.search.exact.code_cache import CodeCache

Arrays = TypeVar("Arrays")
Function = TypeVar("Function", bound=Callable[..., Any])

# Sums may be reordered, so that they vectorise. Infinities and NaN keep their meaning.
_OPTIONS = {"fastmath": {"reassoc", "contract", "nsz", "arcp"}, "error_model": "numpy"}
_INNER = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}


def compiled(function: Function) -> Function:
    """Compile a function that only compiled code calls."""
    dispatcher: Function = numba.njit(**_INNER, **_OPTIONS)(function)
    return dispatcher


def kernel(function: Function) -> Function:
    """Compile one that also allocates nothing, and so need not count references to its arrays."""
    dispatcher: Function = numba.njit(_nrt=False, **_INNER, **_OPTIONS)(function)
    return dispatcher


def inlined(function: Function) -> Function:
    """Compile one as a part of its caller.

    That compiles sooner, since each level of calls optimises all that is below it again.
    """
    dispatcher: Function = numba.njit(inline="always", **_INNER, **_OPTIONS)(function)
    return dispatcher


def entry_point(function: Function) -> Function:
    """Compile one that Python calls. It is cached with all that it calls, and releases the GIL."""
    dispatcher = numba.njit(nogil=True, **_OPTIONS)(function)
    dispatcher._cache = CodeCache(function.__name__)
    cached: Function = dispatcher
    return cached


def _typing_of_borrowed(_typing: Any, kind: Any) -> Any:
    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        [value] = arguments
        for position, field in enumerate(kind):
            if isinstance(field, numba.types.Array):
                array = context.make_array(field)(
                    context, builder, builder.extract_value(value, position)
                )
                array.meminfo = array.meminfo.type(None)
                value = builder.insert_value(value, array._getvalue(), position)
        return value

    return kind(kind), generate


borrowed: Callable[[Arrays], Arrays] = intrinsic(_typing_of_borrowed)
"""The same tuple, whose arrays count no references. Counting them took a sixth of the time.

The original must outlive it: it must be an argument from Python, or be used again afterwards.
"""
