"""Putting the instances' optima in the results folder, before the settings are run."""

from dataclasses import replace
from pathlib import Path

from harness.experiment.validation import proving_setting
from harness.job import Instance, Job, Setting
from harness.plan import Plan
from harness.scheduling.runner import Runner
from harness.solving.contestants import solver_named
from trackbench.errors import InputError
from trackbench.log import log
from trackbench.optima import (
    GENERATED_SOLU,
    Kind,
    Optimum,
    load_optima,
    proved_problems,
    save_optimum,
    unconfirmed_problems,
)
from trackbench.records import FINISHED
from trackbench.text import counted, listed

_KINDS: dict[str, Kind] = {"solved": "optimal", "infeasible": "infeasible"}
_FAR_FROM_ONE = 1e4


def store_optima(runner: Runner, plan: Plan) -> None:
    experiment = runner.experiment
    folder = runner.store.folder
    if isinstance(experiment.optima, Setting):
        _prove(runner, _of_this_shard(runner, plan), experiment.optima)
        return
    if experiment.optima and experiment.flags.optima:
        _copy(experiment.optima, Path(experiment.flags.optima).expanduser(), plan, folder)
    unconfirmed = unconfirmed_problems(folder)
    if not unconfirmed:
        return
    tracking = [instance for instance in _of_this_shard(runner, plan) if instance.tracking]
    if doubted := [instance for instance in tracking if instance.content in unconfirmed]:
        _prove_again(runner, doubted)


def _of_this_shard(runner: Runner, plan: Plan) -> list[Instance]:
    blocks = plan.blocks(runner.experiment.flags.shard)
    return list({block[0].instance.content: block[0].instance for block in blocks}.values())


def _copy(lines: dict[str, Optimum], solu_file: Path, plan: Plan, folder: Path) -> None:
    # Beside the file that `generate --optima` writes stand the proofs. They name their solver's
    # version, and do not depend on a model's scale.
    proofs = load_optima(solu_file.parent) if solu_file.name == GENERATED_SOLU else {}
    proved = proved_problems(folder)
    lacking = []
    for instance in plan.instances:
        names = [instance.name, *(f"{instance.name}_{name}" for name in instance.models)]
        line = next((lines[name] for name in names if name in lines), None)
        proof = proofs.get(instance.content)
        if proof and proof.is_unconfirmed:
            if instance.content not in proved:
                save_optimum(folder, instance.content, proof)
        elif proof and line and proof.is_written_as(line):
            save_optimum(folder, instance.content, proof)
        elif line:  # It is the user's own word.
            save_optimum(folder, instance.content, _in_units_of_runs(line, instance))
        else:
            lacking.append(instance.name)
    if lacking:
        log.warning("--optima: the file has no optimum of %s.", listed(lacking))


def _in_units_of_runs(line: Optimum, instance: Instance) -> Optimum:
    line = replace(line, solver_version="unknown")
    if instance.tracking is None:
        return line
    if line.objective and not 1 / _FAR_FROM_ONE < line.objective < _FAR_FROM_ONE:
        log.warning(
            "--optima: %s gives %g for %s, whose objective is scaled to be about 1. Is it for "
            "a model of another scale? That changed after release 0.2.0 where a price jumps.",
            line.source,
            line.objective,
            instance.name,
        )
    return line.times(1 / instance.tracking.scale)


def _prove_again(runner: Runner, doubted: list[Instance]) -> None:
    """Whatever stays unconfirmed is not used, and the analysis says so."""
    try:
        proving = proving_setting(runner.experiment.settings[0])
    except InputError as error:
        log.warning("The optima that release 0.2.0 proved cannot be proved again: %s", error)
        return
    if runner.experiment.flags.cluster:
        return  # Its workers were admitted without a check that they have the reference solver.
    log.info("Release 0.2.0 proved these optima, so they are unconfirmed until proved again.")
    solver_named(proving.solver).get_ready()
    _prove(runner, doubted, proving)


def _prove(runner: Runner, instances: list[Instance], proving: Setting) -> None:
    """They are runs like any other, but no plan names their setting, so no table shows them."""
    store = runner.store
    proved = proved_problems(store.folder)
    jobs = [Job(instance, proving, 0) for instance in instances if instance.content not in proved]
    if not jobs:
        return
    runner.announce("proving the optima")
    log.info("Proving the optima of %s", counted(len(jobs), "instance"))
    runner.solve_missing([[job] for job in jobs])
    for job in jobs:
        runs = (store.finished(job, machine) for machine in store.machine_ids())
        run = max(filter(None, runs), key=lambda run: run.status in FINISHED, default=None)
        if run and (run.verified or run.status == "infeasible"):
            kind = _KINDS.get(run.status, "best")
            optimum = Optimum(kind, run.objective, run.solver, run.solver_version)
            save_optimum(store.folder, run.content, optimum)
        if not run or run.status not in _KINDS:
            cause = run.solver_status if run else "its run failed"
            log.warning("The optimum of %s is not proved: %s.", job.instance.name, cause)
