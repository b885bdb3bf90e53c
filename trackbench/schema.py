"""Checking the keys and values that users write, in a file or as flags."""

from collections.abc import Mapping
from typing import Annotated, Any, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError, model_validator

from trackbench.errors import InputError, suggestion
from trackbench.text import as_flag

AnySchema = TypeVar("AnySchema", bound=BaseModel)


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


def is_frame(value: object) -> bool:
    """A pandas DataFrame or Series, told without importing pandas."""
    return hasattr(value, "iloc")


def plain_python(value: Any) -> Any:
    """With NumPy's numbers and arrays, and pandas' indexes, as Python's own numbers and lists."""
    if isinstance(value, Mapping):
        return {plain_python(key): plain_python(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain_python(item) for item in value]
    if not hasattr(value, "tolist") or is_frame(value):
        return value
    if getattr(value, "ndim", 0):
        return [plain_python(item) for item in value]
    # By way of its digits, or single precision's 0.05 would become 0.0500000007.
    return float(str(value)) if isinstance(value.tolist(), float) else value.tolist()


def validated(
    schema: type[AnySchema], values: Mapping[str, object], source: str | None = None
) -> AnySchema:
    """Check `values`. A fault is placed in the file `source` or, without one, at its flag."""
    try:
        return schema.model_validate(plain_python(values))
    except ValidationError as error:
        fault = error.errors()[0]
    keys = [part for part in fault["loc"] if isinstance(part, str)]
    cause = fault["msg"].removeprefix("Value error, ")
    if fault["type"] != "value_error":
        cause = f"{cause.replace('Input should', 'must')}, not {fault['input']!r}"
    if not cause.endswith((".", "?")):
        cause += "."
    if keys:
        place = ".".join(keys) if source else as_flag(keys[-1])
        cause = f"{place}: {cause}"
    raise InputError(f"{source}: {cause}" if source else cause)
