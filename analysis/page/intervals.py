"""The figure of intervals, laid out for HTML, so that its names wrap on a narrow screen."""

import math
from dataclasses import dataclass
from typing import Literal

from analysis.figures.ratio_axis import drawn_interval, ratio_axis
from analysis.options import Basis
from analysis.statistics.effects import Effect, Effects
from analysis.statistics.intervals import Estimate
from analysis.statistics.wording import explanation
from analysis.study import Study
from trackbench.verdicts import Verdict

Direction = Literal["lowers", "raises", "not shown"]

MOST_ROWS = 200
_MOST_IN_OWN_ORDER = 12
"""More settings than this are sorted, the best first."""

_TICKS = (0.001, 0.01, 0.1, 0.2, 0.5, 0.8, 0.9, 1, 1.1, 1.25, 2, 5, 10, 100, 1000)
# In percent of the axis.
_BETWEEN_TICKS = 13
_FROM_THE_EDGE = 3


@dataclass(frozen=True)
class Interval:
    name: str
    verdict: Verdict | Direction
    estimate: Estimate
    basis: Basis
    explanation: str = ""
    beyond: Verdict | None = None

    @property
    def drawn_ends(self) -> tuple[float, float]:
        return drawn_interval(self.estimate)

    @property
    def has_ends(self) -> bool:
        return not math.isnan(self.estimate.error)


class IntervalFigure:
    def __init__(self, title: str, rows: list[Interval], margin: float) -> None:
        self.title = title
        self.rows = rows
        self.margin = margin
        self._least, self._most = ratio_axis([row.estimate for row in rows], margin)

    def at(self, ratio: float) -> float:
        """Return where a ratio lies, in percent of the axis."""
        if not math.isfinite(ratio):
            return 0
        on_axis = min(max(ratio, self._least), self._most)
        share = math.log(on_axis / self._least) / math.log(self._most / self._least)
        return round(100 * share, 2)

    @property
    def ticks(self) -> list[float]:
        """Those nearest to 1 are kept, as long as their labels have room."""
        kept = [1.0]
        for tick in sorted(_TICKS, key=lambda tick: abs(math.log(tick))):
            is_inside = _FROM_THE_EDGE < self.at(tick) < 100 - _FROM_THE_EDGE
            nearest = min(abs(self.at(tick) - self.at(other)) for other in kept)
            if is_inside and nearest > _BETWEEN_TICKS:
                kept.append(tick)
        return kept


def interval_figures(study: Study) -> list[IntervalFigure]:
    """Return that of a matrix's effects, if it has several factors, and that of the settings."""
    margin = study.options.margin
    figures = []
    if study.effects and study.has_factors:
        figures.append(IntervalFigure("Effects", _of_effects(study.effects), margin))
    if study.findings:
        title = f"Each setting against {study.baseline_label}"
        figures.append(IntervalFigure(title, _of_settings(study), margin))
    return figures


def _of_effects(found: Effects) -> list[Interval]:
    """Every main effect is drawn, and each interaction that is shown to be there."""
    drawn = [effect for effect in found.effects if effect.is_shown or not effect.is_interaction]
    return [
        Interval(effect.name, _direction(effect), effect.estimate, found.measure)
        for effect in drawn[:MOST_ROWS]
    ]


def _direction(effect: Effect) -> Direction:
    if not effect.is_shown:
        return "not shown"
    return "lowers" if effect.estimate.ratio < 1 else "raises"


def _of_settings(study: Study) -> list[Interval]:
    findings = study.findings
    if len(findings) > _MOST_IN_OWN_ORDER:
        findings = sorted(findings, key=lambda finding: finding.estimate.log_ratio)
    return [
        Interval(
            name=study.label(finding),
            verdict=finding.verdict,
            estimate=finding.estimate,
            basis=finding.basis,
            explanation=explanation(finding, study.baseline_label),
            beyond=finding.beyond,
        )
        for finding in findings[:MOST_ROWS]
    ]
