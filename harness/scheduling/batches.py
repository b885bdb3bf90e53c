"""Making the runs that a folder lacks.

joblib's threads only wait. Each watches a solving process of its own, because in a process pool
one crash takes the other workers' runs with it.
"""

import math
import threading
import time
import warnings
from collections.abc import Callable
from dataclasses import dataclass

from joblib import Parallel, delayed

from harness.job import Job
from harness.results.store import Store
from harness.scheduling.pools import Pool, SlotLostError
from trackbench.log import log
from trackbench.records import RunResult

_MOST_LOSSES = 5


@dataclass(frozen=True)
class Batch:
    """Jobs that must share a machine."""

    jobs: list[Job]
    missing: list[Job]
    """Those that the `preferred` machine lacks."""
    preferred: tuple[str, ...] = ()


def missing_batches(blocks: list[list[Job]], store: Store, machine_id: str | None) -> list[Batch]:
    """On one machine, a batch for each missing run. On a cluster, one for each unfinished block."""
    if machine_id:
        jobs = (job for block in blocks for job in block if not store.finished(job, machine_id))
        return [Batch([job], [job]) for job in jobs]
    batches = []
    known = store.machine_ids()
    for block in blocks:
        lacking = {
            machine: [job for job in block if not store.finished(job, machine)] for machine in known
        }
        best = min(known, key=lambda machine: len(lacking[machine]), default="")
        missing = lacking.get(best, block)
        is_begun = len(missing) < len(block)
        if missing:
            batches.append(Batch(block, missing, preferred=(best,) if is_begun else ()))
    return batches


def not_done_elsewhere(blocks: list[list[Job]], store: Store, machine_id: str) -> list[list[Job]]:
    """A shard that is started again often lands on another node, and keeps its whole blocks."""
    others = [other for other in store.machine_ids() if other != machine_id]
    return [
        block
        for block in blocks
        if not any(all(store.finished(job, other) for job in block) for other in others)
    ]


class Deadline:
    """After it no block is begun. Those that were are finished, so that runs have partners."""

    def __init__(self, seconds: float = math.inf) -> None:
        self._end = time.monotonic() + seconds
        self._lock = threading.Lock()
        self._begun: set[tuple[str, int]] = set()
        self.refused: dict[str, int] = {}
        """By instance, the first replicate that came too late."""

    def admits(self, job: Job) -> bool:
        name = job.instance.name
        block = (name, job.replicate)
        with self._lock:
            if block in self._begun or time.monotonic() < self._end:
                self._begun.add(block)
                return True
            self.refused[name] = min(self.refused.get(name, job.replicate), job.replicate)
            return False


OnRecord = Callable[[Job, RunResult], None]


def run_batches(
    batches: list[Batch], pool: Pool, store: Store, on_record: OnRecord, deadline: Deadline
) -> None:
    width = max(1, min(pool.width, len(batches)))
    parallel = Parallel(width, backend="threading", batch_size=1, return_as="generator_unordered")
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="joblib")  # Of tasks cancelled by an interrupt.
        tasks = (delayed(_run)(batch, pool, store, on_record, deadline) for batch in batches)
        for _ in parallel(tasks):
            pass


def _run(batch: Batch, pool: Pool, store: Store, on_record: OnRecord, deadline: Deadline) -> None:
    """Where a cluster loses a worker under the batch, begin it again on another."""
    preferred = batch.preferred
    for attempt in range(1, _MOST_LOSSES + 1):
        with pool.borrow(preferred) as slot:
            if not deadline.admits(batch.jobs[0]):
                return
            machine = slot.machine
            try:
                for job in batch.jobs:
                    if not store.finished(job, machine.id):
                        on_record(job, store.save(job, machine, slot.solve(job)))
                return
            except SlotLostError as worker:
                preferred = (machine.id,)
                if attempt < _MOST_LOSSES:
                    log.warning("Lost worker %s; %s moves to another.", worker, job.instance.name)
    given_up = RunResult(status="killed", cause=f"{_MOST_LOSSES} workers were lost under it.")
    on_record(job, store.save(job, machine, given_up))
