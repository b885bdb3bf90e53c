"""The figures that have a mark for each instance."""

import math

import numpy as np
import pandas as pd
import seaborn as sns

from analysis.figures.names import fitted
from analysis.figures.scene import LEAST_COST, Scene
from analysis.figures.style import BLUE, GREY, Drawing, new_axes, new_figure, plain_log_ticks
from analysis.options import BASIS_IN_WORDS
from analysis.statistics.charges import instance_means

_MOST_COLUMNS = 150
_MOST_NAMED_COLUMNS = 40
_LEAST_PLOTTED_COST = 1e-4


def _costs(scene: Scene) -> tuple[pd.DataFrame, str]:
    """Return instances by settings, in what the verdicts rest on, and the words for that."""
    basis = scene.study.basis
    means = instance_means(scene.runs, basis, scene.study.options.shift(basis))
    return means, "ticks" if basis == "ticks" else BASIS_IN_WORDS[basis]


def heat_map(scene: Scene) -> Drawing:
    baseline = scene.study.baseline
    costs, measure = _costs(scene)
    costs = costs.clip(lower=LEAST_COST).head(_MOST_COLUMNS)
    ratios = costs.div(costs[baseline], axis=0).drop(columns=baseline)
    doublings = ratios.transform(np.log2).T
    settings = doublings.index
    instances = doublings.columns

    title = scene.title(f"Ratio of {measure} to {scene.baseline_name}, instance by instance")
    figure, axes = new_axes(title, height=2.3 + 0.25 * len(settings))
    darkest = max(1, math.ceil(np.nanquantile(doublings.abs(), 0.95)))
    sns.heatmap(
        doublings,
        ax=axes,
        cmap="RdBu_r",
        vmin=-darkest,
        vmax=darkest,
        xticklabels=False,
        yticklabels=False,
    )
    colour_bar = figure.axes[1]
    colour_bar.set_yticks([-darkest, 0, darkest], [f"1/{2**darkest}", "1", f"{2**darkest}"])

    finished = scene.runs.pivot_table("finished", "setting", "instance", "all").astype(bool)
    rows, columns = np.nonzero(~finished.loc[settings, instances].to_numpy())
    axes.plot(columns + 0.5, rows + 0.5, ".", color="black", markersize=3)

    stride = math.ceil(len(instances) / _MOST_NAMED_COLUMNS)
    instance_names = list(fitted(instances, 22).values())
    centres = np.arange(len(instances)) + 0.5
    axes.set_xticks(centres[::stride], instance_names[::stride], rotation=90, fontsize=7)
    names = scene.names(72)
    axes.set_yticks(np.arange(len(settings)) + 0.5, [names[one] for one in settings], fontsize=8)
    axes.set(xlabel="", ylabel="")
    caption = "Blue is better than the baseline, red worse. A dot marks an unfinished run."
    return Drawing("heatmap", caption, figure)


def paired_scatter(scene: Scene) -> Drawing:
    baseline = scene.study.baseline
    costs, measure = _costs(scene)
    costs = costs.clip(lower=_LEAST_PLOTTED_COST)
    settings = costs.columns.drop(baseline)
    across = min(max(len(settings), 2), 4)
    down = math.ceil(len(settings) / across)
    names = scene.names(110 // across, lines=3)
    least = costs.min().min() / 1.4
    most = costs.max().max() * 1.4

    title = scene.title(f"Paired {measure}, instance by instance")
    figure = new_figure(title, height=0.8 + 8 * down / across)
    for position, setting in enumerate(settings, start=1):
        axes = figure.add_subplot(down, across, position)
        axes.plot([least, most], [least, most], color=GREY, linewidth=1)
        sns.scatterplot(
            x=costs[baseline].to_numpy(), y=costs[setting].to_numpy(), ax=axes, color=BLUE, s=18
        )
        axes.set(xscale="log", yscale="log", xlim=(least, most), ylim=(least, most))
        axes.set_title(names[setting], fontsize=8)
        for axis in (axes.xaxis, axes.yaxis):
            # A narrower panel has room for fewer ticks, as if its span were wider.
            plain_log_ticks(axis, (most / least) ** (across / 2))
        axes.minorticks_off()
        axes.tick_params(labelsize=7)
    figure.supxlabel(scene.baseline_name, fontsize=9)
    figure.supylabel("The setting", fontsize=9)
    caption = "A point an instance. Below the diagonal, the setting beat the baseline."
    return Drawing("scatter", caption, figure)
