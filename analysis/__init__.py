"""Statistics, tables and figures, from results folders alone.

Public: the names in `__all__`, and the commands table7, table8, compare, machines, portfolios,
report, status and holdings.
"""

from typing import TYPE_CHECKING

from trackbench.errors import ResultsError
from trackbench.lazy import imported_on_first_use

__all__ = [
    "ResultsError",
    "compare_settings",
    "load_holdings",
    "load_runs",
    "load_traces",
    "make_tables",
    "write_report",
]

if TYPE_CHECKING:
    from analysis.api import (
        compare_settings,
        load_holdings,
        load_runs,
        load_traces,
        make_tables,
        write_report,
    )
else:
    __getattr__, __dir__ = imported_on_first_use(__name__, __all__)
