"""What a user's function is given. docs/own-solver.md describes it, and it is public."""

from dataclasses import dataclass
from typing import Protocol

from trackbench.arrays import Floats
from trackbench.records import Value


@dataclass
class TaskProblem:
    """One window. The arrays are copies, so that changing them cannot mislead the check."""

    assets: Floats
    """The stocks' returns, days by stocks. Column i is the model's x{i + 1}."""
    index: Floats
    k: int | None
    band: float | None
    min_weight: float
    max_weight: float
    holdings: Floats | None
    turnover: float | None
    """Both are None where trading has no limit."""
    loadings: Floats
    specific: Floats
    """With or without shrinkage, the objective is |loadings @ x|^2 + specific @ x^2."""


class Report(Protocol):
    def __call__(self, objective: float | None = None, bound: float | None = None) -> None:
        """Add a point to the trace: the objective of a feasible solution, a bound, or both."""


@dataclass
class Task:
    path: str
    """The model, as an MPS file."""
    names: dict[str, str]
    """For a model from elsewhere: the user's own name of each column of that file."""
    problem: TaskProblem | None
    parameters: dict[str, Value]
    seed: int
    seconds: float
    gap: float
    threads: int
    report: Report
