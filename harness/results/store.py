"""Writing a results folder. Files are named by content, so folders merge by copying."""

import json
import os
import time
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path

from harness.job import Job
from harness.machine import Machine
from trackbench.errors import InputError
from trackbench.files import write_atomically, write_if_changed
from trackbench.log import log
from trackbench.plans import (
    PLAN_FILE,
    StoredPlan,
    experiment_id,
    format_of,
    own_folder,
    read_plan,
)
from trackbench.records import FAILED, RunRecord, RunResult, read_record

RUNS_FILE = "runs.csv"
REPORT_FILE = "report.html"

_SECONDS_WORTH_A_FLUSH = 0.1
"""A shorter run is not flushed to the disk. If a power cut spoils it, it is solved again."""


class Store:
    def __init__(self, folder: Path) -> None:
        read_plan(folder, InputError)
        self.folder = folder
        self.plan: StoredPlan = {}
        """This runner's, whatever another has written since."""
        self._described: set[str] = set()

    def save_plan(self, plan: StoredPlan) -> None:
        """Store it as one of the folder's experiments, and as the last."""
        self._keep_the_last()
        own = own_folder(self.folder, experiment_id(plan))
        known = read_plan(own, InputError)
        first_run = known.get("first_run", 0) if known else round(time.time(), 3)
        content = json.dumps(
            {"format": format_of(plan), **plan, "first_run": first_run}, ensure_ascii=False
        )
        for place in (own, self.folder):
            write_if_changed(place / PLAN_FILE, content + "\n")
        self.plan = json.loads(content)

    def withdraw_views(self, *, keep_report: bool) -> None:
        """Those at the top are the last experiment's, and this one is about to take its place."""
        self._keep_the_last()
        (self.folder / RUNS_FILE).unlink(missing_ok=True)
        if not keep_report:
            (self.folder / REPORT_FILE).unlink(missing_ok=True)

    def _keep_the_last(self) -> None:
        """Release 0.1.0 stored an experiment at the top alone."""
        last = read_plan(self.folder, InputError)
        if not last or "first_run" in last:
            return
        own = own_folder(self.folder, experiment_id(last))
        if not (own / PLAN_FILE).exists():
            for name in (RUNS_FILE, REPORT_FILE, PLAN_FILE):
                with suppress(FileNotFoundError):
                    write_atomically(own / name, (self.folder / name).read_bytes())

    def machine_ids(self) -> list[str]:
        return sorted(path.stem for path in self.folder.glob("machines/*.json"))

    def describe(self, machine: Machine) -> None:
        if machine.id not in self._described:
            path = self.folder / "machines" / f"{machine.id}.json"
            write_if_changed(path, json.dumps(asdict(machine), indent=1) + "\n")
            self._described.add(machine.id)

    def save(self, job: Job, machine: Machine, result: RunResult) -> RunRecord:
        run_id = job.run_id(machine.id)
        record = RunRecord(
            id=run_id,
            content=job.instance.content,
            model=job.model.key,
            setting=job.setting.key,
            replicate=job.replicate,
            machine=machine.id,
            solver=job.setting.solver,
            solver_version=job.setting.solver_version,
            seed=job.seed,
            **vars(result),
        )
        self.describe(machine)
        # The record goes last: a run exists once its record does.
        write_atomically(self.folder / "logs" / run_id[:2] / f"{run_id}.log", record.log)
        is_dear = record.prepare_time + (record.time or 0.0) >= _SECONDS_WORTH_A_FLUSH
        write_atomically(Path(self._record_path(run_id)), record.to_json(), durable=is_dear)
        return record

    def finished(self, job: Job, machine_id: str) -> RunRecord | None:
        """The stored run, unless it failed. A damaged record is set aside, and solved again."""
        run_id = job.run_id(machine_id)
        path = self._record_path(run_id)
        try:
            record = read_record(path)
            if record.id != run_id:
                raise ValueError("it is that of another run")
        except FileNotFoundError:
            return None
        except ValueError as error:
            log.warning(
                "%s is damaged (%s). It is set aside, and its run is due again.", path, error
            )
            with suppress(FileNotFoundError):
                Path(path).replace(path + ".damaged")
            return None
        return None if record.status in FAILED else record

    def _record_path(self, run_id: str) -> str:
        """It is a string because pathlib would double the cost of resuming."""
        return os.sep.join((str(self.folder), "runs", run_id[:2], f"{run_id}.json"))  # noqa: PTH118
