"""From prices to model files. Public: the names in `__all__` and `python -m instances.generate`."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from instances.errors import InputError

if TYPE_CHECKING:
    from instances.api import generate_instances, read_returns

__all__ = ["InputError", "generate_instances", "read_returns"]


def __getattr__(name: str) -> Any:
    # Imported on first use, so that --help does not wait for pandas.
    if name in __all__:
        return getattr(import_module("instances.api"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
