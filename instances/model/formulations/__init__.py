"""Exact restatements of the paper's model. Each is a module with `prepare(problem, deadline)`.

The deadline is a reading of `perf_counter`. It is infinite where a model's file is written.
"""

from collections.abc import Callable
from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from instances.model.formulations.changes import Changes
    from instances.problem import Problem

FORMULATIONS = (
    "paper",
    "lazy",
    "lifted",
)


def preparer(name: str) -> "Callable[[Problem, float], Changes]":
    prepare: Callable[[Problem, float], Changes] = import_module(f"{__name__}.{name}").prepare
    return prepare
