"""The nouns of a run. All are plain data, which crosses to other processes as JSON."""

from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from typing import Literal, Self, TypedDict, cast

from trackbench.hashing import fingerprint
from trackbench.limits import Limits
from trackbench.plans import Reader, StoredCode, StoredInstance, StoredModel, StoredSetting
from trackbench.records import Value
from trackbench.tracking import Tracking, in_oldest_format

Phase = Literal["converting", "loading", "solving", "checking"]

SEED_LIMIT = 2_000_000_000
"""Every solver takes a seed below this."""


@dataclass(frozen=True)
class Code:
    """Where a user's own function is."""

    written: str
    """As the experiment names it, such as "methods/greedy.py:solve"."""
    files: list[str]
    """Its own file, and then the files beside it that it imports. They are relative to `home`."""
    digest: str
    """A hash of those files, which serves as the solver's version."""
    home: str = ""
    """The folder that has the originals. A plan leaves it out, and names only the copy."""

    @property
    def copy(self) -> str:
        """The folder, within the results, that has the files as they were run."""
        return f"solvers/{self.digest}"

    def to_json(self) -> StoredCode:
        return {"written": self.written, "files": self.files, "digest": self.digest}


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
    code: Code | None = None
    """None unless the solver is the user's own function."""

    @cached_property
    def key(self) -> str:
        """The formulation is left out because the model's own key covers it."""
        limits = asdict(self.limits)
        return fingerprint(self.solver, self.solver_version, self.parameters, limits, self.control)

    def to_json(self) -> StoredSetting:
        stored = cast(StoredSetting, asdict(self) | {"key": self.key})
        del stored["code"]
        if self.code:
            stored["code"] = self.code.to_json()
        return stored

    @classmethod
    def from_json(cls, stored: StoredSetting, home_of_code: str = "") -> Self:
        code = stored.get("code")
        return cls(
            name=stored["name"],
            solver=stored["solver"],
            solver_version=stored["solver_version"],
            formulation=stored["formulation"],
            parameters=stored["parameters"],
            limits=Limits(**stored["limits"]),
            control=stored["control"],
            levels=stored["levels"],
            code=Code(code["written"], code["files"], code["digest"], home_of_code)
            if code
            else None,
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
            "tracking": in_oldest_format(dict(vars(self.tracking))) if self.tracking else None,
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
    home_of_code: str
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
            "home_of_code": self.setting.code.home if self.setting.code else "",
            "replicate": self.replicate,
        }

    @classmethod
    def from_json(cls, sent: SentJob) -> Self:
        instance = Instance.from_json(sent["instance"])
        setting = Setting.from_json(sent["setting"], sent["home_of_code"])
        return cls(instance, setting, sent["replicate"])
