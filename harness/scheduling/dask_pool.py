"""Slots on a Dask cluster. Files travel with each job, so no file system need be shared."""

import signal
import tempfile
import threading
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import distributed

from harness.job import Job
from harness.machine import Machine, this_machine
from harness.scheduling.pools import Slot, SlotLostError
from harness.scheduling.supervisor import StoppedError, Supervisor
from harness.solving.contestants import solver_named
from trackbench.errors import InputError
from trackbench.log import log
from trackbench.records import RunResult

_POLL_SECONDS = 0.25
_MOST_SLOTS = 512


@dataclass
class _Worker:
    address: str
    machine: Machine
    free: int


@dataclass(frozen=True)
class WorkerNeeds:
    """What the runs ask of every worker."""

    versions: dict[str, str]
    threads: int
    memory_limit: float | None
    label: str | None


def _take_back_ctrl_c() -> None:
    """Importing dask-jobqueue makes Ctrl-C exit with status 0, as if all had been done."""
    module = getattr(signal.getsignal(signal.SIGINT), "__module__", None) or ""
    if module.startswith("dask_jobqueue") and threading.current_thread() is threading.main_thread():
        signal.signal(signal.SIGINT, signal.default_int_handler)


class DaskPool:
    machine: Machine | None = None

    def __init__(self, address: str, folder: Path, needs: WorkerNeeds, jobs: int | None) -> None:
        self.width = jobs or _MOST_SLOTS
        self._address = address
        self._folder = folder
        self._needs = needs
        try:
            self._client = distributed.Client(address, timeout=10, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(
                f"--cluster: no Dask scheduler answers at {address}: {error}"
            ) from None
        self._workers: dict[str, _Worker] = {}
        self._refused: dict[str, str] = {}
        self._changed = threading.Condition()
        self._stopped = threading.Event()
        self._fault: str | None = None
        _take_back_ctrl_c()
        self._refresh()
        if not self._workers and not self._refused:
            log.info("No worker has joined %s yet. Waiting.", address)
        threading.Thread(target=self._watch, daemon=True).start()

    def _watch(self) -> None:
        """Workers of a batch queue come and go."""
        while not self._stopped.wait(_POLL_SECONDS):
            try:
                self._refresh()
            except Exception as error:  # Dask has no one exception for a lost scheduler.
                self._fault = f"lost the scheduler ({error!r}). The same command resumes."
                return

    def _refresh(self) -> None:
        present = self._client.nthreads()
        new = present.keys() - self._workers.keys() - self._refused.keys()
        joined = [self._admit(address, present[address]) for address in new]
        with self._changed:
            had_workers = bool(self._workers)
            for gone in self._workers.keys() - present.keys():
                del self._workers[gone]
            self._workers |= {worker.address: worker for worker in joined if worker}
            if had_workers and not self._workers and not self._stopped.is_set():
                log.warning(
                    "The last worker has left %s. Waiting for another to join. Ctrl-C stops, and "
                    "the same command resumes.",
                    self._address,
                )
            if present and present.keys() <= self._refused.keys():
                self._fault = f"no worker can be used: {self._refused[next(iter(present))]}"
            self._changed.notify_all()

    def _admit(self, address: str, threads: int) -> _Worker | None:
        try:
            machine = self._client.run(_introduce, self._needs, workers=[address])[address]
        except OSError:
            return None  # It is leaving, or not yet ready.
        except Exception as error:
            self._refused[address] = f"{address}: {error}"
            log.warning("Worker %s is left out: %s", address, error)
            return None
        slots = min(threads, machine.cores) // self._needs.threads
        return _Worker(address, machine, free=max(1, slots))

    def _refuse_to_go_on(self) -> None:
        if self._stopped.is_set():
            raise StoppedError
        if self._fault:
            raise InputError(f"--cluster {self._address}: {self._fault}")

    @contextmanager
    def borrow(self, preferred: Collection[str]) -> Iterator[Slot]:
        with self._changed:
            while (worker := self._free_worker(preferred)) is None:
                self._changed.wait(1)
            worker.free -= 1
        try:
            yield Slot(worker.machine, lambda job: self._solve(worker, job))
        finally:
            with self._changed:
                worker.free += 1
                self._changed.notify_all()

    def _free_worker(self, preferred: Collection[str]) -> _Worker | None:
        self._refuse_to_go_on()
        workers = list(self._workers.values())
        candidates = [worker for worker in workers if worker.machine.id in preferred] or workers
        free = [worker for worker in candidates if worker.free]
        return max(free, key=lambda worker: worker.free, default=None)

    def _solve(self, worker: _Worker, job: Job) -> RunResult:
        names = [job.model.file]
        if job.instance.tracking:
            names.append(job.instance.tracking.returns)
        if code := job.setting.code:
            names += [f"{code.copy}/{name}" for name in code.files]
        files = {name: (self._folder / name).read_bytes() for name in names}
        task = partial(_solve_here, job, files, self._needs)
        future = self._client.submit(task, workers=[worker.address], pure=False)
        try:
            while True:
                self._refuse_to_go_on()
                if self._workers.get(worker.address) is not worker:
                    raise SlotLostError(worker.address)
                try:
                    record: RunResult = future.result(timeout=_POLL_SECONDS)
                except TimeoutError:
                    continue
                except (distributed.KilledWorker, distributed.CancelledError, StoppedError):
                    self._stopped.wait(2 * _POLL_SECONDS)  # Until the loss shows in `_workers`.
                    raise SlotLostError(worker.address) from None
                return record
        finally:
            future.release()

    def close(self) -> None:
        self._stopped.set()
        with self._changed:
            self._changed.notify_all()
        with suppress(Exception):
            self._client.close(timeout=1)


# What follows runs on the workers.

_idle: dict[
    tuple[int, float | None], list[tuple[Supervisor, tempfile.TemporaryDirectory[str]]]
] = {}
"""By threads and memory limit: the supervisors that are between runs, each with its folder."""


def _introduce(needs: WorkerNeeds) -> Machine:
    for solver, wanted in needs.versions.items():
        if (version := solver_named(solver).version()) != wanted:
            raise InputError(f"it has {solver} {version}, and the runner has {wanted}.")
        solver_named(solver).get_ready()
    return this_machine(needs.label)


def _solve_here(job: Job, files: dict[str, bytes], needs: WorkerNeeds) -> RunResult:
    host = distributed.get_worker()
    key = host.get_current_task()

    def is_abandoned() -> bool:
        task = host.state.tasks.get(key)
        return task is None or task.state == "cancelled" or host.status.name.startswith("clos")

    kind = needs.threads, needs.memory_limit
    try:
        supervisor, folder = _idle.setdefault(kind, []).pop()
    except IndexError:
        supervisor = Supervisor(*kind)
        folder = tempfile.TemporaryDirectory(dir=host.local_directory)
    paths = {Path(folder.name, name): data for name, data in files.items()}
    try:
        for path, data in paths.items():
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(data)
        return supervisor.solve(job, Path(folder.name), is_abandoned)
    finally:
        for path in paths:
            path.unlink(missing_ok=True)
        _idle[kind].append((supervisor, folder))
