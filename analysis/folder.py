"""Reading one results folder. docs/formats.md describes it."""

import json
import os
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from pydantic_core import from_json

from analysis.errors import ResultsError

FORMAT_VERSION = 1

_NUMBERS = ("time", "prepare_time", "ticks", "nodes", "objective", "bound", "gap", "replicate")
_TEXTS = ("id", "content", "model", "setting", "machine", "status")
_OPTIONAL = ("cpu_time", "peak_memory", "load", "swapped", "tolerance", "maximise", "seed")
_KEPT = (*_NUMBERS, *_TEXTS, *_OPTIONAL, "verified", "cause", "solver_status")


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


def read_folder(path: Path) -> Folder:
    plan_file = path / "plan.json"
    if not plan_file.is_file():
        cause = (
            "is not a results folder (it has no plan.json)" if path.exists() else "no such folder"
        )
        raise ResultsError(f"{path}: {cause}.")
    try:
        plan = json.loads(plan_file.read_bytes())
        if plan["format"] > FORMAT_VERSION:
            raise ResultsError(
                f"{path}: is a results folder of format {plan['format']}, and this trackbench "
                f"knows format {FORMAT_VERSION}. Upgrade trackbench."
            )
        return _folder(path, plan)
    except ResultsError:
        raise
    except (ValueError, KeyError, TypeError, AttributeError) as error:
        raise ResultsError(
            f"{plan_file}: is damaged ({error!r}). The runs are safe: repeat the command that made "
            "the folder, and it is written again."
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
    about = plan["name"], plan["experiment"]["description"], plan["command"]
    return Folder(path, *about, plan["replicates"], settings, instances, machines, warnings)


def read_records(folder: Path, damaged: list[str]) -> Iterator[dict[str, Any]]:
    """Every stored run, without its solution. The paths of unreadable ones go to `damaged`."""
    for directory, _, names in sorted(os.walk(folder / "runs")):
        for name in sorted(names):
            if name.endswith(".json") and not name.startswith("."):
                path = f"{directory}{os.sep}{name}"
                try:
                    yield _record(path)
                except FileNotFoundError:
                    continue
                except (OSError, ValueError, KeyError, TypeError):
                    damaged.append(path)


def _record(path: str) -> dict[str, Any]:
    with open(path, "rb") as file:  # noqa: PTH123 - pathlib doubles the cost of loading.
        stored = from_json(file.read())  # Faster than json.
    numbers_fit = all(isinstance(stored[name], int | float | None) for name in _NUMBERS)
    if not numbers_fit or not all(isinstance(stored[name], str) for name in _TEXTS):
        raise TypeError(path)
    record = {name: stored.get(name) for name in _KEPT}
    record["trace"] = np.array(stored["trace"], dtype=float).reshape(-1, 3)
    record["path"] = path
    return record


def read_solution(path: str) -> dict[str, float]:
    solution: dict[str, float] = json.loads(Path(path).read_bytes())["solution"]
    return solution
