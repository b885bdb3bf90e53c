"""The nouns of a run. All are plain data, which crosses to other processes as JSON."""

from dataclasses import asdict, dataclass, field
from functools import cached_property
from typing import Any, Literal, Self

from trackbench.hashing import fingerprint

Value = bool | int | float | str
Phase = Literal["converting", "loading", "solving", "checking"]
Reader = Literal["both", "cplex", "highs"]


@dataclass(frozen=True)
class Limits:
    time: float | None
    ticks: float | None
    gap: float
    threads: int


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
    levels: dict[str, Any] = field(default_factory=dict)
    """For a setting of the matrix: the value of each factor."""

    @cached_property
    def key(self) -> str:
        """The formulation is left out because the model's own key covers it."""
        limits = asdict(self.limits)
        return fingerprint(self.solver, self.solver_version, self.parameters, limits, self.control)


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


@dataclass(frozen=True)
class Tracking:
    """What is known of a generated instance beyond its file."""

    window: int
    k: int | None
    band: float | None
    scale: float
    min_weight: float
    max_weight: float
    in_sample: int
    step: int
    synthetic: bool
    returns: str
    positions: list[int]


@dataclass(frozen=True)
class Instance:
    name: str
    content: str
    """Equal for equal problems, whatever their name, format or formulation."""
    models: dict[str, Model]
    """By formulation."""
    tracking: Tracking | None = None
    reader: Reader | None = None
    """Whose reading of a model from elsewhere is solved."""

    @property
    def k(self) -> int | None:
        return self.tracking.k if self.tracking else None

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> Self:
        models = {
            name: Model(**{key: value for key, value in model.items() if key != "key"})
            for name, model in stored["models"].items()
        }
        tracking = Tracking(**stored["tracking"]) if stored["tracking"] else None
        return cls(stored["name"], stored["content"], models, tracking, stored.get("reader"))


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
        return int(digest, 16) % 2_000_000_000

    def run_id(self, machine_id: str) -> str:
        content, model, setting = self.instance.content, self.model.key, self.setting.key
        return fingerprint(content, model, setting, self.replicate, machine_id)

    def to_json(self) -> dict[str, Any]:
        model, tracking = self.model, self.instance.tracking
        instance = {
            "name": self.instance.name,
            "content": self.instance.content,
            "models": {self.setting.formulation: _fields(model)},
            "tracking": tracking and _fields(tracking),
        }
        return {"instance": instance, "setting": asdict(self.setting), "replicate": self.replicate}

    @classmethod
    def from_json(cls, sent: dict[str, Any]) -> Self:
        setting = Setting(**sent["setting"] | {"limits": Limits(**sent["setting"]["limits"])})
        return cls(Instance.from_json(sent["instance"]), setting, sent["replicate"])


def _fields(value: Model | Tracking) -> dict[str, Any]:
    """`asdict` without its deep copy, which is slow on long lists."""
    return {name: getattr(value, name) for name in value.__dataclass_fields__}
