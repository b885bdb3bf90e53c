"""Which instances to make: the instance flags, and the `instances` key of an experiment."""

import re
from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self, TypeVar

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
    field_validator,
    model_validator,
)

from instances.errors import InputError, suggestion
from instances.formulations import FORMULATIONS

MOST_DAYS = 100_000
Model = TypeVar("Model", bound=BaseModel)


def _no_truth_value(value: object) -> object:
    if isinstance(value, bool):
        raise ValueError("must be a number, not true or false")
    return value


Count = Annotated[int, BeforeValidator(_no_truth_value), Field(ge=1)]
Number = Annotated[float, BeforeValidator(_no_truth_value), Field(allow_inf_nan=False)]


class Schema(BaseModel):
    """Settings that users write. An unknown key is refused with the nearest known one."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, given: object) -> object:
        if not isinstance(given, Mapping | cls):
            raise ValueError("must be an object of keys and values")
        for key in given if isinstance(given, Mapping) else ():
            if key not in cls.model_fields:
                raise ValueError(f"unknown key {key!r}. {suggestion(key, cls.model_fields)}")
        return given


def validated(schema: type[Model], values: Mapping[str, Any], source: str | None = None) -> Model:
    """Check `values`. A fault is placed in the file `source` or, without one, at its flag."""
    try:
        return schema.model_validate(values)
    except ValidationError as error:
        fault = error.errors()[0]
    keys = [part for part in fault["loc"] if isinstance(part, str)]
    cause = fault["msg"].removeprefix("Value error, ")
    if fault["type"] != "value_error":
        cause = f"{cause.replace('Input should', 'must')}, not {fault['input']!r}"
    place = [source, ".".join(keys)] if source else [f"--{k}".replace("_", "-") for k in keys[-1:]]
    raise InputError(": ".join([*filter(None, place), cause if cause[-1] in ".?" else f"{cause}."]))


def _items(value: object) -> list[Any]:
    if isinstance(value, str):
        return [item.strip() for item in value.split(",")]
    return list(value) if isinstance(value, list | tuple | range) else [value]


class InstanceSpec(Schema):
    prices: tuple[str, ...] = ()
    index: str | None = None
    returns: bool = False
    price_column: str | None = None
    decimal: Literal["point", "comma"] | None = None
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    sheet: str | None = None
    max_gap: Annotated[int, Field(ge=0)] = 5

    k: Annotated[tuple[Count | None, ...], Field(min_length=1)] = (30,)
    in_sample: Annotated[Count, Field(ge=2)] = 150
    step: Count = 20
    windows: tuple[int, ...] | None = None
    band: Literal["tightest"] | float | None = "tightest"
    band_grid: Annotated[Number, Field(ge=1e-6, le=1)] = 0.0005
    min_weight: Annotated[Number, Field(ge=0, le=1)] = 0.0
    max_weight: Annotated[Number, Field(gt=0, le=1)] = 1.0
    formulation: Annotated[tuple[str, ...], Field(min_length=1)] = ("paper",)

    @field_validator("prices", mode="before")
    @classmethod
    def _paths(cls, value: object) -> list[str]:
        return [str(path) for path in (value if isinstance(value, list | tuple) else [value])]

    @field_validator("k", mode="before")
    @classmethod
    def _limits(cls, value: object) -> list[Any]:
        return [None if str(item).lower() == "none" else item for item in _items(value)]

    @field_validator("k", "formulation")
    @classmethod
    def _once_each(cls, values: tuple[Any, ...]) -> tuple[Any, ...]:
        return tuple(dict.fromkeys(values))

    @field_validator("windows", mode="before")
    @classmethod
    def _ranges(cls, value: object) -> list[int] | None:
        if value is None or value == "all":
            return None
        chosen: set[int] = set()
        for item in _items(value) or [""]:
            match = re.fullmatch(r"(\d{1,5})(?:\s*-\s*(\d{1,5}))?", str(item))
            if not match or int(match[2] or match[1]) < int(match[1]):
                raise ValueError(f"{item!r} is not a window or a range; write, say, 0,5,10-12")
            chosen.update(range(int(match[1]), int(match[2] or match[1]) + 1))
        return sorted(chosen)

    @field_validator("band", mode="before")
    @classmethod
    def _band(cls, value: object) -> str | float | None:
        word = str(value).lower()
        if word in ("tightest", "none"):
            return None if word == "none" else word
        try:
            if 0 < float(word) < float("inf"):
                return float(word)
        except ValueError:
            pass
        raise ValueError(f"must be tightest, none or a positive number, not {value!r}")

    @field_validator("formulation", mode="before")
    @classmethod
    def _formulations(cls, value: object) -> list[str]:
        for name in (names := [str(item) for item in _items(value)]):
            if name not in FORMULATIONS:
                raise ValueError(f"unknown formulation {name!r}. {suggestion(name, FORMULATIONS)}")
        return names

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.min_weight > self.max_weight:
            raise ValueError("the least weight (min_weight) exceeds the greatest (max_weight)")
        return self
