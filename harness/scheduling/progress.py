"""Telling the user how the runs go: a bar on a terminal, and plain lines elsewhere."""

import logging
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext

from rich import progress
from rich.console import Console
from rich.table import Column

from harness.job import Job
from trackbench.log import log
from trackbench.records import FAILED, RunResult
from trackbench.text import printable


def report_failure(job: Job, record: RunResult) -> None:
    if record.status in FAILED:
        log.error("%s under %r: %s", job.instance.name, job.setting.name, record.cause)


@contextmanager
def progress_of(total: int) -> Iterator[Callable[[Job, RunResult], None]]:
    on_terminal = sys.stderr.isatty() and log.isEnabledFor(logging.INFO)
    bar = progress.Progress(
        progress.BarColumn(bar_width=16),
        progress.MofNCompleteColumn(),
        progress.TimeElapsedColumn(),
        # Only the last run's line gives way on a narrow terminal.
        progress.TextColumn(
            "{task.description}",
            markup=False,
            table_column=Column(ratio=1, no_wrap=True, overflow="ellipsis"),
        ),
        expand=True,
        console=Console(stderr=True),
        refresh_per_second=1,
        transient=True,
        redirect_stdout=False,
        disable=not on_terminal,
    )
    task = bar.add_task("", total=total)
    lock = threading.Lock()

    def on_record(job: Job, record: RunResult) -> None:
        line = f"{job.instance.name} {job.setting.name}: {record.status}"
        if record.time is not None:
            line += f" in {record.prepare_time + record.time:.2f} s"
        if record.gap is not None:
            line += f", gap {record.gap:.1%}"
        with lock:
            bar.update(task, advance=1, description=printable(line))
            if not on_terminal:
                done = int(bar.tasks[0].completed)
                log.info("[%d/%d] %s", done, max(done, total), line)
            report_failure(job, record)

    with bar if on_terminal else nullcontext():
        yield on_record
