"""Watching one solving process: its crash, hang or hunger for memory costs only its own run."""

import json
import os
import queue
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import IO, Any

import psutil

from harness.job import Job, Limits
from harness.scheduling.pinning import CoreClaim
from trackbench.records import RunResult

_POLL_SECONDS = 0.1
_MOST_MEMORY_KEPT = 300e6
_SLOWEST_TICKS_PER_SECOND = 20
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


class StoppedError(Exception):
    """The experiment was stopped, so the run has no result."""


class Supervisor:
    """Keeps one solving process alive between runs, and replaces it when it is lost."""

    def __init__(self, threads: int, memory_limit: float | None) -> None:
        self._threads, self._memory_limit = threads, memory_limit
        self._process: _SolvingProcess | None = None

    def solve(self, job: Job, folder: Path, should_stop: Callable[[], bool]) -> RunResult:
        if should_stop():
            raise StoppedError
        if self._process is None or not self._process.is_alive():
            self.close()
            self._process = _SolvingProcess(self._threads)
        process = self._process
        began, swapped = time.time(), _bytes_swapped()
        try:
            process.send({"job": job.to_json(), "folder": str(folder.absolute())})
            record = self._await(process, job, folder, should_stop)
        except BaseException:
            self.close()
            raise
        # Memory that a large run leaves behind would be charged to the next.
        if record.status == "killed" or (record.peak_memory or 0) > _MOST_MEMORY_KEPT:
            self.close()
        load, swapped = psutil.getloadavg()[0], _bytes_swapped() - swapped
        return replace(record, started=began, load=load, swapped=swapped, cpus=process.cpus)

    def _await(
        self, process: "_SolvingProcess", job: Job, folder: Path, should_stop: Callable[[], bool]
    ) -> RunResult:
        model_megabytes = (folder / job.model.file).stat().st_size / 1e6
        untimed = 60 + 10 * model_megabytes
        allowance = _allowance(job.setting.limits)
        longest = {"loading": untimed, "solving": allowance, "checking": untimed + allowance}
        phase, since, peak = "loading", time.monotonic(), 0
        while True:
            message = process.receive(_POLL_SECONDS)
            if should_stop():
                raise StoppedError
            if isinstance(message, str):
                phase, since = message, time.monotonic()
                continue
            finished = RunResult(**message) if isinstance(message, dict) else None
            peak = max(peak, (finished.peak_memory if finished else None) or process.memory())
            elapsed = time.monotonic() - since
            if self._memory_limit and peak > self._memory_limit:
                cause = (
                    f"used {peak / 1e6:.0f} MB, over the memory limit of "
                    f"{self._memory_limit / 1e6:.0f} MB"
                )
            elif finished:
                return replace(finished, peak_memory=peak)
            elif message is _CLOSED:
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
            )

    def close(self) -> None:
        process, self._process = self._process, None
        if process:
            process.end()


def _allowance(limits: Limits) -> float:
    """How long a solve may take before it is taken to hang."""
    by_ticks = limits.ticks and 30 + limits.ticks / _SLOWEST_TICKS_PER_SECOND
    by_time = limits.time and 5 + 1.1 * limits.time
    return by_time or by_ticks or float("inf")


def _bytes_swapped() -> int:
    swap = psutil.swap_memory()
    return swap.sin + swap.sout


_CLOSED = object()


class _SolvingProcess:
    def __init__(self, threads: int) -> None:
        self._scratch = Path(tempfile.mkdtemp(prefix="trackbench-"))
        # The worker must import this very package, wherever the runner was started.
        search_path = os.pathsep.join(str(Path(entry).absolute()) for entry in sys.path)
        with (self._scratch / "stderr").open("wb") as errors:
            self._popen = subprocess.Popen(
                [sys.executable, "-P", "-m", "harness.solving.worker", str(self._scratch)],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=errors,
                cwd=self._scratch,
                env=os.environ | _ONE_THREAD | {"PYTHONPATH": search_path},
                process_group=0 if os.name == "posix" else None,  # Out of Ctrl-C's reach.
            )
        self._claim = CoreClaim(self._popen.pid, threads)
        self.cpus = self._claim.cpus
        self._messages: queue.SimpleQueue[object] = queue.SimpleQueue()
        threading.Thread(target=self._listen, args=(self._popen.stdout,), daemon=True).start()

    def _listen(self, channel: IO[bytes]) -> None:
        with channel:
            for line in channel:
                if line.endswith(b"\n"):
                    self._messages.put(json.loads(line))
        self._messages.put(_CLOSED)

    def is_alive(self) -> bool:
        return self._popen.poll() is None

    def send(self, request: dict[str, Any]) -> None:
        assert self._popen.stdin
        with suppress(OSError, ValueError):  # If it has died, `receive` says so.
            self._popen.stdin.write(json.dumps(request).encode() + b"\n")
            self._popen.stdin.flush()

    def receive(self, timeout: float) -> object:
        try:
            return self._messages.get(timeout=timeout)
        except queue.Empty:
            return None

    def memory(self) -> int:
        try:
            return psutil.Process(self._popen.pid).memory_info().rss
        except psutil.Error:
            return 0

    def cause_of_death(self) -> str:
        with suppress(subprocess.TimeoutExpired):
            self._popen.wait(timeout=2)
        code = self._popen.returncode or 0
        if code < 0:
            hint = ", perhaps for lack of memory" if code == -signal.SIGKILL else ""
            return f"{signal.Signals(-code).name}{hint}"
        with suppress(OSError, IndexError):
            return (self._scratch / "stderr").read_text(errors="replace").strip().splitlines()[-1]
        return f"exit status {code}"

    def end(self) -> None:
        assert self._popen.stdin
        self._popen.kill()
        self._popen.wait()
        with suppress(OSError):
            self._popen.stdin.close()
        self._claim.release()
        shutil.rmtree(self._scratch, ignore_errors=True)
