"""The figures of a comparison: which there are, and the first of them."""

import math

from analysis.figures.by_instance import heat_map, paired_scatter
from analysis.figures.curves import (
    gap_over_time,
    performance_profile,
    quality_over_time,
    solved_over_time,
)
from analysis.figures.names import NAME_WIDTH, fitted
from analysis.figures.ratio_axis import drawn_interval, ratio_axis
from analysis.figures.scene import Scene
from analysis.figures.style import BLUE, GREY, VERMILION, Drawing, new_axes, plain_log_ticks, styled
from analysis.options import Basis
from analysis.statistics.intervals import within_margin
from analysis.study import Study
from trackbench.verdicts import Verdict

_COLOURS: dict[Verdict, str] = {"faster": BLUE, "slower": VERMILION, "noise": GREY}
_MARKERS: dict[Basis, str] = {"integral": "s", "quality": "D"}


def comparison_figures(study: Study) -> list[Drawing]:
    if study.complete.empty:
        return []
    scene = Scene.of(study)
    exact = scene.without_heuristics()
    drawings = []
    with styled():
        if study.findings:
            drawings.append(_ratios(scene))
        if study.findings and len(exact.settings) > 1:
            drawings.append(performance_profile(exact))
        if exact.settings:
            drawings.append(solved_over_time(exact))
        if study.findings:
            drawings += [heat_map(scene), paired_scatter(scene)]
        if exact.settings and exact.runs["trace"].notna().all():
            drawings.append(gap_over_time(exact))
        if study.heuristics:
            drawings.append(quality_over_time(scene))
    return drawings


def _ratios(scene: Scene) -> Drawing:
    study = scene.study
    findings = [one for one in study.findings if one.comparison.setting in scene.settings]
    title = study.title(f"Ratio to {scene.baseline_name}, with 95% intervals")
    figure, axes = new_axes(title, height=1.3 + 0.36 * len(findings))
    for row, finding in enumerate(findings):
        colour = _COLOURS.get(finding.verdict, "black")
        low, high = drawn_interval(finding.estimate)
        has_interval = not math.isnan(finding.estimate.error)
        if finding.comparison.control and has_interval and not study.has_several_k:
            axes.axvspan(low, high, color=GREY, alpha=0.2, linewidth=0)
        axes.plot([low, high], [row, row], color=colour, linewidth=2)
        marker = _MARKERS.get(finding.basis, "o")
        axes.plot(finding.estimate.ratio, row, marker, color=colour)
        beside = ("axes fraction", "data")
        axes.annotate(finding.verdict, (1.01, row), xycoords=beside, va="center", color=colour)

    axes.axvline(1, color="black", linewidth=1)
    for edge in within_margin(study.options.margin):
        axes.axvline(edge, color=GREY, linestyle="--", linewidth=0.8)
    least, most = ratio_axis([finding.estimate for finding in findings], study.options.margin)
    axes.set(xscale="log", xlim=(least, most), ylim=(len(findings) - 0.4, -0.6))
    plain_log_ticks(axes.xaxis, most / least)
    measures = " or ".join(dict.fromkeys(finding.basis for finding in findings))
    axes.set_xlabel(f"Ratio of {measures} (left is better)")
    names = fitted(map(study.label, findings), NAME_WIDTH, lines=2)
    axes.set_yticks(range(len(findings)), list(names.values()))
    caption = (
        "The grey band, where there is a control, is its interval: what another seed alone does. "
        "Dashed lines mark equivalence. A square is a ratio of primal-dual integrals."
    )
    if study.heuristics:
        caption += " A diamond is one of primal integrals."
    return Drawing("ratios", caption, figure)
