"""What became of each column and row of the input. It is logged, and kept with the returns."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from trackbench.log import log

_lines: ContextVar[list[str]] = ContextVar("account")


@contextmanager
def kept() -> Iterator[list[str]]:
    token = _lines.set([])
    try:
        yield _lines.get()
    finally:
        _lines.reset(token)


def note(message: str, *arguments: object) -> None:
    log.info(message, *arguments)
    _lines.get([]).append(message % arguments)


def warn(message: str, *arguments: object) -> None:
    log.warning(message, *arguments)
    _lines.get([]).append(f"Warning: {message % arguments}")
