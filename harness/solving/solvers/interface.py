"""What a solver must offer: load, solve, outcome, and a few facts for planning."""

import math
import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from difflib import get_close_matches
from pathlib import Path
from typing import ClassVar, Literal

from harness.job import SEED_LIMIT, Model
from harness.solving.models.description import Description
from harness.solving.trace import Trace
from instances.problem import Problem
from trackbench.errors import InputError
from trackbench.limits import Limits
from trackbench.records import Value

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


_MOST_OFFERS = 6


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
    nodes: int | None = 0
    ticks: float | None = None
    solution: dict[str, float] = field(default_factory=dict)
    objective_may_be_slack: bool = False
    """The objective is an epigraph variable, which may be worse than the solution really is."""
    is_said_feasible: bool = True
    faults: list[str] = field(default_factory=list)
    """Claims of the solver that the adapter has found to be false."""
    cause: str | None = None
    """Why it ended short of the target, where the adapter can say more than the status does."""


@dataclass(frozen=True)
class Size:
    columns: int
    rows: int
    quadratic: bool
    features: frozenset[str] = frozenset()
    """Those of the features below that the model has."""


SEVERAL_OBJECTIVES = "several objectives"
PIECEWISE = "piecewise-linear constraints"
TWO_WAY = "indicator constraints of the kinds <- and <->"
ONLY_IN_CPLEX = (SEVERAL_OBJECTIVES, PIECEWISE, TWO_WAY)
INDICATORS = "indicator constraints"
ORDERED_SETS = "special ordered sets"
QUADRATIC_ROWS = "quadratic constraints"
INTEGER_QUADRATIC = "a quadratic objective together with integer variables"
NOT_CONVEX = "a quadratic objective that is not convex"


@dataclass(frozen=True)
class ForeignModel:
    """What is known of a model from elsewhere, beyond the file that a run is given."""

    names: list[str]
    """The user's names of the columns c0, c1, ... It is empty if the file is the user's own."""
    describe: Callable[[], Description]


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
    cannot_take: ClassVar[tuple[str, ...]] = ONLY_IN_CPLEX
    """A run has one objective, and the other two exist only in CPLEX's kind of MPS."""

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
    def for_use_alone(parameters: dict[str, Value], tracking: bool) -> dict[str, Value]:
        """The parameters that, without the adapter, would do what these do with it."""
        return parameters

    @staticmethod
    def size_limit(size: Size) -> str | None:
        """Why the licence cannot solve a model of this size, if it cannot."""
        return None

    @staticmethod  # noqa: B027
    def get_ready() -> None:
        """Do whatever is slow and needed once on a machine, before any run."""

    def state(self, problem: Problem, scale: float) -> None:  # noqa: B027
        """Called before `load`, for a generated model. Its file's objective is `scale` times it."""

    def state_foreign(self, model: ForeignModel) -> None:  # noqa: B027
        """Called before `load`, for a model from elsewhere."""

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
            parameters[cls.seed_name] = (seed + int(chosen.get(cls.seed_name, 0))) % SEED_LIMIT
        return parameters


def as_type(kind: type, name: str, value: Value, allowed: str) -> Value:
    """Convert without loss: solvers cut a fraction to an integer with only a warning."""
    fits = isinstance(value, str) == (kind is str)
    if fits and isinstance(value, float):
        fits = value.is_integer() if kind is not float else not math.isnan(value)
    if not fits or (kind is bool and value not in (0, 1)):
        raise bad_value(name, value, allowed)
    try:
        converted: Value = kind(value)
    except OverflowError:
        raise bad_value(name, value, allowed) from None
    return converted


def no_such_parameter(solver: str, name: str, known: Mapping[str, str]) -> InputError:
    """`known` gives the parameter of each spelling. Only a near miss is worth a suggestion."""
    spellings = {spelling.lower(): own for spelling, own in known.items()}
    word = name.lower()
    candidates = [own for own in known.values() if re.split(r"[./]", own.lower())[-1] == word]
    if not candidates:
        within_two_letters = max(0.8, 1 - 2.01 / max(len(word), 1))
        near_misses = get_close_matches(word, spellings, n=3, cutoff=within_two_letters)
        candidates = [spellings[spelling] for spelling in near_misses]
    offers = [repr(own) for own in dict.fromkeys(candidates)]
    offer = f" Did you mean {' or '.join(offers[:_MOST_OFFERS])}?" if offers else ""
    return InputError(f"{solver} has no parameter {name!r}.{offer}")


def bad_value(name: str, value: Value, allowed: str) -> InputError:
    return InputError(f"{value!r} is not a value of {name}. Allowed: {allowed}.")
