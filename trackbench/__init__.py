"""Benchmark CPLEX settings on index tracking with at most K stocks.

    import trackbench

    runs = trackbench.run_experiment({"probe": -1}, "results/probe", k=40, time_limit=2)
    print(trackbench.compare_settings(runs)[["setting", "verdict", "ratio", "low", "high"]])

The names in `__all__` are public. Each function is imported at its first use, so importing this
package is quick. Its modules hold the `trackbench` command, and what all the stages share.
"""

from typing import TYPE_CHECKING

from trackbench.errors import InputError, ResultsError
from trackbench.lazy import PUBLIC_FUNCTIONS, imported_on_first_use
from trackbench.version import VERSION

__version__ = VERSION

__all__ = [
    "InputError",
    "ResultsError",
    "__version__",
    "compare_settings",
    "generate_instances",
    "load_holdings",
    "load_runs",
    "load_traces",
    "make_tables",
    "read_returns",
    "rebalance",
    "run_experiment",
    "tune_settings",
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
    from harness.api import run_experiment, tune_settings
    from instances.api import generate_instances, read_returns, rebalance
else:
    __getattr__, __dir__ = imported_on_first_use(__name__, PUBLIC_FUNCTIONS)
