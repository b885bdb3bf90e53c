"""What a results folder stores of a run: `harness` writes it, and `analysis` reads it."""

import json
from dataclasses import dataclass, field
from typing import Literal

from pydantic import TypeAdapter, ValidationError

Status = Literal[
    "solved",
    "time_limit",
    "tick_limit",
    "other_limit",
    "infeasible",
    "unbounded",
    "killed",
    "error",
]
"""docs/formats.md says what each means."""
FAILED: tuple[Status, ...] = ("killed", "error")
FINISHED: tuple[Status, ...] = ("solved", "infeasible", "unbounded")

Value = bool | int | float | str
"""That of a solver's parameter."""

FAILED_CHECK = "The solution failed its check"
"""With this, the cause of such a run begins."""
OVERDUE = "It finished, but its preparation and solve together overran the time limit."
GAP_SLACK = 1e-6
"""A gap this far above its target has met it: no solver's arithmetic reaches a gap of 0."""
EPIGRAPH_GAP_SLACK = 1e-5
"""The same for SCIP, whose objective is a variable in a row that has a tolerance of its own."""

TracePoint = tuple[float, float | None, float | None]
"""Seconds into the solve, the incumbent and the bound."""


@dataclass(frozen=True, kw_only=True)
class RunResult:
    """What was found and measured. docs/formats.md gives each field's meaning and unit."""

    status: Status
    cause: str | None = None
    solver_status: str | None = None
    objective: float | None = None
    bound: float | None = None
    gap: float | None = None
    maximise: bool = False
    verified: bool = False
    tolerance: float | None = None
    solution: dict[str, float] = field(default_factory=dict)
    ticks: float | None = None
    nodes: int | None = None

    # Added by the solving process.
    parameters: dict[str, Value] = field(default_factory=dict)
    time: float | None = None
    prepare_time: float = 0.0
    cpu_time: float | None = None
    trace: list[TracePoint] = field(default_factory=list)
    log: str = ""
    """Stored in a file of its own."""

    # Added by its supervisor.
    peak_memory: int | None = None
    started: float | None = None
    load: float | None = None
    swapped: int | None = None
    cpus: list[int] = field(default_factory=list)


@dataclass(frozen=True, kw_only=True)
class RunRecord(RunResult):
    """A result, with the hashes that say whose it is."""

    id: str
    content: str
    model: str
    setting: str
    replicate: int
    machine: str
    solver: str = ""
    solver_version: str = ""
    seed: int | None = None

    def to_json(self) -> str:
        return json.dumps({name: value for name, value in vars(self).items() if name != "log"})


_RECORD = TypeAdapter(RunRecord)


def read_record(path: str) -> RunRecord:
    """Raise ValueError if the file is damaged."""
    with open(path, "rb") as file:  # noqa: PTH123 - pathlib doubles the cost of loading.
        try:
            record = _RECORD.validate_json(file.read())
        except ValidationError as error:
            raise ValueError(error.errors()[0]["msg"]) from None
    if record.time is None and record.status not in FAILED:
        raise ValueError("it has no time")
    return record
