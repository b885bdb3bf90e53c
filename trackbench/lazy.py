"""Public functions that are imported on first use, so that --help does not wait for pandas."""

import sys
from collections.abc import Callable, Collection
from importlib import import_module

from trackbench.errors import nearest

PUBLIC_FUNCTIONS = {
    "read_returns": "instances",
    "generate_instances": "instances",
    "rebalance": "instances",
    "run_experiment": "harness",
    "tune_settings": "harness",
    "compare_settings": "analysis",
    "load_holdings": "analysis",
    "load_runs": "analysis",
    "load_traces": "analysis",
    "make_tables": "analysis",
    "write_report": "analysis",
}
"""Each is defined in the `api.py` of this stage."""


def imported_on_first_use(
    package: str, names: Collection[str]
) -> tuple[Callable[[str], object], Callable[[], list[str]]]:
    """Return the package's `__getattr__` and `__dir__`, for those of `names` that are functions."""
    offered = [name for name in names if name in PUBLIC_FUNCTIONS]

    def get_attribute(name: str) -> object:
        if name not in offered:
            offer = f". Did you mean {close!r}?" if (close := nearest(name, offered)) else ""
            raise AttributeError(f"module {package!r} has no attribute {name!r}{offer}")
        from trackbench.installation import refuse_users_modules

        refuse_users_modules(PUBLIC_FUNCTIONS[name])
        return getattr(import_module(f"{PUBLIC_FUNCTIONS[name]}.api"), name)

    def list_attributes() -> list[str]:
        return sorted({*vars(sys.modules[package]), *offered})

    return get_attribute, list_attributes
