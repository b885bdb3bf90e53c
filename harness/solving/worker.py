"""The process that solves: jobs on standard input, messages on standard output, a line each."""

import json
import os
import queue
import shutil
import signal
import sys
import tempfile
import threading
import traceback
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, TypedDict

if TYPE_CHECKING:
    from harness.job import SentJob

START_AGAIN = "start again"
"""In place of a result: the model is converted, and a fresh process is to solve it."""


class Request(TypedDict):
    job: "SentJob"
    folder: str


def main(scratch: Path, kept: Path) -> None:
    # Only the runner decides to stop. A scheduler's SIGTERM must not look like a crash.
    for stop in (signal.SIGINT, signal.SIGTERM):
        signal.signal(stop, signal.SIG_IGN)
    tempfile.tempdir = str(scratch)
    os.chdir(scratch)  # Solvers leave files where they stand, and read settings from there.
    # On Windows, importing NumPy hangs while a thread waits on descriptor 0.
    orders = os.fdopen(os.dup(0), "rb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    channel = os.fdopen(os.dup(1), "w")
    os.dup2(2, 1)  # Whatever a solver prints stays out of the channel.
    requests: queue.SimpleQueue[bytes] = queue.SimpleQueue()

    def listen() -> None:
        for line in orders:
            requests.put(line)
        # The pipe closes however the runner dies, even by kill -9.
        with suppress(OSError):
            os.chdir(scratch.parent)
        for temporary in (scratch, kept):
            shutil.rmtree(temporary, ignore_errors=True)
        os._exit(0)

    def send(message: object) -> None:
        channel.write(json.dumps(message) + "\n")
        channel.flush()

    threading.Thread(target=listen, daemon=True).start()
    send(os.getpid())
    from harness.job import Job
    from harness.solving.steps import solve_job

    while True:
        request: Request = json.loads(requests.get())
        job = Job.from_json(request["job"])
        result = solve_job(job, Path(request["folder"]), kept, scratch, send)
        send(vars(result) if result else START_AGAIN)


if __name__ == "__main__":
    try:
        main(Path(sys.argv[1]), Path(sys.argv[2]))
    except BaseException:
        traceback.print_exc()
        sys.stderr.flush()
        os._exit(1)  # An orderly exit would abort on the thread that still listens.
