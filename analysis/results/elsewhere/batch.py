"""What a reader hands on: runs that are not yet held to a limit, paired or audited."""

from dataclasses import dataclass, field
from typing import Self

from analysis.results.elsewhere.run import ForeignRun
from analysis.results.folder import SettingFacts

BASELINE_NAMES = ("default", "defaults", "baseline", "base")


@dataclass(kw_only=True)
class Batch:
    runs: list[ForeignRun]
    settings: list[SettingFacts] = field(default_factory=list)
    """Those of which more than the name is known, with the likeliest baseline first."""
    notes: list[str] = field(default_factory=list)
    """How the input was understood."""
    warnings: list[str] = field(default_factory=list)
    unread: int = 0
    """How many logs were left out."""
    is_plain: bool = False
    """It is a table with our own four headings, whose first setting is always the baseline."""
    is_ours: bool = False
    """It is a runs.csv that trackbench wrote."""

    @classmethod
    def of_all(cls, batches: list[Self]) -> Self:
        return cls(
            runs=[run for batch in batches for run in batch.runs],
            settings=[setting for batch in batches for setting in batch.settings],
            notes=[note for batch in batches for note in batch.notes],
            warnings=[warning for batch in batches for warning in batch.warnings],
            unread=sum(batch.unread for batch in batches),
            is_plain=all(batch.is_plain for batch in batches),
            is_ours=all(batch.is_ours for batch in batches),
        )
