"""Where runs are made: slots that each solve one job at a time."""

import queue
import threading
from collections.abc import Callable, Collection, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol

from harness.job import Job
from harness.machine import Machine
from harness.scheduling.supervisor import Supervisor
from trackbench.records import RunResult


class SlotLostError(Exception):
    """The slot's machine went away, through no fault of the run."""


@dataclass(frozen=True)
class Slot:
    machine: Machine
    solve: Callable[[Job], RunResult]


class Pool(Protocol):
    width: int
    """The most slots that can be in use at once."""
    machine: Machine | None
    """The machine of every slot, or None where there may be several."""

    def borrow(self, preferred: Collection[str]) -> AbstractContextManager[Slot]:
        """Wait for a free slot, on one of the `preferred` machines if any of them is there."""

    def close(self) -> None:
        """Stop every run at once."""


class LocalPool:
    def __init__(
        self, folder: Path, machine: Machine, jobs: int, threads: int, memory_limit: float | None
    ) -> None:
        self.width = jobs
        self.machine: Machine | None = machine
        self._folder = folder
        self._stopped = threading.Event()
        self._supervisors = [Supervisor(threads, memory_limit) for _ in range(jobs)]
        self._free: queue.LifoQueue[Supervisor] = queue.LifoQueue()
        for supervisor in self._supervisors:
            self._free.put(supervisor)

    @contextmanager
    def borrow(self, preferred: Collection[str]) -> Iterator[Slot]:
        assert self.machine
        supervisor = self._free.get()
        try:
            yield Slot(
                self.machine, lambda job: supervisor.solve(job, self._folder, self._stopped.is_set)
            )
        finally:
            self._free.put(supervisor)

    def close(self) -> None:
        self._stopped.set()
        for supervisor in self._supervisors:
            supervisor.close()
