"""Running tasks in processes that stop when, and only when, their parent does."""

import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from multiprocessing import resource_tracker
from typing import Any

import psutil
from joblib import Parallel, parallel_config
from joblib.externals.loky import BrokenProcessPool, ProcessPoolExecutor, get_reusable_executor

from trackbench.cores import physical_cores

Call = Callable[[Callable[[], Any], float], Any]
"""Runs a task for at most so many seconds, and returns its result."""


def in_parallel(tasks: list[Any], jobs: int | None) -> list[Any]:
    # A new process spends seconds importing docplex, which a few windows do not repay.
    jobs = max(1, min(jobs or physical_cores(), len(tasks) // 4))
    if jobs == 1:
        return list(Parallel(1)(tasks))
    with (
        parallel_config("loky", initializer=_follow_parent, initargs=(os.getpid(),)),
        Parallel(jobs, batch_size=1, max_nbytes=None, return_as="generator") as parallel,
    ):
        try:
            with _children_deaf_to_ctrl_c():
                results = parallel(tasks)
            return list(results)
        finally:
            get_reusable_executor(reuse=True).shutdown(kill_workers=True)


@contextmanager
def child_process() -> Iterator[Call]:
    """One process for many calls. After a crash or a timeout, the next call gets another."""
    executor = None

    def end() -> None:
        nonlocal executor
        if executor:
            executor.shutdown(kill_workers=True)
        executor = None

    def call(task: Callable[[], Any], seconds: float) -> Any:
        nonlocal executor
        with _children_deaf_to_ctrl_c():
            executor = executor or ProcessPoolExecutor(
                1, initializer=_follow_parent, initargs=(os.getpid(),)
            )
            future = executor.submit(task)
        try:
            return future.result(seconds)
        except (BrokenProcessPool, TimeoutError):
            end()
            raise

    try:
        yield call
    finally:
        end()


@contextmanager
def _children_deaf_to_ctrl_c() -> Iterator[None]:
    """Processes inherit a blocked signal, so even those still starting print no traceback."""
    if sys.platform == "win32":
        yield
        return
    resource_tracker.ensure_running()  # Starting it later would unblock the signal.
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _follow_parent(parent: int) -> None:
    def watch() -> None:
        # Not by getppid(): in a Windows virtual environment, that may be a launcher.
        with suppress(psutil.Error):
            followed = psutil.Process(parent)
            while followed.is_running() and followed.status() != psutil.STATUS_ZOMBIE:
                time.sleep(0.5)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
