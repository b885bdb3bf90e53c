"""One run of a results folder, solved again here."""

import tempfile
from contextlib import closing
from dataclasses import replace
from itertools import product
from pathlib import Path

from harness.experiment.existing_models import find_repeated
from harness.experiment.settings import resolve_setting
from harness.experiment.trust import refuse_without_trust, stored_codes
from harness.job import Job, Setting
from harness.machine import this_machine
from harness.results.reporting import Conclusion, text_table
from harness.scheduling.pools import LocalPool
from harness.solving.contestants import solver_named
from trackbench.errors import InputError
from trackbench.limits import Limits
from trackbench.plans import StoredSetting, stored_plans
from trackbench.records import FAILED, RunRecord, RunResult, read_record
from trackbench.text import printable

_SHOWN = ("status", "time", "ticks", "nodes", "objective", "bound")


def repeat_run(folder: Path, run_id: str, *, trust: bool) -> Conclusion:
    path = folder / "runs" / run_id[:2] / f"{run_id}.json"
    try:
        record = read_record(str(path))
    except FileNotFoundError:
        raise InputError(f"{folder}: has no run {run_id!r}. runs.csv lists each run_id.") from None
    except ValueError as error:
        raise InputError(f"{path}: is damaged ({error}).") from None
    with tempfile.TemporaryDirectory(prefix="trackbench-") as scratch:
        job = _job_of(record, folder, Path(scratch), trust)
        if job is None:
            raise InputError(f"{path}: belongs to none of the folder's experiments.")
        solver_named(job.setting.solver).get_ready()
        threads = job.setting.limits.threads
        pool = LocalPool(Path(scratch), this_machine(), jobs=1, threads=threads, memory_limit=None)
        with closing(pool), pool.borrow(()) as slot:
            again = slot.solve(job)
    rows = [[name, _shown(record, name), _shown(again, name)] for name in _SHOWN]
    title = f"{job.instance.name} under {job.setting.name}, replicate {job.replicate}"
    note = again.cause or "On one platform, a search repeats exactly until a clock cuts it short."
    return Conclusion(
        details="\n".join(map(printable, again.log.splitlines())),
        answer=text_table(title, ["", "Stored", "Now"], rows, note),
        failed=1 if again.status in FAILED else 0,
    )


def _job_of(record: RunRecord, folder: Path, scratch: Path, trust: bool) -> Job | None:
    """Find the record's job in any of the folder's plans, and copy its model to `scratch`."""
    for plan in stored_plans(folder, InputError).values():
        models = find_repeated(folder, plan)
        settings = [stored for stored in plan["settings"] if stored["key"] == record.setting]
        for stored, instance in product(settings, models.instances):
            formulation = stored["formulation"]
            model = instance.models[formulation]
            if (instance.content, model.key) == (record.content, record.model):
                replace(models, instances=[instance]).place_in(scratch, [formulation])
                setting = _as_it_would_run_here(stored, folder, trust)
                return Job(instance, setting, record.replicate)
    return None


def _as_it_would_run_here(stored: StoredSetting, folder: Path, trust: bool) -> Setting:
    """The solver that is installed may be another version, so it checks the parameters anew."""
    codes = stored_codes([stored], folder)
    solver = next(iter(codes), stored["solver"])
    written = {**stored["parameters"], "solver": solver}
    refuse_without_trust([str(solver)], folder, trust=trust)
    limits = Limits(**stored["limits"])
    setting = resolve_setting(stored["name"], written, limits, {}, stored["formulation"], codes)
    return replace(setting, control=stored["control"])


def _shown(result: RunResult, name: str) -> str:
    value = getattr(result, name)
    if value is None:
        return "none"
    return f"{value:.6g}" if isinstance(value, float) else str(value)
