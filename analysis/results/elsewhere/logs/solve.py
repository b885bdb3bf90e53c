"""What a log says of one solve, and the steps that the readers of all solvers share."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from analysis.results.elsewhere.run import INFINITE
from trackbench.records import Status

NUMBER = r"[-+]?(?:\d+\.?\d*(?:[eE][-+]?\d+)?|inf(?:inity)?)"
CUT_SHORT = "Its log is cut short."
CUTOFF = "cutoff"
"""The parameter that stands for any cutoff. Its value belongs to the instance, so it is dropped."""


class UnreadableLogError(Exception):
    """Its message says why, in words that can follow the file's name."""


class Signature(NamedTuple):
    """All that a log shows of its setting."""

    solver: str
    version: str
    parameters: tuple[tuple[str, str], ...]


@dataclass(kw_only=True)
class Solve:
    """It begins as a solve that was cut short. A reader fills it in as far as the log goes."""

    solver: str
    version: str = ""
    model: str | None = None
    """The model's path or name."""
    size: str = ""
    """The model's size, in the solver's own words."""
    parameters: dict[str, str] = field(default_factory=dict)
    """Those that make up a setting: no seed, limit, file or display."""
    seed: str | None = None
    time_limit: float | None = None
    target_gap: float | None = None
    """None for the solver's default."""
    has_begun: bool = False
    """The log reaches the point at which all its parameters have been shown."""
    is_mip: bool = True
    continues: bool = False
    """It takes up the solve before it, and its time is only that of the rest."""

    status: Status = "killed"
    ending: str = CUT_SHORT
    """How it ended, in the solver's words if it has any."""
    is_inferred: bool = False
    """The log has no status, so that is inferred from the limits."""
    hides_its_limits: bool = False
    time: float | None = None
    ticks: float | None = None
    nodes: int | None = None
    objective: float | None = None
    bound: float | None = None
    sense: Literal[1, -1] | None = None
    slack: float = 0.0
    """By how much the objective may miss the optimum, beyond what the bound shows."""

    @property
    def signature(self) -> Signature:
        return Signature(self.solver, self.version, tuple(sorted(self.parameters.items())))

    def end(self, words: str, statuses: Iterable[tuple[str, Status]]) -> None:
        """Take the status of the first pattern that `words` contain."""
        for pattern, status in statuses:
            if re.search(pattern, words, re.IGNORECASE):
                self.status = status
                self.ending = words
                return
        raise UnreadableLogError(f"it ends with the unknown status {words!r}")


def last(pattern: str, text: str) -> re.Match[str] | None:
    """The last match, where ^ and $ match at each line."""
    matches = list(re.finditer(pattern, text, re.MULTILINE))
    return matches[-1] if matches else None


def last_text(pattern: str, text: str) -> str | None:
    """The first group of the last match."""
    found = last(pattern, text)
    return found[1].strip() if found else None


def finite(text: str | None) -> float | None:
    """None for what solvers write where they have no value: a dash, infinity or 1e20."""
    if text is None or not re.fullmatch(NUMBER, text):
        return None
    value = float(text)
    return value if abs(value) < INFINITE else None


def plain_values(parameters: Iterable[tuple[str, str]]) -> dict[str, str]:
    """Spell each value in one way, so that 0.0 and 0 are the same setting."""
    values = {}
    for name, written in parameters:
        value = written.strip().strip('"')
        number = finite(value)
        values[name] = value if number is None else f"{number:.12g}"
    return values


def without(incidental: str, parameters: dict[str, str]) -> dict[str, str]:
    """Leave out the parameters whose names contain the pattern."""
    return {
        name: value
        for name, value in parameters.items()
        if not re.search(incidental, name, re.IGNORECASE)
    }


def split_before(pattern: str, text: str) -> list[str]:
    """Cut the text before each line that begins with the pattern. The first piece may be empty."""
    return re.split(f"^(?={pattern})", text, flags=re.MULTILINE)


def split_after(pattern: str, text: str) -> list[str]:
    """Cut the text after each match. The last piece is what follows them all."""
    ends = [found.end() for found in re.finditer(pattern, text, re.MULTILINE)]
    return [text[start:end] for start, end in zip([0, *ends], [*ends, len(text)], strict=True)]
