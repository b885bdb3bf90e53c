"""Filling a results folder with the runs that a plan asks for."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, closing, contextmanager
from dataclasses import asdict, dataclass
from pathlib import Path

from harness.experiment.description import worst_case
from harness.experiment.settings import setting_warnings
from harness.experiment.validation import ValidatedExperiment
from harness.job import Job
from harness.machine import this_machine
from harness.plan import Plan
from harness.results.claim import claimed
from harness.results.reporting import views_withdrawn
from harness.results.store import Store
from harness.scheduling.batches import Deadline, missing_batches, not_done_elsewhere, run_batches
from harness.scheduling.pools import LocalPool, Pool
from harness.scheduling.progress import progress_of
from harness.solving.contestants import solver_named
from trackbench.activity import Stage, abandon_activity, begin_activity, end_activity
from trackbench.installation import missing_extra
from trackbench.log import log
from trackbench.plans import StoredPlan
from trackbench.text import counted
from trackbench.tuning import Tuning
from trackbench.version import VERSION


@dataclass(frozen=True)
class Runner:
    experiment: ValidatedExperiment
    store: Store
    pool: Pool
    command: str | None
    tuning: Tuning | None = None
    """The search whose winner this runner judges."""
    is_new_machine: bool = False
    """The folder has runs of other machines, and none of this one."""

    def announce(self, stage: Stage) -> None:
        """Leave word of a stage that no plan shows, for `status`."""
        begin_activity(self.store.folder, self.experiment.written.name, stage)

    def solving(self) -> AbstractContextManager[None]:
        keep_report = not self.experiment.flags.report
        return views_withdrawn(self.store, self.pool.close, keep_report=keep_report)

    def record(self, plan: Plan) -> None:
        context: StoredPlan = {
            "trackbench": VERSION,
            "command": self.command,
            "experiment": self.experiment.to_json(),
            "warnings": setting_warnings(plan.settings, plan.instances),
            "jobs": self.pool.width if self.pool.machine else None,
            "only_confirmed_optima": True,
            "tuning": asdict(self.tuning) if self.tuning else None,
        }
        self.store.save_plan(context | plan.to_json())
        end_activity(self.store.folder, self.experiment.written.name)

    def solve_missing(self, blocks: list[list[Job]], deadline: Deadline | None = None) -> None:
        store = self.store
        machine_id = self.pool.machine.id if self.pool.machine else None
        due = blocks
        if self.experiment.flags.shard and machine_id:
            due = not_done_elsewhere(blocks, store, machine_id)
        batches = missing_batches(due, store, machine_id)
        limits = [job.setting.limits for batch in batches for job in batch.missing]
        stored = sum(map(len, blocks)) - len(limits)
        line = f"To solve    {len(limits):,} ({stored:,} already in {store.folder})"
        if limits:
            jobs = self.pool.width if self.pool.machine else 1
            line += f"; worst case {worst_case(limits, jobs)} on {counted(jobs, 'job')}"
        log.info("%s", line)
        with progress_of(len(limits)) as on_record:
            run_batches(batches, self.pool, store, on_record, deadline or Deadline())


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
        known = store.machine_ids()
        is_new_machine = bool(known and pool.machine and pool.machine.id not in known)
        runner = Runner(experiment, store, pool, command, is_new_machine=is_new_machine)
        try:
            if pool.machine:
                runner.announce("preparing its solvers")
                for solver in experiment.solvers:
                    solver_named(solver).get_ready()
                store.describe(pool.machine)
            yield runner
        except BaseException:
            abandon_activity(folder, experiment.written.name)
            raise
        end_activity(folder, experiment.written.name)


def _pool(experiment: ValidatedExperiment, folder: Path) -> Pool:
    flags = experiment.flags
    if flags.cluster is None:
        machine = this_machine(flags.machine)
        return LocalPool(
            folder, machine, experiment.jobs, experiment.threads, experiment.memory_limit
        )
    try:
        from harness.scheduling.dask_pool import DaskPool, WorkerNeeds
    except ImportError as error:
        raise missing_extra("--cluster", "cluster", error) from None
    needs = WorkerNeeds(
        experiment.solvers, experiment.threads, experiment.memory_limit, flags.machine
    )
    return DaskPool(flags.cluster, folder, needs, flags.jobs)
