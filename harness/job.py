"""The nouns of a run. All are plain data, which crosses to other processes as JSON."""

from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from typing import Literal, Self, TypedDict, cast

from trackbench.hashing import fingerprint
from trackbench.limits import Limits
from trackbench.plans import Reader, StoredInstance, StoredModel, StoredSetting
from trackbench.records import Value
from trackbench.tracking import Tracking

Phase = Literal["converting", "loading", "solving", "checking"]

SEED_LIMIT = 2_000_000_000
"""Every solver takes a seed below this."""


@dataclass(frozen=True)
class Setting:
    name: str
    solver: str
    solver_version: str
    formulation: str
    parameters: dict[str, Value]
    """By the solver's own names, without those left at their defaults."""
    limits: Limits
    control: bool = False
    levels: dict[str, Value] = field(default_factory=dict)
    """For a setting of the matrix: the value of each factor."""

    @cached_property
    def key(self) -> str:
        """The formulation is left out because the model's own key covers it."""
        limits = asdict(self.limits)
        return fingerprint(self.solver, self.solver_version, self.parameters, limits, self.control)

    def to_json(self) -> StoredSetting:
        return cast(StoredSetting, asdict(self) | {"key": self.key})

    @classmethod
    def from_json(cls, stored: StoredSetting) -> Self:
        return cls(
            name=stored["name"],
            solver=stored["solver"],
            solver_version=stored["solver_version"],
            formulation=stored["formulation"],
            parameters=stored["parameters"],
            limits=Limits(**stored["limits"]),
            control=stored["control"],
            levels=stored["levels"],
        )


@dataclass(frozen=True)
class Model:
    file: str
    """Relative to the results folder."""
    sha256: str
    """Of the file's uncompressed bytes."""
    lazy_rows: list[str] = field(default_factory=list)
    start: dict[str, float] = field(default_factory=dict)
    prepared: bool = False

    @cached_property
    def key(self) -> str:
        return fingerprint(self.sha256, self.lazy_rows, self.start)

    def to_json(self) -> StoredModel:
        return {
            "file": self.file,
            "sha256": self.sha256,
            "lazy_rows": self.lazy_rows,
            "start": self.start,
            "prepared": self.prepared,
            "key": self.key,
        }

    @classmethod
    def from_json(cls, stored: StoredModel) -> Self:
        return cls(
            stored["file"],
            stored["sha256"],
            stored["lazy_rows"],
            stored["start"],
            stored["prepared"],
        )


@dataclass(frozen=True)
class Instance:
    name: str
    content: str
    """Equal for equal problems, whatever their name, format or formulation."""
    models: dict[str, Model]
    """By formulation."""
    tracking: Tracking | None = None
    reader: Reader | None = None

    @property
    def k(self) -> int | None:
        return self.tracking.k if self.tracking else None

    def to_json(self) -> StoredInstance:
        return {
            "name": self.name,
            "content": self.content,
            "models": {name: model.to_json() for name, model in self.models.items()},
            # `asdict` would make a deep copy, which is slow on long lists.
            "tracking": dict(vars(self.tracking)) if self.tracking else None,
            "reader": self.reader,
        }

    @classmethod
    def from_json(cls, stored: StoredInstance) -> Self:
        models = {name: Model.from_json(model) for name, model in stored["models"].items()}
        tracking = Tracking(**stored["tracking"]) if stored["tracking"] else None
        return cls(stored["name"], stored["content"], models, tracking, stored.get("reader"))


class SentJob(TypedDict):
    instance: StoredInstance
    setting: StoredSetting
    replicate: int


@dataclass(frozen=True, slots=True)
class Job:
    instance: Instance
    setting: Setting
    replicate: int

    @property
    def model(self) -> Model:
        return self.instance.models[self.setting.formulation]

    @property
    def seed(self) -> int | None:
        """Seeds the solver and the order of the variables. None for the instance as written."""
        if self.replicate == 0 and not self.setting.control:
            return None
        digest = fingerprint(self.instance.content, self.replicate, self.setting.control)
        return int(digest, 16) % SEED_LIMIT

    def run_id(self, machine_id: str) -> str:
        content = self.instance.content
        return fingerprint(content, self.model.key, self.setting.key, self.replicate, machine_id)

    def to_json(self) -> SentJob:
        instance = replace(self.instance, models={self.setting.formulation: self.model})
        return {
            "instance": instance.to_json(),
            "setting": self.setting.to_json(),
            "replicate": self.replicate,
        }

    @classmethod
    def from_json(cls, sent: SentJob) -> Self:
        instance = Instance.from_json(sent["instance"])
        return cls(instance, Setting.from_json(sent["setting"]), sent["replicate"])
