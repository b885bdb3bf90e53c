"""The figure of intervals, laid out for HTML, so that its names wrap on a narrow screen."""

import math
from dataclasses import dataclass

import numpy as np

from analysis.statistics.intervals import Estimate
from analysis.statistics.wording import explanation
from analysis.study import Study

MOST_ROWS = 200
_TICKS = (0.001, 0.01, 0.1, 0.2, 0.5, 0.8, 0.9, 1, 1.1, 1.25, 2, 5, 10, 100, 1000)


@dataclass(frozen=True)
class Interval:
    name: str
    verdict: str
    estimate: Estimate
    basis: str
    words: str = ""
    beyond: str = ""

    @property
    def ends(self) -> list[float]:
        """As drawn: an absurd end would squeeze all the rest."""
        ratio = self.estimate.ratio
        ends = np.clip(self.estimate.interval, ratio / 30, ratio * 30)
        return [float(end) for end in np.nan_to_num(ends, nan=ratio)]


@dataclass(frozen=True)
class IntervalFigure:
    title: str
    rows: list[Interval]
    margin: float
    least: float
    most: float

    def at(self, ratio: float) -> float:
        """In percent of the axis."""
        share = math.log(max(ratio, 1e-9) / self.least) / math.log(self.most / self.least)
        return round(100 * min(max(share, 0), 1), 2) if math.isfinite(ratio) else 0

    @property
    def ticks(self) -> list[float]:
        kept = [1.0]
        for tick in sorted(_TICKS, key=lambda tick: abs(math.log(tick))):
            is_clear = all(abs(self.at(tick) - self.at(other)) > 13 for other in kept)
            kept += [tick] * (is_clear and 3 < self.at(tick) < 97)
        return kept


def _figure(title: str, rows: list[Interval], margin: float) -> IntervalFigure:
    ends = [1 - 2 * min(margin, 0.25), 1 + 2 * margin]
    ends += [end for row in rows for end in row.ends if 0 < end < math.inf]
    return IntervalFigure(title, rows, margin, min(ends) / 1.08, max(ends) * 1.08)


def interval_figures(study: Study) -> list[IntervalFigure]:
    """The main effects of a matrix, if there are several; then the settings."""
    figures, margin = [], study.options.margin
    effects = study.effects.effects if study.effects and study.has_factors else []
    measure = study.effects.measure if study.effects else ""
    if rows := [
        Interval(e.name, _direction(e.estimate) if e.is_shown else "not shown", e.estimate, measure)
        for e in effects
        if e.is_shown or not e.is_interaction
    ]:
        figures.append(_figure("Effects", rows[:MOST_ROWS], margin))
    findings = study.findings
    if len(findings) > 12:
        findings = sorted(findings, key=lambda finding: finding.estimate.log_ratio)[:MOST_ROWS]
    rows = [
        Interval(
            study.label(f),
            f.verdict,
            f.estimate,
            f.basis,
            explanation(f, study.baseline_label),
            f.beyond,
        )
        for f in findings
    ]
    return figures + [_figure(f"Each setting against {study.baseline_label}", rows, margin)] * bool(
        rows
    )


def _direction(estimate: Estimate) -> str:
    return "lowers" if estimate.ratio < 1 else "raises"
