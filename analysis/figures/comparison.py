"""The figures of a comparison."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.ticker import MaxNLocator, PercentFormatter

from analysis.figures.names import fitted
from analysis.figures.style import (
    BLUE,
    GREY,
    VERMILION,
    Drawing,
    add_legend,
    legend_texts,
    line_styles,
    new_axes,
    new_figure,
    plain_log_ticks,
    styled,
)
from analysis.statistics.charges import instance_means, mostly_finished, tally, trace_gaps
from analysis.statistics.intervals import within_margin
from analysis.study import Study
from trackbench.text import shortened

MOST_SETTINGS = 24
_MOST_COLUMNS = 150
_LEAST_COST = 1e-9
"""In place of 0, to which no ratio can be taken."""


def comparison_figures(study: Study) -> list[Drawing]:
    if study.complete.empty:
        return []
    machine = study.busiest_machine
    runs = study.complete[
        (study.complete["machine"] == machine)
        & study.complete["setting"].isin(shown_settings(study))
    ]
    with styled():
        over_time = [_solved_over_time(study, runs, machine), _gap_over_time(study, runs, machine)]
        if not study.findings:
            return over_time
        paired = [draw(study, runs, machine) for draw in (_heat_map, _scatter)]
        return [_ratios(study), _profile(study, runs, machine), over_time[0], *paired, over_time[1]]


def shown_settings(study: Study) -> list[str]:
    """The baseline, the control, and as many of the best of the rest as a figure can carry."""
    ranked = sorted(study.findings, key=lambda f: (not f.comparison.control, f.estimate.log_ratio))
    names = list(dict.fromkeys(finding.comparison.setting for finding in ranked))
    chosen = {study.baseline, *names[: MOST_SETTINGS - 1]}
    return [name for name in study.results.settings if name in chosen]


def _styles(study: Study) -> dict[str, dict[str, Any]]:
    names = shown_settings(study)
    return line_styles(
        names, study.baseline, [name for name in names if name not in study.candidates]
    )


def _legend(study: Study, axes: Any, styles: dict[str, dict[str, Any]]) -> None:
    add_legend(axes, {study.labels[name]: style for name, style in styles.items()})


def _names(study: Study, settings: Iterable[str], width: int, lines: int = 1) -> list[str]:
    texts = fitted((study.labels[name] for name in shown_settings(study)), width, lines)
    return [texts[study.labels[name]] for name in settings]


def _ratios(study: Study) -> Drawing:
    shown = set(shown_settings(study))
    findings = [finding for finding in study.findings if finding.comparison.setting in shown]
    title = study.title(f"Ratio to {shortened(study.baseline_label, 44)}, with 95% intervals")
    figure, axes = new_axes(title, 1.3 + 0.36 * len(findings))
    margin = study.options.margin
    ends = [1 - 2 * min(margin, 0.25), 1 + 2 * margin]
    for row, finding in enumerate(findings):
        ratio = finding.estimate.ratio
        low, high = np.clip(finding.estimate.interval, ratio / 30, ratio * 30)
        colour = {"faster": BLUE, "slower": VERMILION, "noise": GREY}.get(finding.verdict, "black")
        if finding.comparison.control and not math.isnan(low) and not study.has_several_k:
            axes.axvspan(low, high, color=GREY, alpha=0.2, linewidth=0)
        axes.plot([low, high], [row, row], color=colour, linewidth=2)
        axes.plot(ratio, row, "s" if finding.basis == "integral" else "o", color=colour)
        beside = ("axes fraction", "data")
        axes.annotate(finding.verdict, (1.01, row), xycoords=beside, va="center", color=colour)
        ends += [ratio, low, high]
    axes.axvline(1, color="black", linewidth=1)
    for edge in within_margin(margin):
        axes.axvline(edge, color=GREY, linestyle="--", linewidth=0.8)
    least, most = np.nanmin(ends) / 1.08, np.nanmax(ends) * 1.08
    measures = " or ".join(dict.fromkeys(finding.basis for finding in findings))
    axes.set(xscale="log", xlim=(least, most), ylim=(len(findings) - 0.4, -0.6))
    axes.set_xlabel(f"Ratio of {measures} (left is better)")
    axes.set_yticks(
        range(len(findings)), [*fitted(map(study.label, findings), 44, lines=2).values()]
    )
    plain_log_ticks(axes.xaxis, most / least)
    caption = (
        "The grey band, where there is a control, is its interval: what another seed alone does. "
        "Dashed lines mark equivalence. A square is a ratio of primal-dual integrals."
    )
    return Drawing("ratios", caption, figure)


def _steps(
    axes: Any, values: pd.Series, rises: Any, ends: tuple[float, float], style: dict[str, Any]
) -> None:
    order = np.argsort(values.to_numpy())
    heights = np.r_[0, np.cumsum(np.broadcast_to(rises, len(values))[order])]
    x, y = np.r_[ends[0], values.to_numpy()[order], ends[1]], np.r_[heights, heights[-1]]
    sns.lineplot(x=x, y=y, drawstyle="steps-post", estimator=None, sort=False, ax=axes, **style)


def _profile(study: Study, runs: pd.DataFrame, machine: str) -> Drawing:
    shift = study.options.shift_time
    times = instance_means(runs, "time", shift).clip(lower=_LEAST_COST).where(mostly_finished(runs))
    ratios = times.div(times.min(axis=1), axis=0)
    most = max(2.0, 1.1 * float(np.nan_to_num(ratios.max().max())))
    figure, axes = new_axes(study.title("Performance profile", machine), _height(study))
    for name, style in (styles := _styles(study)).items():
        _steps(axes, ratios[name].dropna(), 1 / len(ratios), (1, most), style)
    axes.set(xscale="log", xlim=(1, most), ylim=(-0.02, 1.03))
    axes.set(xlabel="Time, as a multiple of the fastest setting's", ylabel="Instances")
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    plain_log_ticks(axes.xaxis, most)
    _legend(study, axes, styles)
    caption = (
        "The share of instances finished within a given multiple of the fastest setting's time."
    )
    return Drawing("profile", caption, figure)


def _height(study: Study) -> float:
    texts = legend_texts(study.labels[name] for name in shown_settings(study))
    return max(3.6, 0.9 + sum(0.2 + 0.13 * text.count("\n") for text in texts))


def _time_span(runs: pd.DataFrame) -> tuple[float, float]:
    most = max(float(runs["cost_time"].max()), 1e-3)
    return max(min(float(runs["cost_time"].min()) / 1.5, most / 30), 1e-5), most * 1.05


def _solved_over_time(study: Study, runs: pd.DataFrame, machine: str) -> Drawing:
    figure, axes = new_axes(study.title("Solved over time", machine), _height(study))
    least, most = _time_span(runs)
    for name, style in (styles := _styles(study)).items():
        solved = runs[(runs["setting"] == name) & (runs["status"] == "solved")]
        _steps(axes, solved["cost_time"], solved["weight"], (least, most), style)
    axes.set(xscale="log", xlim=(least, most), ylim=(-0.1, 1.03 * tally(runs) / len(styles)))
    noun = "Runs" if (runs["weight"] == 1).all() else "Instances"
    axes.set(xlabel="Seconds, with preparation", ylabel=f"{noun} solved")
    axes.yaxis.set_major_locator(MaxNLocator(integer=True))
    plain_log_ticks(axes.xaxis, most / least)
    _legend(study, axes, styles)
    return Drawing("solved", "How many runs had met the target gap by each moment.", figure)


def _gap_over_time(study: Study, runs: pd.DataFrame, machine: str) -> Drawing:
    figure, axes = new_axes(study.title("Gap over time", machine), _height(study))
    least, most = _time_span(runs)
    moments = np.geomspace(least, most, 120)

    def gaps(run: Any) -> Any:
        if run.failed:
            return np.ones(len(moments))
        reached = np.searchsorted(run.trace[:, 0] + run.prepare_time, moments, side="right")
        return np.r_[1.0, trace_gaps(run.trace)[:-1], run.cost_gap][reached]

    for name, style in (styles := _styles(study)).items():
        own = runs[runs["setting"] == name]
        mean = np.average([gaps(run) for run in own.itertuples()], axis=0, weights=own["weight"])
        sns.lineplot(x=moments, y=mean, estimator=None, ax=axes, **style)
    axes.set(xscale="log", xlim=(least, most), ylim=(0, 1.03))
    axes.set(xlabel="Seconds, with preparation", ylabel="Mean gap")
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    plain_log_ticks(axes.xaxis, most / least)
    _legend(study, axes, styles)
    return Drawing(
        "gap", "The mean gap over the instances. A run without a solution counts as 100%.", figure
    )


def _measure(study: Study) -> tuple[str, str]:
    if any(finding.basis == "integral" for finding in study.findings):
        return "integral", "primal-dual integral"
    return study.options.metric, study.options.metric


def _heat_map(study: Study, runs: pd.DataFrame, machine: str) -> Drawing:
    measure, words = _measure(study)
    means = instance_means(runs, measure, study.options.shift(measure))
    costs = means.clip(lower=_LEAST_COST).head(_MOST_COLUMNS)
    ratios = np.log2(costs.div(costs[study.baseline], axis=0)).drop(columns=study.baseline).T
    unfinished = ~runs.pivot_table("finished", "setting", "instance", "all").astype(bool)
    title = study.title(
        f"Ratio of {words} to {shortened(study.baseline_label, 44)}, instance by instance", machine
    )
    figure, axes = new_axes(title, 2.3 + 0.25 * len(ratios))
    reach = max(1, math.ceil(np.nanquantile(ratios.abs(), 0.95)))
    unlabelled = {"xticklabels": False, "yticklabels": False}
    sns.heatmap(ratios, ax=axes, cmap="RdBu_r", vmin=-reach, vmax=reach, **unlabelled)
    rows, columns = np.nonzero(unfinished.loc[ratios.index, ratios.columns].to_numpy())
    axes.plot(columns + 0.5, rows + 0.5, ".", color="black", markersize=3)
    every = math.ceil(ratios.shape[1] / 40)
    names = [*fitted(ratios.columns, 22).values()]
    axes.set_xticks(np.arange(0, len(names), every) + 0.5, names[::every], rotation=90, fontsize=7)
    axes.set_yticks(np.arange(len(ratios)) + 0.5, _names(study, ratios.index, 72), fontsize=8)
    axes.set(xlabel="", ylabel="")
    figure.axes[1].set_yticks([-reach, 0, reach], [f"1/{2**reach}", "1", f"{2**reach}"])
    caption = "Blue is better than the baseline, red worse. A dot marks an unfinished run."
    return Drawing("heatmap", caption, figure)


def _scatter(study: Study, runs: pd.DataFrame, machine: str) -> Drawing:
    measure, words = _measure(study)
    costs = instance_means(runs, measure, study.options.shift(measure)).clip(lower=1e-4)
    others = [name for name in costs if name != study.baseline]
    across = min(max(len(others), 2), 4)
    down = math.ceil(len(others) / across)
    title = study.title(f"Paired {words}, instance by instance", machine)
    figure = new_figure(title, 0.8 + down * 8 / across)
    ends = costs.min().min() / 1.4, costs.max().max() * 1.4
    for position, name in enumerate(others, start=1):
        axes = figure.add_subplot(down, across, position)
        axes.plot(ends, ends, color=GREY, linewidth=1)
        sns.scatterplot(
            x=costs[study.baseline].to_numpy(), y=costs[name].to_numpy(), ax=axes, color=BLUE, s=18
        )
        axes.set(xscale="log", yscale="log", xlim=ends, ylim=ends)
        axes.set_title(_names(study, [name], 110 // across, lines=3)[0], fontsize=8)
        for axis in (axes.xaxis, axes.yaxis):
            plain_log_ticks(axis, (ends[1] / ends[0]) ** (across / 2))
        axes.minorticks_off()
        axes.tick_params(labelsize=7)
    figure.supxlabel(shortened(study.baseline_label, 44), fontsize=9)
    figure.supylabel("The setting", fontsize=9)
    return Drawing(
        "scatter", "A point an instance. Below the diagonal, the setting beat the baseline.", figure
    )
