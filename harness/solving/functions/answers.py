"""Reading what a user's function reports and returns. Whatever is malformed raises SolverError."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from harness.solving.solvers.interface import SolverError
from harness.solving.trace import Trace
from trackbench.errors import suggestion

_KEYS = ("weights", "solution", "objective", "bound", "nodes")


@dataclass(frozen=True)
class Answer:
    solution: dict[str, float] | None = None
    """By the names of the columns."""
    key: Literal["weights", "solution"] | None = None
    """With "solution", figures are the file's. With "weights", they are mean squared errors."""
    objective: float | None = None
    bound: float | None = None
    nodes: int | None = None


@dataclass
class Reports:
    """The best that the function has reported so far, in its own units."""

    trace: Trace
    sense: int
    """1 for a minimum, and -1 for a maximum."""
    objective: float | None = None
    bound: float | None = None

    def add(self, objective: float | None = None, bound: float | None = None) -> None:
        self.objective = best_of(self.objective, figure(objective, "an objective"), self.sense)
        self.bound = best_of(self.bound, figure(bound, "a bound"), -self.sense)
        self.trace.observe(self.objective, self.bound)


def best_of(first: float | None, second: float | None, sense: int) -> float | None:
    """Return the lower of those that there are or, with a sense of -1, the higher."""
    values = [value for value in (first, second) if value is not None]
    return min(values, key=lambda value: sense * value, default=None)


def read_answer(returned: object, stocks: int | None) -> Answer:
    """`stocks` is None for a model from elsewhere."""
    if returned is None:
        return Answer()
    if not isinstance(returned, Mapping):
        raise SolverError(
            f"The function returned {type(returned).__name__}. It must return "
            '{"weights": ...}, {"solution": ...} or None.'
        )
    for key in returned:
        if key not in _KEYS:
            raise SolverError(
                f"The function returned the key {key!r}. {suggestion(str(key), _KEYS)}"
            )
    if "weights" in returned and "solution" in returned:
        raise SolverError('The function returned both "weights" and "solution". Give one.')
    solution = None
    if returned.get("weights") is not None:
        solution = _of_weights(returned["weights"], stocks)
    elif returned.get("solution") is not None:
        solution = _of_solution(returned["solution"])
    nodes = figure(returned.get("nodes"), '"nodes"')
    if nodes is not None and not (0 <= nodes < 1e15 and nodes.is_integer()):
        raise SolverError(f'The function returned {nodes:g} "nodes". That is no count.')
    return Answer(
        solution=solution,
        key=_key_of(returned),
        objective=figure(returned.get("objective"), '"objective"'),
        bound=figure(returned.get("bound"), '"bound"'),
        nodes=None if nodes is None else int(nodes),
    )


def _key_of(returned: Mapping[object, object]) -> Literal["weights", "solution"] | None:
    if "solution" in returned:
        return "solution"
    return "weights" if "weights" in returned else None


def figure(value: Any, name: str) -> float | None:
    """None and NaN both mean that there is none."""
    if value is None:
        return None
    try:
        number = float(value)
    except (TypeError, ValueError, OverflowError):
        raise SolverError(
            f"The function gave {value!r:.40} for {name}. That is no number."
        ) from None
    return None if math.isnan(number) else number


def _of_weights(weights: Any, stocks: int | None) -> dict[str, float]:
    if stocks is None:
        raise SolverError('This model is not a window, so return a "solution", not "weights".')
    try:
        values = np.asarray(weights, dtype=float).squeeze()
    except (TypeError, ValueError):
        raise SolverError('"weights" must be a list or array of numbers, one a stock.') from None
    if values.size != stocks or values.ndim > 1:
        raise SolverError(f'"weights" has the shape {values.shape}, and there are {stocks} stocks.')
    return _of_solution({f"x{number}": x for number, x in enumerate(values.flat, start=1)})


def _of_solution(solution: Any) -> dict[str, float]:
    if not hasattr(solution, "items"):
        raise SolverError('"solution" must be a dictionary of the columns\' names and values.')
    values = {}
    for name, given in solution.items():
        value = figure(given, str(name))
        if value is None or math.isinf(value):
            raise SolverError(f"The function gave {given} for {name}.")
        values[str(name)] = value
    return values
