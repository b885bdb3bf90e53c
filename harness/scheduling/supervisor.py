"""Watching one solving process: its crash, hang or hunger for memory costs only its own run."""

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

from harness.job import Job, Limits
from harness.scheduling.process import CLOSED, SolvingProcess
from harness.solving.worker import START_AGAIN
from trackbench.records import RunResult

_POLL_SECONDS = 0.1
_MOST_MEMORY_KEPT = 300e6
_SLOWEST_TICKS_PER_SECOND = 20


class StoppedError(Exception):
    """The experiment was stopped, so the run has no result."""


class Supervisor:
    """Keeps one solving process alive between runs, and replaces it when it is lost."""

    def __init__(self, threads: int, memory_limit: float | None) -> None:
        self._threads, self._memory_limit = threads, memory_limit
        self._process: SolvingProcess | None = None
        self._kept: TemporaryDirectory[str] | None = None
        """For converted models, which outlive a process."""

    def solve(self, job: Job, folder: Path, should_stop: Callable[[], bool]) -> RunResult:
        record = None
        while record is None:
            if should_stop():
                raise StoppedError
            process = self._living_process()
            began, before = time.time(), _bytes_swapped()
            try:
                process.send({"job": job.to_json(), "folder": str(folder.absolute())})
                record = self._await(process, job, folder, should_stop)
            except BaseException:
                self.close()
                raise
            if record is None or record.status == "killed":
                self._end_process()
        # Memory that a large run leaves behind would be charged to the next.
        if (record.peak_memory or 0) > _MOST_MEMORY_KEPT:
            self._end_process()
        after = _bytes_swapped()
        swapped = None if before is None or after is None else after - before
        return replace(record, started=began, load=_load(), swapped=swapped, cpus=process.cpus)

    def _living_process(self) -> SolvingProcess:
        if self._kept is None:
            self._kept = TemporaryDirectory(prefix="trackbench-", ignore_cleanup_errors=True)
        if self._process is None or not self._process.is_alive():
            self._end_process()
            self._process = SolvingProcess(self._threads, Path(self._kept.name))
        return self._process

    def _await(
        self, process: SolvingProcess, job: Job, folder: Path, should_stop: Callable[[], bool]
    ) -> RunResult | None:
        """None if a fresh process is to be given the job."""
        model_megabytes = (folder / job.model.file).stat().st_size / 1e6
        untimed = 60 + 10 * model_megabytes
        allowance = _allowance(job.setting.limits)
        longest = {
            "converting": untimed,
            "loading": untimed,
            "solving": allowance,
            "checking": untimed + allowance,
        }
        phase, since, peak = "converting", time.monotonic(), 0
        while True:
            message = process.receive(_POLL_SECONDS)
            if should_stop():
                raise StoppedError
            if message == START_AGAIN:
                return None
            if isinstance(message, str):
                phase, since = message, time.monotonic()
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
        self._end_process()
        kept, self._kept = self._kept, None
        if kept:
            kept.cleanup()

    def _end_process(self) -> None:
        process, self._process = self._process, None
        if process:
            process.end()


def _allowance(limits: Limits) -> float:
    """How long a solve may take before it is taken to hang."""
    by_ticks = limits.ticks and 30 + limits.ticks / _SLOWEST_TICKS_PER_SECOND
    by_time = limits.time and 5 + 1.1 * limits.time
    return by_time or by_ticks or float("inf")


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
