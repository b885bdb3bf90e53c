"""Putting the instances' optima in the results folder, before the settings are run."""

from pathlib import Path
from typing import Any

from harness.job import Job, Setting
from harness.plan import Plan
from harness.scheduling.runner import Runner
from trackbench.log import log
from trackbench.optima import Optimum, proved_problems, save_optimum
from trackbench.records import FINISHED
from trackbench.text import counted, listed


def store_optima(runner: Runner, plan: Plan) -> None:
    given = runner.experiment.optima
    if isinstance(given, Setting):
        _prove(runner, plan, given)
    elif given:
        _copy(given, plan, runner.store.folder)


def _copy(given: dict[str, Optimum], plan: Plan, folder: Path) -> None:
    lacking = []
    for instance in plan.instances:
        names = [instance.name, *(f"{instance.name}_{name}" for name in instance.models)]
        if known := next((given[name] for name in names if name in given), None):
            scale = instance.tracking.scale if instance.tracking else 1
            save_optimum(folder, instance.content, known.times(1 / scale))
        else:
            lacking.append(instance.name)
    if lacking:
        log.warning("--optima: the file has no optimum of %s.", listed(lacking))


def _prove(runner: Runner, plan: Plan, proving: Setting) -> None:
    """They are runs like any other, but no plan names their setting, so no table shows them."""
    store, shard = runner.store, runner.experiment.flags.shard
    own = {block[0].instance.content: block[0].instance for block in plan.blocks(shard)}
    proved = proved_problems(store.folder)
    jobs = [Job(instance, proving, 0) for key, instance in own.items() if key not in proved]
    if not jobs:
        return
    log.info("Proving the optima of %s", counted(len(jobs), "instance"))
    runner.solve_missing([[job] for job in jobs])
    for job in jobs:
        runs = (store.finished(job, machine) for machine in store.machine_ids())
        for run in sorted(filter(None, runs), key=lambda run: run.status in FINISHED)[-1:]:
            kind: Any = {"solved": "optimal", "infeasible": "infeasible"}.get(run.status, "best")
            if run.verified or kind == "infeasible":
                save_optimum(store.folder, run.content, Optimum(kind, run.objective, "reference"))
    proved = proved_problems(store.folder)
    if lacking := [job.instance.name for job in jobs if job.instance.content not in proved]:
        log.warning("Not proved within %g s: %s.", proving.limits.time, listed(lacking))
