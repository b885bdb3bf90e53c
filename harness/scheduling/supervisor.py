"""Watching a solving process: its crash, hang or hunger for memory costs only its own run."""

import math
import os
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

import psutil

from harness.job import Job, Setting
from harness.scheduling.pinning import CoreClaim
from harness.scheduling.process import CLOSED, SolvingProcess
from harness.solving.releases.installing import Release
from harness.solving.worker import START_AGAIN
from trackbench.limits import Limits
from trackbench.records import RunResult
from trackbench.solver_names import is_release

_POLL_SECONDS = 0.1
_MOST_MEMORY_KEPT = 300e6
_MOST_PROCESSES_KEPT = 8
_SLOWEST_TICKS_PER_SECOND = 20


class StoppedError(Exception):
    """The experiment was stopped, so the run has no result."""


class Supervisor:
    """Keeps a solving process alive between runs, and replaces it when it is lost.

    Each release and each user's file has a process of its own, so that it cannot disturb
    another solver. They share the cores, since only one is at work at a time.
    """

    def __init__(self, threads: int, memory_limit: float | None) -> None:
        self._threads = threads
        self._memory_limit = memory_limit
        self._processes: dict[str, SolvingProcess] = {}
        """By `_tenant`, the least recently used first."""
        self._cores: CoreClaim | None = None
        self._kept: TemporaryDirectory[str] | None = None
        """For converted models, which outlive a process."""

    def solve(self, job: Job, folder: Path, should_stop: Callable[[], bool]) -> RunResult:
        tenant = _tenant(job.setting)
        record = None
        while record is None:
            if should_stop():
                raise StoppedError
            process = self._living_process(job.setting)
            began = time.time()
            before = _bytes_swapped()
            try:
                process.send({"job": job.to_json(), "folder": str(folder.absolute())})
                record = self._await(process, job, folder, should_stop)
            except BaseException:
                self.close()
                raise
            if record is None or record.status == "killed":
                self._end_process(tenant)
        # Memory that a large run leaves behind would be charged to the next.
        if (record.peak_memory or 0) > _MOST_MEMORY_KEPT:
            self._end_process(tenant)
        after = _bytes_swapped()
        swapped = None if before is None or after is None else after - before
        return replace(record, started=began, load=_load(), swapped=swapped, cpus=process.cpus)

    def _living_process(self, setting: Setting) -> SolvingProcess:
        if self._kept is None:
            self._kept = TemporaryDirectory(prefix="trackbench-", ignore_cleanup_errors=True)
        tenant = _tenant(setting)
        process = self._processes.pop(tenant, None)
        if process and not process.is_alive():
            process.end()
            process = None
        if process is None:
            if len(self._processes) == _MOST_PROCESSES_KEPT:
                self._end_process(next(iter(self._processes)))
            if self._cores is None or not self._cores.cpus:  # Some may have come free since.
                self._cores = CoreClaim(self._threads)
            release = Release.named(setting.solver).folder if is_release(setting.solver) else None
            process = SolvingProcess(self._cores, Path(self._kept.name), release)
        self._processes[tenant] = process
        return process

    def _await(
        self, process: SolvingProcess, job: Job, folder: Path, should_stop: Callable[[], bool]
    ) -> RunResult | None:
        """None if a fresh process is to be given the job."""
        longest = _longest_phases(job, folder)
        phase = "converting"
        since = time.monotonic()
        peak = 0
        while True:
            message = process.receive(_POLL_SECONDS)
            if should_stop():
                raise StoppedError
            if message == START_AGAIN:
                return None
            if isinstance(message, str):
                phase = message
                since = time.monotonic()
                continue
            finished = RunResult(**message) if isinstance(message, dict) else None
            # Converting and checking are the harness's work, and not the solver's memory.
            if finished and finished.peak_memory:
                peak = max(peak, finished.peak_memory)
            elif phase in ("loading", "solving"):
                peak = max(peak, process.memory())
            elapsed = time.monotonic() - since
            if self._memory_limit and peak > self._memory_limit:
                cause = (
                    f"used {peak / 1e6:.0f} MB, over the memory limit of "
                    f"{self._memory_limit / 1e6:.0f} MB"
                )
            elif finished:
                return replace(finished, peak_memory=peak)
            elif message is CLOSED:
                cause = f"crashed while {phase} ({process.cause_of_death()})"
            elif elapsed > longest[phase]:
                cause = f"hung while {phase}, and was ended after {elapsed:.0f} s"
            else:
                continue
            spent = finished.time if finished else None
            return RunResult(
                status="killed",
                cause=f"The solving process {cause}.",
                time=elapsed if phase == "solving" else spent,
                peak_memory=peak,
                log=process.last_words(),
            )

    def close(self) -> None:
        for tenant in list(self._processes):
            self._end_process(tenant)
        if self._cores:
            self._cores.release()
        kept = self._kept
        self._kept = None
        if kept:
            kept.cleanup()

    def _end_process(self, tenant: str) -> None:
        if process := self._processes.pop(tenant, None):
            process.end()


def _tenant(setting: Setting) -> str:
    """Settings with the same tenant may share a process."""
    if setting.code:
        return setting.code.digest
    return setting.solver if is_release(setting.solver) else ""


def _longest_phases(job: Job, folder: Path) -> dict[str, float]:
    """Return the seconds that each phase may take before it is taken to hang."""
    megabytes = (folder / job.model.file).stat().st_size / 1e6
    for_the_file = 60 + 10 * megabytes
    for_solving = _longest_solve(job.setting.limits)
    return {
        "converting": for_the_file,
        "loading": for_the_file + (for_solving if job.model.prepared else 0),
        "solving": for_solving,
        "checking": for_the_file + for_solving,  # It may solve once more, to settle feasibility.
    }


def _longest_solve(limits: Limits) -> float:
    if limits.time:
        return 5 + 1.1 * limits.time
    if limits.ticks:
        return 30 + limits.ticks / _SLOWEST_TICKS_PER_SECOND
    return math.inf


def _bytes_swapped() -> int | None:
    """Only Linux counts it: macOS includes ordinary page-ins, and Windows has no such figure."""
    if sys.platform == "linux":
        with suppress(OSError, RuntimeError, psutil.Error):
            if not _has_swap_space():
                return 0
            swap = psutil.swap_memory()
            return swap.sin + swap.sout
    return None


@cache
def _has_swap_space() -> bool:
    return psutil.swap_memory().total > 0


def _load() -> float | None:
    if sys.platform != "win32":
        with suppress(OSError):
            return os.getloadavg()[0]
    return None
