"""From prices to model files. Public: the names in `__all__` and `python -m instances.generate`."""

from typing import TYPE_CHECKING

from trackbench.errors import InputError
from trackbench.lazy import imported_on_first_use

__all__ = ["InputError", "generate_instances", "read_returns", "rebalance"]

if TYPE_CHECKING:
    from instances.api import generate_instances, read_returns, rebalance
else:
    __getattr__, __dir__ = imported_on_first_use(__name__, __all__)
