"""Which instances to make: the instance flags, and the `instances` key of an experiment."""

import codecs
import os
import re
from collections.abc import Callable
from contextlib import suppress
from itertools import product
from pathlib import Path
from typing import Annotated, Any, Literal, NamedTuple, Self

from pydantic import (
    BeforeValidator,
    Field,
    field_validator,
    model_validator,
)

from instances.model.formulations import FORMULATIONS
from trackbench.errors import suggestion
from trackbench.schema import Count, Number, Schema, is_frame, plain_python
from trackbench.tracking import USUAL_FACTORS

MOST_DAYS = 100_000


def _items(value: object) -> list[Any]:
    if isinstance(value, str):
        return [item.strip() for item in value.split(",")]
    return list(value) if isinstance(value, list | tuple | range) else [value]


def _name(value: object) -> object:
    """A PERMNO is a name, though JSON makes it a number."""
    return str(value) if type(value) in (int, float) or isinstance(value, Path) else value


def _names(value: Any) -> list[object]:
    several = isinstance(value, list | tuple | set) or is_frame(value)
    return [_name(plain_python(item)) for item in (value if several else [value])]


def _share(value: object) -> object:
    if isinstance(value, str) and value.endswith("%"):
        with suppress(ValueError):
            value = round(float(value[:-1]) / 100, 12)
    with suppress(ValueError):
        if 0 <= float(str(value)) <= 1:
            return value
    raise ValueError(f"must be a fraction from 0 to 1 (10% is 0.1), not {value}")


def _is_path(value: object) -> bool:
    return isinstance(value, str | os.PathLike)


Share = Annotated[Number, BeforeValidator(_share)]
Name = Annotated[str, BeforeValidator(_name)]
Names = Annotated[tuple[str, ...], BeforeValidator(_names)]


class Variant(NamedTuple):
    """One combination of the options that take several values. Each has a model of every window."""

    k: int | None
    turnover: float | None
    shrinkage: float


class InstanceSpec(Schema):
    prices: tuple[Any, ...] = ()
    """Paths, globs or DataFrames."""
    index: Name | None = None
    returns: bool = False
    percent: bool = False
    price_column: Name | None = None
    adjustment: Name | None = None
    date_column: Name | None = None
    ticker_column: Name | None = None
    header_row: Annotated[int, Field(ge=0)] | None = None
    missing: Names = ()
    decimal: Literal["point", "comma"] | None = None
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    encoding: str | None = None
    sheet: Name | None = None
    stocks: Names = ()
    exclude: Names = ()
    members: Any = None
    """A path or a DataFrame."""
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

    turnover: Annotated[tuple[Share | None, ...], Field(min_length=1)] = (None,)
    holdings: Any = None
    """A path, a DataFrame, a Series or a dictionary."""
    drift: bool = False
    shrinkage: Annotated[tuple[Share, ...], Field(min_length=1)] = (0.0,)
    factors: Count = USUAL_FACTORS

    @field_validator("prices", mode="before")
    @classmethod
    def _paths(cls, value: object) -> list[Any]:
        given = value if isinstance(value, list | tuple) else [value]
        return [item if is_frame(item) else str(item) for item in given]

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, name: str | None) -> str | None:
        try:
            codecs.lookup(name or "utf-8")
        except LookupError:
            raise ValueError(f"unknown encoding {name!r}; write, say, gbk or cp1251") from None
        return name

    @property
    def holds_returns(self) -> bool:
        return self.returns or self.percent

    @property
    def variants(self) -> list[Variant]:
        return [Variant(*values) for values in product(self.k, self.turnover, self.shrinkage)]

    @property
    def is_of_a_fund(self) -> bool:
        return self.turnover != (None,) or self.shrinkage != (0.0,)

    def with_paths(self, place: Callable[[str], str]) -> Self:
        """With each path passed through `place`. A list of stocks is a path only if it exists."""

        def placed(names: tuple[str, ...]) -> tuple[str, ...]:
            return tuple(place(name) if os.path.isfile(place(name)) else name for name in names)  # noqa: PTH113

        prices = tuple(item if is_frame(item) else place(item) for item in self.prices)
        changes = {
            "prices": prices,
            "members": place(str(self.members)) if _is_path(self.members) else self.members,
            "holdings": place(str(self.holdings)) if _is_path(self.holdings) else self.holdings,
            "stocks": placed(self.stocks),
            "exclude": placed(self.exclude),
        }
        return self.model_copy(update=changes)

    @field_validator("k", "turnover", mode="before")
    @classmethod
    def _limits(cls, value: object) -> list[Any]:
        return [None if str(item).lower() == "none" else item for item in _items(value)]

    @field_validator("shrinkage", mode="before")
    @classmethod
    def _shrinkages(cls, value: object) -> list[Any]:
        return [0.0 if str(item).lower() == "none" else item for item in _items(value)]

    @field_validator("k", "formulation", "turnover", "shrinkage")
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
        if word == "none":
            return None
        if word == "tightest":
            return word
        with suppress(ValueError):
            if 0 < float(word) < float("inf"):
                return float(word)
        raise ValueError(f"must be tightest, none or a positive number, not {value!r}")

    @field_validator("formulation", mode="before")
    @classmethod
    def _formulations(cls, value: object) -> list[str]:
        names = [str(item) for item in _items(value)]
        for name in names:
            if name not in FORMULATIONS:
                raise ValueError(f"unknown formulation {name!r}. {suggestion(name, FORMULATIONS)}")
        return names

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.min_weight > self.max_weight:
            raise ValueError("the least weight (min_weight) exceeds the greatest (max_weight)")
        return self
