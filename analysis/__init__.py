"""Statistics, tables and figures, from results folders alone.

Public: the names in `__all__`, and the commands table7, table8, compare, machines, portfolios
and report.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from analysis.errors import ResultsError

if TYPE_CHECKING:
    from analysis.api import compare_settings, load_runs, make_tables, write_report

__all__ = ["ResultsError", "compare_settings", "load_runs", "make_tables", "write_report"]


def __getattr__(name: str) -> Any:
    # Imported on first use, so that --help does not wait for pandas.
    if name in __all__:
        return getattr(import_module("analysis.api"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
