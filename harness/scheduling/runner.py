"""Filling a results folder with the runs that a plan asks for."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, closing, contextmanager
from dataclasses import asdict, dataclass
from pathlib import Path

from harness.experiment.description import worst_case
from harness.experiment.settings import setting_warnings
from harness.experiment.validation import ValidatedExperiment
from harness.job import Job
from harness.machine import this_machine, trackbench_version
from harness.plan import Plan
from harness.results.claim import claimed
from harness.results.reporting import views_withdrawn
from harness.results.store import Store
from harness.scheduling.batches import Deadline, missing_batches, not_done_elsewhere, run_batches
from harness.scheduling.pools import LocalPool, Pool
from harness.scheduling.progress import progress_of
from harness.solving.solvers import solver_named
from trackbench.errors import missing_extra
from trackbench.log import log
from trackbench.text import counted
from trackbench.tuning import Tuning


@dataclass(frozen=True)
class Runner:
    experiment: ValidatedExperiment
    store: Store
    pool: Pool
    command: str | None
    tuning: Tuning | None = None
    """The search whose winner this runner judges."""

    def solving(self) -> AbstractContextManager[None]:
        return views_withdrawn(self.store, self.pool.close)

    def record(self, plan: Plan) -> None:
        context = {
            "trackbench": trackbench_version(),
            "command": self.command,
            "experiment": self.experiment.to_json(),
            "warnings": setting_warnings(plan.settings, plan.instances),
            "jobs": self.pool.width if self.pool.machine else None,
            "only_confirmed_optima": True,
            "tuning": self.tuning and asdict(self.tuning),
        }
        self.store.save_plan(context | plan.to_json())

    def solve_missing(self, blocks: list[list[Job]], deadline: Deadline | None = None) -> None:
        store, pool, shard = self.store, self.pool, self.experiment.flags.shard
        machine_id = pool.machine.id if pool.machine else None
        due = not_done_elsewhere(blocks, store, machine_id) if shard and machine_id else blocks
        batches = missing_batches(due, store, machine_id)
        limits = [job.setting.limits for batch in batches for job in batch.missing]
        stored = sum(map(len, blocks)) - len(limits)
        line = f"To solve    {len(limits):,} ({stored:,} already in {store.folder})"
        if limits:
            jobs = pool.width if pool.machine else 1
            line += f"; worst case {worst_case(limits, jobs)} on {counted(jobs, 'job')}"
        log.info("%s", line)
        with progress_of(len(limits)) as on_record:
            run_batches(batches, pool, store, on_record, deadline or Deadline())


@contextmanager
def open_runner(
    experiment: ValidatedExperiment, folder: Path, command: str | None = None
) -> Iterator[Runner]:
    """Claim the folder against a second runner, and make ready the slots that will fill it."""
    store = Store(folder)
    with (
        closing(_pool(experiment, folder)) as pool,
        claimed(folder, pool.machine.id if pool.machine else None, experiment.flags.shard),
    ):
        if pool.machine:
            store.describe(pool.machine)
        yield Runner(experiment, store, pool, command)


def _pool(experiment: ValidatedExperiment, folder: Path) -> Pool:
    flags, threads, memory = experiment.flags, experiment.threads, experiment.memory_limit
    if flags.cluster is None:
        for solver in experiment.solvers:
            solver_named(solver).get_ready()
        return LocalPool(folder, this_machine(flags.machine), experiment.jobs, threads, memory)
    try:
        from harness.scheduling.dask_pool import DaskPool, WorkerNeeds
    except ImportError as error:
        raise missing_extra("--cluster", "cluster", error) from None
    needs = WorkerNeeds(experiment.solvers, threads, memory, flags.machine)
    return DaskPool(flags.cluster, folder, needs, flags.jobs)
