"""An experiment as it was written, before the flags are folded in."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from harness.experiment.schema import ExperimentSpec
from harness.job import Code
from trackbench.plans import StoredPlan

Codes = Mapping[str, Code]
"""Those of the user's functions, by the words that name them in the experiment."""


@dataclass(frozen=True)
class WrittenExperiment:
    name: str
    place: str
    """Where it was read, for messages."""
    spec: ExperimentSpec
    repeats: tuple[Path, StoredPlan] | None = None
    """The results folder and plan whose very models are to be solved again."""
    shipped: bool = False
    codes: Codes = field(default_factory=dict)
