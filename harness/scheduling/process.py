"""A solving process, seen from outside: starting it, talking to it and ending it."""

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
from collections import deque
from contextlib import suppress
from pathlib import Path
from typing import IO

import psutil

from harness.scheduling.pinning import CoreClaim
from harness.solving.worker import Request

CLOSED = object()
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")

# The process gets a group of its own, so that Ctrl-C reaches the runner alone.
if sys.platform == "win32":
    _CREATION_FLAGS = subprocess.CREATE_NEW_PROCESS_GROUP
    _PROCESS_GROUP = None
else:
    _CREATION_FLAGS = 0
    _PROCESS_GROUP = 0


class SolvingProcess:
    def __init__(self, cores: CoreClaim, kept: Path, release: Path | None = None) -> None:
        """`release` is a folder whose packages hide the installed ones."""
        self._scratch = Path(tempfile.mkdtemp(prefix="trackbench-"))
        # The worker must import this very package, wherever the runner was started.
        entries = [str(release), *sys.path] if release else sys.path
        search_path = os.pathsep.join(str(Path(entry).absolute()) for entry in entries)
        self._popen = subprocess.Popen(
            [sys.executable, "-P", "-m", "harness.solving.worker", str(self._scratch), str(kept)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            env=os.environ | _ONE_THREAD | {"PYTHONPATH": search_path, "PYTHONIOENCODING": "utf-8"},
            creationflags=_CREATION_FLAGS,
            process_group=_PROCESS_GROUP,
        )
        self._worker_pid = self._popen.pid
        """Until the worker gives its own: in a Windows virtual environment, a launcher's."""
        self.cpus = cores.pin(self._popen.pid)
        self._messages: queue.SimpleQueue[object] = queue.SimpleQueue()
        self._printed: deque[bytes] = deque(maxlen=200)
        self._reader = threading.Thread(
            target=self._overhear, args=(self._popen.stderr,), daemon=True
        )
        self._reader.start()
        threading.Thread(target=self._listen, args=(self._popen.stdout,), daemon=True).start()

    def _listen(self, channel: IO[bytes]) -> None:
        with channel:
            for message in (json.loads(line) for line in channel if line.endswith(b"\n")):
                if isinstance(message, int):
                    self._worker_pid = message
                else:
                    self._messages.put(message)
        self._messages.put(CLOSED)

    def _overhear(self, errors: IO[bytes]) -> None:
        with errors:
            for line in errors:
                self._printed.append(line)

    def is_alive(self) -> bool:
        return self._popen.poll() is None

    def send(self, request: Request) -> None:
        assert self._popen.stdin
        self._printed.clear()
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
            return psutil.Process(self._worker_pid).memory_info().rss
        except (psutil.Error, OSError):
            return 0

    def last_words(self) -> str:
        """What it has printed during this run, such as a traceback."""
        return b"".join(self._printed.copy()).decode(errors="replace")

    def cause_of_death(self) -> str:
        with suppress(subprocess.TimeoutExpired):
            self._popen.wait(timeout=2)
        self._reader.join(timeout=2)
        code = self._popen.returncode or 0
        if code < 0:
            name = signal.Signals(-code).name
            return "SIGKILL, perhaps for lack of memory" if name == "SIGKILL" else name
        if code == 1 and (lines := self.last_words().strip().splitlines()):
            return lines[-1]
        return f"exit status {code:#x}" if code > 255 else f"exit status {code}"

    def end(self) -> None:
        assert self._popen.stdin
        family = []
        with suppress(psutil.Error, OSError):
            if self.is_alive():
                family = psutil.Process(self._popen.pid).children(recursive=True)
        for member in family:
            with suppress(psutil.Error, OSError):
                member.kill()
        self._popen.kill()
        self._popen.wait()
        with suppress(OSError):
            self._popen.stdin.close()
        for _ in range(20):  # Windows keeps a dying process's files for a moment.
            shutil.rmtree(self._scratch, ignore_errors=True)
            if not self._scratch.exists():
                break
            time.sleep(0.1)
