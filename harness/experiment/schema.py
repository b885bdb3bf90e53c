"""An experiment as users write it, and the run flags that override it."""

import re
from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    PrivateAttr,
    field_validator,
    model_validator,
)

from instances.spec import InstanceSpec
from trackbench.keywords import Metric
from trackbench.plans import JsonObject
from trackbench.schema import Count, Number, Schema, is_frame, validated

SomeLimits = dict[str, float | None]
"""Some fields of a `LimitSpec`. None takes a limit away."""

Positive = Annotated[Number, Field(gt=0, le=1e15)]
_MEMORY_UNITS = {"k": 1e3, "m": 1e6, "": 1e6, "g": 1e9, "t": 1e12}


def _gap(value: float | None) -> float | None:
    if value is not None and not 0 <= value < 1:
        raise ValueError(f"must be a fraction from 0 to below 1 (5% is 0.05), not {value:g}")
    return value


def _megabytes(value: object) -> float | None:
    if value is None:
        return None
    match = re.fullmatch(r"(\d+\.?\d*)\s*([kmgt]?)(?:i?b)?", str(value).lower())
    if not match or float(match[1]) == 0:
        raise ValueError(f"must be a size such as 500M or 4G, not {value!r}")
    return float(match[1]) * _MEMORY_UNITS[match[2]] / 1e6


def _count_or_auto(value: object) -> object:
    if value == "auto" or re.fullmatch(r"\+?0*[1-9]\d*(\.0+)?", str(value).strip()):
        return value
    raise ValueError(f"must be a whole number from 1 up, or auto, not {value!r}")


Replicates = Annotated[int | Literal["auto"], BeforeValidator(_count_or_auto)]
Gap = Annotated[Number | None, AfterValidator(_gap)]
Megabytes = Annotated[float | None, BeforeValidator(_megabytes)]


class LimitSpec(Schema):
    time: Positive | None = None
    ticks: Positive | None = None
    gap: Gap = None
    threads: Count | None = None
    memory: Megabytes = None


class ExperimentSpec(Schema):
    description: str = ""
    instances: InstanceSpec = InstanceSpec()
    models: tuple[str, ...] = ()
    """Model files, folders or globs, in place of generated instances."""
    limits: LimitSpec = LimitSpec()
    replicates: Replicates = 1
    metric: Metric = "time"
    control: bool = False
    settings: dict[str, JsonObject] = Field(default_factory=dict)
    matrix: dict[str, Annotated[list[Any], Field(min_length=1)]] = Field(default_factory=dict)
    half_fraction: bool = False

    @property
    def solvers(self) -> list[str]:
        """Each that a setting or the matrix names, as it is written."""
        named = [setting["solver"] for setting in self.settings.values() if "solver" in setting]
        return list(dict.fromkeys(map(str, named + self.matrix.get("solver", []))))

    @model_validator(mode="after")
    def _has_settings(self) -> Self:
        if not self.settings and not self.matrix:
            raise ValueError('needs "settings" or "matrix"')
        if self.control and "control" in self.settings:
            raise ValueError('"control": true adds a setting of that name; rename yours')
        for name in self.settings:
            if not name.strip() or not name.isprintable() or len(name) > 200:
                raise ValueError(
                    f"settings: the name {name!r:.60} is blank, unprintable or too long"
                )
        for factor, values in self.matrix.items():
            if any(values.count(value) > 1 for value in values[:100]):
                raise ValueError(f"matrix.{factor}: repeats a value")
            if self.half_fraction and (len(values) != 2 or len(self.matrix) < 3):
                raise ValueError("half_fraction needs three factors or more, of two values each")
        return self


class RunFlags(Schema):
    instances: tuple[str, ...] = ()
    jobs: Count | None = None
    threads: Count | None = None
    time_limit: Positive | None = None
    tick_limit: Positive | None = None
    gap: Gap = None
    memory_limit: Megabytes = None
    replicates: Replicates | None = None
    budget: Positive | None = None
    metric: Metric | None = None
    optima: Annotated[str | None, BeforeValidator(lambda path: path and str(path))] = None
    reader: Literal["cplex", "highs"] | None = None
    protocol: Literal["paper"] | None = None
    machine: Annotated[str, Field(min_length=1, pattern=r"^[^\x00-\x1f\x7f]+$")] | None = None
    shard: tuple[int, int] | None = None
    cluster: str | None = None
    experiment: str | None = None
    only: tuple[str, ...] = ()
    baseline: str | None = None
    trust: bool = False
    dry_run: bool = False
    report: bool = True
    _for_instances: dict[str, object] = PrivateAttr(default_factory=dict)

    @classmethod
    def of(cls, given: Mapping[str, object]) -> Self:
        for_instances = {name: given[name] for name in given if name in InstanceSpec.model_fields}
        flags = validated(cls, {name: given[name] for name in given if name not in for_instances})
        flags._for_instances = for_instances
        return flags

    @property
    def for_instances(self) -> dict[str, object]:
        """The instance flags that were given. They are checked together with the file's keys."""
        return self._for_instances

    def instance_spec(self, written: InstanceSpec) -> InstanceSpec:
        protocol = {"k": 20} if self.protocol else {}
        usual = InstanceSpec()
        own = {
            name: value
            for name, value in written
            if is_frame(value) or value != getattr(usual, name)
        }
        merged = own | protocol | self.for_instances
        return validated(InstanceSpec, merged)

    @field_validator("instances", "only", mode="before")
    @classmethod
    def _one_or_several(cls, value: object) -> list[str]:
        return [str(item) for item in (value if isinstance(value, list | tuple) else [value])]

    @field_validator("shard", mode="before")
    @classmethod
    def _shard(cls, value: object) -> tuple[int, int] | None:
        match = re.fullmatch(r"(\d{1,9})/(\d{1,9})", str(value))
        if match and 1 <= int(match[1]) <= int(match[2]):
            return int(match[1]), int(match[2])
        if value is None:
            return None
        raise ValueError(f"must be I/N with I from 1 to N, such as 2/8, not {value!r}")

    def limits(self) -> SomeLimits:
        """The limits that flags set. They override the file, and any setting in it."""
        implied: SomeLimits = {"time": None} if self.tick_limit else {}
        if self.protocol:
            implied = {"time": 3600.0, "ticks": None, "gap": 0.05}
        flags = {
            "time": self.time_limit,
            "ticks": self.tick_limit,
            "gap": self.gap,
            "threads": self.threads,
            "memory": self.memory_limit,
        }
        return implied | {name: value for name, value in flags.items() if value is not None}
