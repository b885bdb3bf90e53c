"""What a reader hands on: runs that are not yet held to a limit, paired or audited."""

from dataclasses import dataclass, field

from analysis.results.folder import SettingFacts
from analysis.results.run import CsvRun


@dataclass(kw_only=True)
class Batch:
    runs: list[CsvRun]
    settings: list[SettingFacts] = field(default_factory=list)
    """Those of which more than the name is known, with the likeliest baseline first."""
    notes: list[str] = field(default_factory=list)
    """How the input was understood."""
    warnings: list[str] = field(default_factory=list)
    is_plain: bool = False
    """It is a table with our own four headings, whose first setting is always the baseline."""
    is_ours: bool = False
    """It is a runs.csv that trackbench wrote."""
