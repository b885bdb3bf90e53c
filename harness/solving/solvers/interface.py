"""What a solver must offer: load, solve, outcome, and a few facts for planning."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from pathlib import Path
from typing import ClassVar, Literal

from harness.job import Limits, Model, Value
from harness.solving.trace import Trace
from instances.problem import Problem
from trackbench.errors import InputError

Termination = Literal[
    "optimal",
    "gap_reached",
    "time_limit",
    "tick_limit",
    "other_limit",
    "infeasible",
    "unbounded",
    "infeasible_or_unbounded",
    "killed",
    "error",
]


class SolverError(Exception):
    """The solver refused the model. The message is fit for the user."""


@dataclass(frozen=True)
class Outcome:
    """What the solver says, in the file's units. It is judged elsewhere."""

    termination: Termination
    solver_status: str
    objective: float | None = None
    bound: float | None = None
    maximise: bool = False
    nodes: int = 0
    ticks: float | None = None
    solution: dict[str, float] = field(default_factory=dict)
    objective_may_be_slack: bool = False
    """The objective is an epigraph variable, which may be worse than the solution really is."""


@dataclass(frozen=True)
class Size:
    columns: int
    rows: int
    quadratic: bool


class Solver(ABC):
    limit_names: ClassVar[dict[str, str]]
    """The solver's parameter for each field of `Limits` that it can honour."""
    seed_name: ClassVar[str]
    always: ClassVar[dict[str, Value]] = {}
    """Set unless a setting says otherwise."""
    for_tracking: ClassVar[dict[str, Value]] = {}
    """Likewise, on generated models."""
    ticks_per_unit: ClassVar[float] = 1.0
    parameter_suffix: ClassVar[str] = ".prm"
    reads_files: ClassVar[bool] = True
    """If not, it solves only trackbench's own problem, which `state` gives it."""

    @staticmethod
    @abstractmethod
    def version() -> str: ...

    @staticmethod
    @abstractmethod
    def parameter(name: str, value: Value) -> tuple[str, Value, Value]:
        """Return a parameter's own name, its value and its default, or raise InputError."""

    @staticmethod
    @abstractmethod
    def parameter_file(parameters: dict[str, Value]) -> str:
        """The text of a file from which the solver itself reads these parameters."""

    @staticmethod
    def size_limit(size: Size) -> str | None:
        """Why the licence cannot solve a model of this size, if it cannot."""
        return None

    @staticmethod  # noqa: B027
    def get_ready() -> None:
        """Do whatever is slow and needed once on a machine, before any run."""

    def state(self, problem: Problem, scale: float) -> None:  # noqa: B027
        """Called before `load`, for a generated model. Its file's objective is `scale` times it."""

    @abstractmethod
    def load(
        self, path: Path, model: Model, parameters: dict[str, Value], trace: Trace
    ) -> None: ...

    @abstractmethod
    def solve(self) -> None:
        """Only this is timed. It must release the GIL, so that the process can be told to stop."""

    @abstractmethod
    def outcome(self) -> Outcome: ...

    @abstractmethod
    def close(self) -> str:
        """Free the solver, whatever state it is in, and return its log."""

    @classmethod
    def effective(
        cls, chosen: dict[str, Value], limits: Limits, seed: int | None, tracking: bool
    ) -> dict[str, Value]:
        """Every parameter that a run sets."""
        parameters = cls.always | (cls.for_tracking if tracking else {}) | chosen
        for limit, name in cls.limit_names.items():
            if (value := getattr(limits, limit)) is not None:
                parameters[name] = value / cls.ticks_per_unit if limit == "ticks" else value
        if seed is not None:
            parameters[cls.seed_name] = (seed + int(chosen.get(cls.seed_name, 0))) % 2_000_000_000
        return parameters


def as_type(kind: type, name: str, value: Value, allowed: str) -> Value:
    """Convert without loss: solvers cut a fraction to an integer with only a warning."""
    fits = isinstance(value, str) == (kind is str)
    if fits and isinstance(value, float):
        fits = value.is_integer() if kind is not float else value == value
    if not fits or (kind is bool and value not in (0, 1)):
        raise bad_value(name, value, allowed)
    try:
        converted: Value = kind(value)
    except OverflowError:
        raise bad_value(name, value, allowed) from None
    return converted


def bad_value(name: str, value: Value, allowed: str) -> InputError:
    return InputError(f"{value!r} is not a value of {name}. Allowed: {allowed}.")
