"""What the figures of a comparison show: one machine's runs, of as many settings as fit."""

from dataclasses import dataclass, replace
from typing import Self

import pandas as pd

from analysis.figures.names import NAME_WIDTH, fitted
from analysis.statistics.verdicts import Finding
from analysis.study import Study
from trackbench.text import shortened

MOST_SETTINGS = 24
LEAST_COST = 1e-9
"""It stands in for 0, to which no ratio can be taken."""


@dataclass(frozen=True)
class Scene:
    study: Study
    machine: str
    """The busiest, since seconds of different machines cannot share an axis."""
    settings: list[str]
    """The baseline, the control, and the best of the rest."""
    runs: pd.DataFrame

    @classmethod
    def of(cls, study: Study) -> Self:
        runs = study.complete
        machine = str(runs["machine"].value_counts().idxmax())
        settings = _shown_settings(study)
        shown = runs[(runs["machine"] == machine) & runs["setting"].isin(settings)]
        return cls(study, machine, settings, shown)

    def without_heuristics(self) -> Self:
        """For figures of proofs, in which a setting without a bound has no place."""
        settings = [setting for setting in self.settings if setting not in self.study.heuristics]
        return replace(self, settings=settings, runs=self.runs[~self.runs["heuristic"]])

    def title(self, subject: str) -> str:
        return self.study.title(subject, self.machine)

    @property
    def baseline_name(self) -> str:
        return shortened(self.study.baseline_label, NAME_WIDTH)

    def names(self, width: int, lines: int = 1) -> dict[str, str]:
        """Return each setting's label, fitted to so many characters and lines."""
        labels = self.study.labels
        texts = fitted((labels[setting] for setting in self.settings), width, lines)
        return {setting: texts[labels[setting]] for setting in self.settings}


def _shown_settings(study: Study) -> list[str]:
    def control_and_then_best(finding: Finding) -> tuple[bool, float]:
        return not finding.comparison.control, finding.estimate.log_ratio

    ranked = sorted(study.findings, key=control_and_then_best)
    names = list(dict.fromkeys(finding.comparison.setting for finding in ranked))
    chosen = {study.baseline, *names[: MOST_SETTINGS - 1]}
    return [name for name in study.results.settings if name in chosen]
