"""One run, as the analysis holds it until the runs become a table."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from trackbench.arrays import Floats
from trackbench.records import RunRecord, Status


@dataclass(kw_only=True)
class Run:
    """Its fields become the table's columns. docs/formats.md describes the public ones.

    It is not frozen, because the audit and the plan each add to what was measured.
    """

    # What was measured.
    status: Status
    cause: str | None = None
    solver_status: str | None = None
    time: float | None = None
    prepare_time: float = 0.0
    cpu_time: float | None = None
    ticks: float | None = None
    nodes: int | None = None
    objective: float | None = None
    bound: float | None = None
    gap: float | None = None
    maximise: bool = False
    verified: bool = False
    tolerance: float | None = None
    trace: Floats | None = None
    peak_memory: int | None = None
    load: float | None = None
    swapped: int | None = None
    started: float | None = None

    # Whose it is, by the hashes of its record.
    run_id: str
    path: str | None = None
    content: str | None = None
    model: str = ""
    setting_key: str = ""
    machine_id: str
    replicate: int = 0
    seed: int | None = None

    # What the audit finds.
    bound_conflict: bool = False
    disputed: bool = False
    """Its answer contradicts another's, and nothing shows which is right."""
    optimum: float | None = None
    best: float | None = None
    """The best objective that is known of its instance."""

    # What the plan says of it.
    instance: str = ""
    setting: str = ""
    solver: str = ""
    solver_version: str | None = None
    formulation: str | None = None
    window: int | None = None
    k: int | None = None
    band: float | None = None
    synthetic: bool = False
    first_day: float | None = None
    end_day: float | None = None
    """The days lie on one line, on which different markets are far apart."""
    own_time_limit: float | None = None
    """That of a run from elsewhere. In a results folder, the setting has the limits."""
    as_written: bool = False
    """It has the model's own order of variables, and the solver's own seed."""
    search: int | None = None
    """It is equal for the runs of one instance and setting that repeat one search."""
    block_size: int = 0
    """How many settings are due for its instance and replicate."""

    @classmethod
    def of(cls, record: RunRecord, path: str) -> Self:
        """Leave out the solution, the parameters and the log, which are bulky."""
        return cls(
            status=record.status,
            cause=record.cause,
            solver_status=record.solver_status,
            time=record.time,
            prepare_time=record.prepare_time,
            cpu_time=record.cpu_time,
            ticks=record.ticks,
            nodes=record.nodes,
            objective=record.objective,
            bound=record.bound,
            gap=record.gap,
            maximise=record.maximise,
            verified=record.verified,
            tolerance=record.tolerance,
            trace=np.array(record.trace, dtype=float).reshape(-1, 3),
            peak_memory=record.peak_memory,
            load=record.load,
            swapped=record.swapped,
            started=record.started,
            run_id=record.id,
            path=path,
            content=record.content,
            model=record.model,
            setting_key=record.setting,
            machine_id=record.machine,
            replicate=record.replicate,
            seed=record.seed,
        )

    def copy(self) -> Self:
        """This takes a tenth of the time of `dataclasses.replace`."""
        twin = object.__new__(type(self))
        twin.__dict__.update(self.__dict__)
        return twin
