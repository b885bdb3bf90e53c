"""Reading one results folder. docs/formats.md describes it."""

import json
import os
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import TypeAdapter

from trackbench.errors import ResultsError
from trackbench.plans import PLAN_FILE, StoredPlan, choose_plan, experiment_id
from trackbench.records import RunRecord, read_record
from trackbench.schedule import Schedule
from trackbench.tuning import Tuning

_BULKY = {"solution", "parameters", "log", "cpus", "solver", "solver_version"}


@dataclass(frozen=True)
class SettingFacts:
    name: str
    key: str
    solver: str
    solver_version: str
    formulation: str
    parameters: dict[str, Any]
    limits: dict[str, Any]
    control: bool
    levels: dict[str, Any]


@dataclass(frozen=True)
class InstanceFacts:
    name: str
    content: str
    model_keys: dict[str, str]
    tracking: dict[str, Any]
    """Empty for a model that trackbench did not generate."""
    folder: Path


@dataclass(frozen=True)
class Folder:
    path: Path
    name: str
    description: str
    command: str | None
    replicates: int
    settings: list[SettingFacts]
    instances: list[InstanceFacts]
    machines: dict[str, dict[str, Any]]
    warnings: list[str]
    metric: str = "time"
    schedule: Schedule | None = None
    experiment_id: str = ""
    jobs: int | None = None
    tuning: Tuning | None = None
    only_confirmed_optima: bool = False
    """Whether it was run by a release that uses no unconfirmed optimum."""


def read_folder(path: Path, experiment: str | StoredPlan | None = None) -> Folder:
    """With an experiment's name or its very plan, or else with the last."""
    plan = (
        experiment if isinstance(experiment, dict) else choose_plan(path, experiment, ResultsError)
    )
    try:
        return _folder(path, plan)
    except (ValueError, KeyError, TypeError, AttributeError) as error:
        raise ResultsError(
            f"{path / PLAN_FILE}: is damaged ({error!r}). The runs are safe: repeat the command "
            "that made the folder, and it is written again."
        ) from None


def _folder(path: Path, plan: dict[str, Any]) -> Folder:
    instances = [
        InstanceFacts(
            instance["name"],
            instance["content"],
            {formulation: model["key"] for formulation, model in instance["models"].items()},
            instance["tracking"] or {},
            path,
        )
        for instance in plan["instances"]
    ]
    machines, warnings = {}, list(plan["warnings"])
    for file in sorted(path.glob("machines/[!.]*.json")):
        try:
            machines[file.stem] = {"label": file.stem[:8], **json.loads(file.read_bytes())}
        except (ValueError, TypeError):
            warnings.append(f"{file} is damaged, so that machine is known by its hash alone.")
    settings = [SettingFacts(**setting) for setting in plan["settings"]]
    return Folder(
        path,
        plan["name"],
        plan["experiment"]["description"],
        plan["command"],
        plan["replicates"],
        settings,
        instances,
        machines,
        warnings,
        metric=plan["experiment"].get("metric", "time"),
        schedule=Schedule(**plan["schedule"]) if plan.get("schedule") else None,
        experiment_id=experiment_id(plan),
        jobs=plan.get("jobs"),
        tuning=TypeAdapter(Tuning).validate_python(plan["tuning"]) if plan.get("tuning") else None,
        only_confirmed_optima=plan.get("only_confirmed_optima", False),
    )


def read_records(folder: Path, damaged: list[str]) -> Iterator[dict[str, Any]]:
    """Every stored run, without its solution. The paths of unreadable ones go to `damaged`."""
    for directory, _, names in sorted(os.walk(folder / "runs")):
        for name in sorted(names):
            if name.endswith(".json") and not name.startswith("."):
                path = f"{directory}{os.sep}{name}"
                try:
                    yield as_row(read_record(path), path)
                except FileNotFoundError:
                    continue
                except (OSError, ValueError):
                    damaged.append(path)


def as_row(record: RunRecord, path: str) -> dict[str, Any]:
    row = {name: value for name, value in vars(record).items() if name not in _BULKY}
    return row | {"trace": np.array(record.trace, dtype=float).reshape(-1, 3), "path": path}
