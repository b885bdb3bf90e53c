"""The figures that have a curve for each setting."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from analysis.figures.scene import LEAST_COST, Scene
from analysis.figures.style import (
    Drawing,
    LineStyle,
    add_legend,
    legend_texts,
    line_styles,
    new_axes,
    plain_log_ticks,
)
from analysis.statistics.charges import instance_means, mostly_finished, tally
from analysis.statistics.integrals import primal_gaps, trace_gaps
from trackbench.arrays import Floats

Span = tuple[float, float]

_MOMENTS = 120
"""At so many, the mean gap is drawn."""


def performance_profile(scene: Scene) -> Drawing:
    """Dolan and Moré's profile: the distribution of each setting's time over the best one's."""
    times = instance_means(scene.runs, "time", scene.study.options.shift_time)
    times = times.clip(lower=LEAST_COST).where(mostly_finished(scene.runs))
    ratios = times.div(times.min(axis=1), axis=0)
    largest = float(np.nan_to_num(ratios.max().max()))
    span = (1.0, max(2.0, 1.1 * largest))

    figure, axes = _axes_with_legend(scene, "Performance profile", span)
    for setting, style in _styles(scene).items():
        finished = ratios[setting].dropna().to_numpy()
        _draw_steps(axes, finished, np.full(len(finished), 1 / len(ratios)), span, style)
    axes.set(xlabel="Time, as a multiple of the fastest setting's", ylabel="Instances")
    axes.set_ylim(-0.02, 1.03)
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    caption = (
        "The share of instances finished within a given multiple of the fastest setting's time."
    )
    return Drawing("profile", caption, figure)


def solved_over_time(scene: Scene) -> Drawing:
    runs = scene.runs
    span = _time_span(runs)
    figure, axes = _axes_with_legend(scene, "Solved over time", span)
    for setting, style in _styles(scene).items():
        solved = runs[(runs["setting"] == setting) & (runs["status"] == "solved")]
        _draw_steps(axes, solved["cost_time"].to_numpy(), solved["weight"].to_numpy(), span, style)
    noun = "Runs" if (runs["weight"] == 1).all() else "Instances"
    axes.set(xlabel="Seconds, with preparation", ylabel=f"{noun} solved")
    axes.set_ylim(-0.1, 1.03 * tally(runs) / len(scene.settings))
    axes.yaxis.set_major_locator(MaxNLocator(integer=True))
    return Drawing("solved", "How many runs had met the target gap by each moment.", figure)


def gap_over_time(scene: Scene) -> Drawing:
    gaps = [
        np.append(trace_gaps(trace)[:-1], final)
        for trace, final in zip(scene.runs["trace"], scene.runs["cost_gap"], strict=True)
    ]
    figure = _mean_over_time(scene, gaps, "Gap over time", "Mean gap")
    caption = "The mean gap over the instances. A run without a solution counts as 100%."
    return Drawing("gap", caption, figure)


def quality_over_time(scene: Scene) -> Drawing:
    gaps = [
        primal_gaps(trace[:, 1], best)
        for trace, best in zip(scene.runs["trace"], scene.runs["best"], strict=True)
    ]
    figure = _mean_over_time(
        scene, gaps, "Quality over time", "Mean gap to the best known solution"
    )
    caption = (
        "How far the solutions at hand are from the best that is known. The primal integral is the "
        "area under such a curve, on a plain scale of time and up to the limit."
    )
    return Drawing("quality", caption, figure)


def _mean_over_time(scene: Scene, gaps: list[Floats], subject: str, label: str) -> Figure:
    """`gaps` has, for each run, its gap after each point of its trace."""
    span = _time_span(scene.runs)
    moments = np.geomspace(*span, _MOMENTS)

    def at_moments(after_points: Floats, trace: Floats, prepared: float, failed: bool) -> Floats:
        if failed:
            return np.ones(len(moments))
        points_passed = np.searchsorted(trace[:, 0] + prepared, moments, side="right")
        return np.asarray(np.append(1.0, after_points)[points_passed])

    runs = scene.runs
    curves = np.array(
        list(map(at_moments, gaps, runs["trace"], runs["prepare_time"], runs["failed"]))
    )
    figure, axes = _axes_with_legend(scene, subject, span)
    for setting, style in _styles(scene).items():
        is_own = (runs["setting"] == setting).to_numpy()
        mean = np.average(curves[is_own], axis=0, weights=runs["weight"][is_own])
        axes.plot(moments, mean, **style)
    axes.set(xlabel="Seconds, with preparation", ylabel=label, ylim=(0, 1.03))
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    return figure


def _styles(scene: Scene) -> dict[str, LineStyle]:
    controls = [setting for setting in scene.settings if setting not in scene.study.candidates]
    return line_styles(scene.settings, scene.study.baseline, controls)


def _axes_with_legend(scene: Scene, subject: str, span: Span) -> tuple[Figure, Axes]:
    """The figure is as tall as its legend needs, and `span` lies on a log scale."""
    styles = {scene.study.labels[setting]: style for setting, style in _styles(scene).items()}
    legend_inches = sum(0.2 + 0.13 * text.count("\n") for text in legend_texts(styles))
    figure, axes = new_axes(scene.title(subject), height=max(3.6, 0.9 + legend_inches))
    least, most = span
    axes.set(xscale="log", xlim=span)
    plain_log_ticks(axes.xaxis, most / least)
    add_legend(axes, styles)
    return figure, axes


def _time_span(runs: pd.DataFrame) -> Span:
    longest = max(float(runs["cost_time"].max()), 1e-3)
    least = min(float(runs["cost_time"].min()) / 1.5, longest / 30)
    return max(least, 1e-5), 1.05 * longest


def _draw_steps(axes: Axes, places: Floats, rises: Floats, span: Span, style: LineStyle) -> None:
    """Draw a staircase across `span`, which begins at 0 and rises at each of `places`."""
    order = np.argsort(places)
    least, most = span
    across = np.concatenate([[least], places[order], [most]])
    heights = np.cumsum(np.concatenate([[0.0], rises[order], [0.0]]))
    axes.plot(across, heights, drawstyle="steps-post", **style)
