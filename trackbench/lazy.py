"""Public functions that are imported on first use, so that --help does not wait for pandas."""

from collections.abc import Callable, Collection
from importlib import import_module
from typing import Any


def from_api(
    package: str, names: Collection[str], first: Callable[[], None] = lambda: None
) -> Callable[[str], Any]:
    def __getattr__(name: str) -> Any:  # noqa: N807
        if name in names:
            first()
            return getattr(import_module(f"{package}.api"), name)
        raise AttributeError(f"module {package!r} has no attribute {name!r}")

    return __getattr__
