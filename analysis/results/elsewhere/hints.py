"""What the user says of runs from elsewhere, where their files do not."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from numbers import Real
from typing import Self, get_args

from trackbench.errors import ResultsError, suggestion
from trackbench.keywords import ComparisonOptions
from trackbench.records import Status

REQUIRED = ("instance", "setting", "time", "status")
WHOLE = ("replicate", "window", "k", "nodes")
FRACTIONAL = ("time", "time_limit", "prepare_time", "ticks", "gap", "objective", "bound")
COLUMNS = (*REQUIRED, *WHOLE, *FRACTIONAL[1:], "seed", "sense", "verified", "machine", "band")
"""Our names for all that a table can say of a run."""
KEYWORDS = ("time_limit", "columns", "statuses")

_STATUSES: dict[str, Status] = {status: status for status in get_args(Status)}


@dataclass(frozen=True, kw_only=True)
class Hints:
    time_limit: float | None = None
    columns: dict[str, str] = field(default_factory=dict)
    """The table's heading, by our name for that column. An empty one says that there is none."""
    statuses: dict[str, Status] = field(default_factory=dict)
    """Our status, by the table's word in lower case."""

    @classmethod
    def of(cls, options: ComparisonOptions) -> Self:
        return cls(
            time_limit=_time_limit(options.get("time_limit")),
            columns=_columns(options.get("columns")),
            statuses=_statuses(options.get("statuses")),
        )


def _time_limit(given: object) -> float | None:
    if given is None:
        return None
    if not isinstance(given, Real) or not 0 < float(given) < math.inf:
        raise ResultsError(f"--time-limit: must be a number of seconds above 0, not {given!r}.")
    return float(given)


def _columns(given: str | Mapping[str, str] | None) -> dict[str, str]:
    columns = _pairs(given, "--columns", example="instance=problem,setting=solver")
    for name in columns:
        if name not in COLUMNS:
            raise ResultsError(
                f"--columns: {name!r} is none of our columns, whose names go before the =. "
                f"{suggestion(name, COLUMNS)}"
            )
    return columns


def _statuses(given: str | Mapping[str, str] | None) -> dict[str, Status]:
    words = _pairs(given, "--statuses", example="2=solved,9=time_limit")
    for status in words.values():
        if status not in _STATUSES:
            raise ResultsError(
                f"--statuses: {status!r} is none of our statuses, which go after the =. "
                f"{suggestion(status, _STATUSES)}"
            )
    return {word: _STATUSES[status] for word, status in words.items()}


def _pairs(given: str | Mapping[str, str] | None, flag: str, example: str) -> dict[str, str]:
    """Read a=b,c=d. The keys are put in lower case."""
    if given is None:
        return {}
    if isinstance(given, Mapping):
        return {str(key).lower(): str(value) for key, value in given.items()}
    pairs = {}
    for item in str(given).split(","):
        written_key, equals, value = item.partition("=")
        key = written_key.strip().lower()
        if not equals:
            raise ResultsError(f"{flag}: {item!r} has no =. Write it like {example}.")
        if key in pairs:
            raise ResultsError(f"{flag}: gives {key!r} twice.")
        pairs[key] = value.strip()
    return pairs
