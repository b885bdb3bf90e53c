"""The process that solves: jobs on standard input, messages on standard output, a line each."""

import json
import os
import queue
import shutil
import signal
import sys
import tempfile
import threading
from pathlib import Path


def main(scratch: Path) -> None:
    # Only the runner decides to stop. A scheduler's SIGTERM must not look like a crash.
    for stop in (signal.SIGINT, signal.SIGTERM):
        signal.signal(stop, signal.SIG_IGN)
    tempfile.tempdir = str(scratch)
    channel = os.fdopen(os.dup(1), "w")
    os.dup2(2, 1)  # Whatever a solver prints stays out of the channel.
    requests: queue.SimpleQueue[bytes] = queue.SimpleQueue()

    def listen() -> None:
        for line in sys.stdin.buffer:
            requests.put(line)
        # The pipe closes however the runner dies, even by kill -9.
        shutil.rmtree(scratch, ignore_errors=True)
        os._exit(0)

    def send(message: object) -> None:
        channel.write(json.dumps(message) + "\n")
        channel.flush()

    threading.Thread(target=listen, daemon=True).start()
    from harness.job import Job
    from harness.solving.steps import solve_job

    while True:
        request = json.loads(requests.get())
        job, folder = Job.from_json(request["job"]), Path(request["folder"])
        send(vars(solve_job(job, folder, scratch, send)))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
