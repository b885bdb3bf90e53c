"""One run of a results folder, solved again here."""

import tempfile
from contextlib import closing
from dataclasses import replace
from pathlib import Path

from harness.experiment.existing_models import find_repeated
from harness.experiment.settings import resolve_setting
from harness.job import Job, Limits
from harness.machine import this_machine
from harness.results.reporting import Conclusion, text_table
from harness.scheduling.pools import LocalPool
from harness.solving.solvers import solver_named
from trackbench.errors import InputError
from trackbench.plans import StoredPlan, stored_plans
from trackbench.records import FAILED, RunRecord, RunResult, read_record
from trackbench.text import printable

_SHOWN = ("status", "time", "ticks", "nodes", "objective", "bound")


def repeat_run(folder: Path, run_id: str) -> Conclusion:
    try:
        record = read_record(str(path := folder / "runs" / run_id[:2] / f"{run_id}.json"))
    except FileNotFoundError:
        raise InputError(f"{folder}: has no run {run_id!r}. runs.csv lists each run_id.") from None
    except ValueError as error:
        raise InputError(f"{path}: is damaged ({error}).") from None
    with tempfile.TemporaryDirectory(prefix="trackbench-") as scratch:
        plans = stored_plans(folder, InputError).values()
        job = next(
            filter(None, (_job(record, folder, plan, Path(scratch)) for plan in plans)), None
        )
        if job is None:
            raise InputError(f"{path}: belongs to none of the folder's experiments.")
        solver_named(job.setting.solver).get_ready()
        pool = LocalPool(Path(scratch), this_machine(None), 1, job.setting.limits.threads, None)
        with closing(pool), pool.borrow(()) as slot:
            again = slot.solve(job)
    rows = [[name, _shown(record, name), _shown(again, name)] for name in _SHOWN]
    title = f"{job.instance.name} under {job.setting.name}, replicate {job.replicate}"
    note = again.cause or "On one platform, a search repeats exactly until a clock cuts it short."
    log = "\n".join(map(printable, again.log.splitlines()))
    table = text_table(title, ["", "Stored", "Now"], rows, note)
    return Conclusion(f"{log}\n\n{table}", again.status in FAILED)


def _job(record: RunRecord, folder: Path, plan: StoredPlan, scratch: Path) -> Job | None:
    """The record's job, if this plan has it. Its model is copied to `scratch`."""
    models = find_repeated(folder, plan)
    for stored in (stored for stored in plan["settings"] if stored["key"] == record.setting):
        form = stored["formulation"]
        for instance in models.instances:
            if (instance.content, instance.models[form].key) == (record.content, record.model):
                replace(models, instances=[instance]).place_in(scratch, [form])
                written = {"solver": stored["solver"], **stored["parameters"]}
                setting = resolve_setting(
                    stored["name"], written, Limits(**stored["limits"]), {}, form
                )
                return Job(instance, replace(setting, control=stored["control"]), record.replicate)
    return None


def _shown(result: RunResult, name: str) -> str:
    value = getattr(result, name)
    return f"{value:.6g}" if isinstance(value, float) else "none" if value is None else str(value)
