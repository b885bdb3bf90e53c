"""Carrying out a checked experiment in a results folder."""

import logging
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from harness.cores import usable_cores
from harness.experiment import RunOptions
from harness.job import Setting
from harness.machine import this_machine, trackbench_version
from harness.plan import Plan, describe_limits, worst_case
from harness.planning import Checked
from harness.pools import LocalPool, Pool
from harness.progress import progress_of
from harness.runner import missing_batches, not_done_elsewhere, run_batches
from harness.settings import unequal_limits
from harness.store import Store
from instances.errors import missing_extra

log = logging.getLogger("trackbench")


def job_count(options: RunOptions, settings: list[Setting]) -> int:
    """As many jobs as the cores can carry, unless the user asks for another number."""
    cores, threads = usable_cores(), max(setting.limits.threads for setting in settings)
    jobs = options.jobs or max(1, cores // threads)
    if jobs * threads > cores and not options.cluster:
        log.warning(
            "%d job(s) x %d thread(s) exceed the %d usable core(s), so times will be distorted.",
            *(jobs, threads, cores),
        )
    return jobs


def describe(checked: Checked) -> str:
    names = [setting.name for setting in checked.settings]
    shown = ", ".join(names[:10]) + (f" and {len(names) - 10:,} more" if len(names) > 10 else "")
    runs = checked.supply.count * len(names) * checked.replicates
    return (
        f"Experiment  {checked.source.name}\n"
        f"Instances   {checked.supply.description}\n"
        f"Settings    {shown}\n"
        f"Limits      {describe_limits(checked.limits)}\n"
        f"Plan        {checked.supply.count:,} instance(s) x {len(names):,} setting(s) x "
        f"{checked.replicates:,} replicate(s) = {runs:,} runs"
    )


def dry_run(checked: Checked, options: RunOptions) -> str:
    """The plan and its worst case, with nothing generated or written."""
    number, count = options.shard or (1, 1)
    blocks = len(range(number - 1, checked.supply.count * checked.replicates, count))
    limits = [setting.limits for setting in checked.settings] * blocks
    jobs = job_count(options, checked.settings)
    for warning in unequal_limits(checked.settings):
        log.warning("%s", warning)
    return (
        f"{describe(checked)}\nWorst case  {worst_case(limits, jobs)} "
        f"for {len(limits):,} runs on {jobs} job(s)"
    )


@contextmanager
def opened(checked: Checked, options: RunOptions, folder: Path) -> Iterator[tuple[Store, Pool]]:
    """The folder, claimed against a second runner, and the slots that will fill it."""
    store = Store(folder)
    with closing(_pool(checked, options, folder)) as pool:
        machine_id = pool.machine.id if pool.machine else None
        with store.claimed(machine_id, options.shard):
            if pool.machine:
                store.describe(pool.machine)
            yield store, pool


def _pool(checked: Checked, options: RunOptions, folder: Path) -> Pool:
    threads = max(setting.limits.threads for setting in checked.settings)
    if options.cluster is None:
        machine, jobs = this_machine(options.machine), job_count(options, checked.settings)
        return LocalPool(folder, machine, jobs, threads, checked.memory_limit)
    try:
        from harness.cluster import ClusterPool, Needs
    except ImportError as error:
        raise missing_extra("--cluster", "cluster", error) from None
    versions = {setting.solver: setting.solver_version for setting in checked.settings}
    needs = Needs(versions, threads, checked.memory_limit, options.machine)
    return ClusterPool(options.cluster, folder, needs, options.jobs)


def record_plan(plan: Plan, checked: Checked, store: Store, command: str | None) -> None:
    warnings = unequal_limits(plan.settings)
    for warning in warnings:
        log.warning("%s", warning)
    context = {
        "trackbench": trackbench_version(),
        "command": command,
        "experiment": checked.as_experiment(),
        "warnings": warnings,
    }
    store.save_plan(context | plan.to_json())


def solve_missing(plan: Plan, options: RunOptions, store: Store, pool: Pool) -> None:
    blocks = plan.blocks(options.shard)
    machine_id = pool.machine.id if pool.machine else None
    due = not_done_elsewhere(blocks, store, machine_id) if options.shard and machine_id else blocks
    batches = missing_batches(due, store, machine_id)
    limits = [job.setting.limits for batch in batches for job in batch.missing]
    stored = sum(map(len, blocks)) - len(limits)
    line = f"To solve    {len(limits):,} ({stored:,} already in {store.folder})"
    if limits:
        width = pool.width if pool.machine else 1
        line += f"; worst case {worst_case(limits, width)} on {width} job(s)"
    log.info("%s", line)
    with progress_of(len(limits)) as on_record:
        run_batches(batches, pool, store, on_record)
