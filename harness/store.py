"""Writing a results folder. Files are named by content, so folders merge by copying."""

import json
import logging
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout
from pydantic_core import from_json

from harness.job import FAILED, Job, Record
from harness.machine import Machine
from instances.atomic import write_atomically, write_if_changed
from instances.errors import InputError
from instances.hashing import fingerprint

log = logging.getLogger("trackbench")

FORMAT_VERSION = 1
PLAN_FILE = "plan.json"

_UNKNOWN = dict.fromkeys(
    ("cause", "solver_status", "time", "cpu_time", "ticks", "nodes", "objective", "bound", "gap")
)
_BLANK: Record = _UNKNOWN | {"prepare_time": 0.0, "verified": False, "solution": {}, "trace": []}


def read_plan(folder: Path) -> dict[str, Any] | None:
    """None where the plan is missing or damaged. A newer format is refused."""
    try:
        plan: dict[str, Any] = json.loads((folder / PLAN_FILE).read_bytes())
        newer = plan["format"] > FORMAT_VERSION
    except (OSError, ValueError, KeyError, TypeError):
        return None
    if newer:
        raise InputError(
            f"{folder}: is a results folder of format {plan['format']}, and this trackbench "
            f"knows format {FORMAT_VERSION}. Upgrade trackbench, or use another folder."
        )
    return plan


class Store:
    def __init__(self, folder: Path) -> None:
        read_plan(folder)
        self.folder = folder
        self._described: set[str] = set()

    @contextmanager
    def claimed(self, *share: object) -> Iterator[None]:
        """Wait for any runner that is doing the same share of the work; then resume after it."""
        (locks := self.folder / ".locks").mkdir(parents=True, exist_ok=True)
        lock = FileLock(locks / fingerprint(share))
        try:
            lock.acquire(timeout=0)
        except Timeout:
            log.info("Another runner is at work in %s. Waiting for it to end.", self.folder)
            lock.acquire(poll_interval=0.5)
        try:
            yield
        finally:
            lock.release()

    def save_plan(self, plan: dict[str, Any]) -> None:
        content = json.dumps({"format": FORMAT_VERSION, **plan}, ensure_ascii=False)
        write_if_changed(self.folder / PLAN_FILE, content + "\n")

    def machine_ids(self) -> list[str]:
        return sorted(path.stem for path in self.folder.glob("machines/*.json"))

    def describe(self, machine: Machine) -> None:
        if machine.id not in self._described:
            path = self.folder / "machines" / f"{machine.id}.json"
            write_if_changed(path, json.dumps(asdict(machine), indent=1) + "\n")
            self._described.add(machine.id)

    def save(self, job: Job, machine: Machine, result: Record) -> Record:
        run_id = job.run_id(machine.id)
        record = {
            "id": run_id,
            "content": job.instance.content,
            "model": job.model.key,
            "setting": job.setting.key,
            "replicate": job.replicate,
            "machine": machine.id,
            "solver": job.setting.solver,
            "solver_version": job.setting.solver_version,
            "seed": job.seed,
            **_BLANK,
            **result,
        }
        self.describe(machine)
        # The record goes last: a run exists once its record does.
        write_atomically(self.folder / "logs" / run_id[:2] / f"{run_id}.log", record.pop("log", ""))
        write_atomically(Path(self._record_path(run_id)), json.dumps(record), durable=True)
        return record

    def finished(self, job: Job, machine_id: str) -> Record | None:
        """The stored run, unless it failed. A damaged record is set aside, and solved again."""
        path = self._record_path(run_id := job.run_id(machine_id))
        try:
            with open(path, "rb") as file:  # noqa: PTH123 - pathlib doubles the cost of resuming.
                record: Record = from_json(file.read())  # Faster than json.
            if record["id"] != run_id or not _is_whole(record):
                raise ValueError("its fields are not those of this run")
        except FileNotFoundError:
            return None
        except (ValueError, KeyError, TypeError) as error:
            log.warning(
                "%s is damaged (%s). It is set aside, and its run is due again.", path, error
            )
            with suppress(FileNotFoundError):
                Path(path).replace(path + ".damaged")
            return None
        return None if record["status"] in FAILED else record

    def _record_path(self, run_id: str) -> str:
        return os.sep.join((str(self.folder), "runs", run_id[:2], f"{run_id}.json"))  # noqa: PTH118


def _is_whole(record: Record) -> bool:
    numbers = ("time", "ticks", "nodes", "objective", "bound", "gap", "prepare_time")
    return (
        _BLANK.keys() <= record.keys()
        and isinstance(record["status"], str)
        and all(len(point) == 3 for point in record["trace"])
        and all(isinstance(record[name], int | float | None) for name in numbers)
    )
