"""Reading one results folder. docs/formats.md describes it."""

import json
import os
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from pydantic import TypeAdapter

from analysis.results.run import Run
from trackbench.errors import ResultsError
from trackbench.keywords import Metric
from trackbench.limits import Limits
from trackbench.plans import StoredPlan, choose_plan, damaged_plan, experiment_id
from trackbench.records import Value, read_record
from trackbench.schedule import Schedule
from trackbench.solver_names import needs_trust, without_release
from trackbench.tracking import Tracking
from trackbench.tuning import Tuning


@dataclass(frozen=True, kw_only=True)
class SettingFacts:
    """Of a setting from a CSV file, only the name is known."""

    name: str
    key: str
    solver: str = ""
    solver_version: str = ""
    formulation: str = ""
    parameters: dict[str, Value] = field(default_factory=dict)
    limits: Limits | None = None
    control: bool = False
    levels: dict[str, Value] = field(default_factory=dict)

    @property
    def solver_and_version(self) -> str:
        return f"{without_release(self.solver)} {self.solver_version}"


@dataclass(frozen=True, kw_only=True)
class InstanceFacts:
    name: str
    content: str
    folder: Path
    model_keys: dict[str, str] = field(default_factory=dict)
    """By formulation."""
    tracking: Tracking | None = None
    """None for a model that trackbench did not generate."""

    def has_other_files_than(self, twin: "InstanceFacts") -> bool:
        """Whether a formulation that both have was written with other bytes."""
        shared = self.model_keys.keys() & twin.model_keys.keys()
        return any(self.model_keys[name] != twin.model_keys[name] for name in shared)


@dataclass(frozen=True, kw_only=True)
class MachineFacts:
    id: str
    label: str
    cpu: str | None = None
    cores: int | None = None
    memory: float | None = None
    system: str | None = None
    python: str | None = None
    trackbench: str | None = None


@dataclass(frozen=True, kw_only=True)
class Folder:
    """One experiment of a results folder, without its runs."""

    path: Path
    name: str
    settings: list[SettingFacts]
    instances: list[InstanceFacts] = field(default_factory=list)
    machines: dict[str, MachineFacts] = field(default_factory=dict)
    """By id."""
    description: str = ""
    command: str | None = None
    replicates: int = 1
    warnings: list[str] = field(default_factory=list)
    metric: Metric = "time"
    schedule: Schedule | None = None
    experiment_id: str = ""
    jobs: int | None = None
    tuning: Tuning | None = None
    only_confirmed_optima: bool = False
    """Whether it was run by a release that uses no unconfirmed optimum."""

    @property
    def needs_trust(self) -> bool:
        """Whether repeating it runs someone's code, or installs a release."""
        return any(needs_trust(setting.solver) for setting in self.settings)


_SETTING = TypeAdapter(SettingFacts)
_MACHINE = TypeAdapter(MachineFacts)


def read_folder(path: Path, experiment: str | StoredPlan | None = None) -> Folder:
    """`experiment` is a name, or the very plan. Without one, the folder's last is read."""
    if isinstance(experiment, dict):
        plan = experiment
    else:
        plan = choose_plan(path, experiment, ResultsError)
    try:
        return _folder(path, plan)
    except (ValueError, KeyError, TypeError, AttributeError) as error:
        raise damaged_plan(path, ResultsError, error) from None


def _folder(path: Path, plan: StoredPlan) -> Folder:
    instances = [
        InstanceFacts(
            name=instance["name"],
            content=instance["content"],
            folder=path,
            model_keys={name: model["key"] for name, model in instance["models"].items()},
            tracking=Tracking(**instance["tracking"]) if instance["tracking"] else None,
        )
        for instance in plan["instances"]
    ]
    machines = {}
    warnings = list(plan["warnings"])
    for file in sorted(path.glob("machines/[!.]*.json")):
        try:
            described = {"label": file.stem[:8], **json.loads(file.read_bytes()), "id": file.stem}
            machines[file.stem] = _MACHINE.validate_python(described)
        except (ValueError, TypeError):
            warnings.append(f"{file} is damaged, so that machine is known by its hash alone.")
    schedule = plan.get("schedule")
    tuning = plan.get("tuning")
    return Folder(
        path=path,
        name=plan["name"],
        settings=[_SETTING.validate_python(stored) for stored in plan["settings"]],
        instances=instances,
        machines=machines,
        description=plan["experiment"]["description"],
        command=plan["command"],
        replicates=plan["replicates"],
        warnings=warnings,
        metric=plan["experiment"].get("metric", "time"),
        schedule=Schedule(**schedule) if schedule else None,
        experiment_id=experiment_id(plan),
        jobs=plan.get("jobs"),
        tuning=TypeAdapter(Tuning).validate_python(tuning) if tuning else None,
        only_confirmed_optima=plan.get("only_confirmed_optima", False),
    )


def read_runs(folder: Path, damaged: list[str]) -> Iterator[Run]:
    """Yield every stored run, of whatever experiment. Add the unreadable files to `damaged`."""
    for directory, _, names in sorted(os.walk(folder / "runs")):
        for name in sorted(names):
            if name.endswith(".json") and not name.startswith("."):
                path = f"{directory}{os.sep}{name}"
                try:
                    yield Run.of(read_record(path), path)
                except FileNotFoundError:
                    continue
                except (OSError, ValueError):
                    damaged.append(path)
