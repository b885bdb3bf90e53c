"""What a search tried and learnt: `harness` stores it in the plan, and `analysis` shows it."""

from dataclasses import dataclass


@dataclass(frozen=True)
class TrialSummary:
    choices: str
    ratio: float
    """Of its cost to the default's; for a dropped trial, an estimate."""
    instances: int
    fate: str


@dataclass(frozen=True)
class ParameterSummary:
    name: str
    winner: str
    finding: str
    """Helped, hurt, no effect, not tried alone, or not tried."""
    value: str = ""
    ratio: float | None = None
    instances: int | None = None


@dataclass(frozen=True)
class Tuning:
    trials: list[TrialSummary]
    parameters: list[ParameterSummary]
    seconds: float
