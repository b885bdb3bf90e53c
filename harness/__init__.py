"""Running experiments. Public: the names in `__all__`, and the commands run, tune and export."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from instances.errors import InputError

if TYPE_CHECKING:
    from harness.api import run_experiment, tune_settings

__all__ = ["InputError", "run_experiment", "tune_settings"]


def __getattr__(name: str) -> Any:
    # Imported on first use, so that --help and the solving processes do not wait for pandas.
    if name in __all__:
        return getattr(import_module("harness.api"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
