"""What a search tried and learnt: `harness` stores it in the plan, and `analysis` shows it."""

from dataclasses import dataclass
from typing import Literal

Fate = Literal["winner", "complete", "dropped"]
Effect = Literal["helped", "hurt", "no effect", "not tried alone", "not tried"]


@dataclass(frozen=True)
class TrialSummary:
    choices: str
    ratio: float
    """Of its cost to the default's; for a dropped trial, an estimate."""
    instances: int
    fate: Fate


@dataclass(frozen=True)
class ParameterSummary:
    name: str
    winner: str
    finding: Effect
    value: str = ""
    ratio: float | None = None
    instances: int | None = None


@dataclass(frozen=True)
class Tuning:
    trials: list[TrialSummary]
    parameters: list[ParameterSummary]
    seconds: float
