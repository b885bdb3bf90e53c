"""Running experiments. Public: the names in `__all__`, and the commands run, tune and export."""

from typing import TYPE_CHECKING

from trackbench.errors import InputError
from trackbench.lazy import from_api

if TYPE_CHECKING:
    from harness.api import run_experiment, tune_settings

__all__ = ["InputError", "run_experiment", "tune_settings"]
__getattr__ = from_api(__name__, __all__)
