"""From prices to model files. Public: the names in `__all__` and `python -m instances.generate`."""

from typing import TYPE_CHECKING

from trackbench.errors import InputError
from trackbench.lazy import from_api

if TYPE_CHECKING:
    from instances.api import generate_instances, read_returns

__all__ = ["InputError", "generate_instances", "read_returns"]
__getattr__ = from_api(__name__, __all__)
