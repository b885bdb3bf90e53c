"""Results and options together, with what every table and figure needs worked out once."""

from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from analysis.options import Options
from analysis.results.runs import Results
from analysis.statistics.charges import complete_blocks, score_runs
from analysis.statistics.verdicts import Finding, find_verdicts
from trackbench.text import describe_limits


@dataclass(frozen=True)
class Study:
    results: Results
    options: Options

    @cached_property
    def baseline(self) -> str:
        return self.results.baseline(self.options.baseline)

    @cached_property
    def scored(self) -> pd.DataFrame:
        return score_runs(self.results)

    @cached_property
    def complete(self) -> pd.DataFrame:
        return complete_blocks(self.scored, len(self.results.settings))

    @cached_property
    def findings(self) -> list[Finding]:
        return find_verdicts(self.results, self.scored, self.options)

    @cached_property
    def candidates(self) -> list[str]:
        """Every setting but the control."""
        return [name for name, setting in self.results.settings.items() if not setting.control]

    def title(self, subject: str, machine: str | None = None) -> str:
        place = f", on {machine}" if machine and len(self.results.machines) > 1 else ""
        return f"{subject}{place}{' (synthetic data)' if self.results.synthetic else ''}"

    def limits(self) -> str:
        return f"Limits: {describe_limits(self.results.settings[self.baseline].limits)}."
