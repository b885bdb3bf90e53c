"""The paper's Figures 1 and 2, and tracking error against turnover."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from analysis.figures.style import (
    GREY,
    Drawing,
    LineStyle,
    add_legend,
    line_styles,
    new_axes,
    styled,
)
from analysis.study import Study
from analysis.tracking.strategies import ETF_LIMIT, Strategy
from analysis.trade_off import Point
from trackbench.grouping import grouped

_LIMIT_STYLE = LineStyle(color=GREY, linestyle="--", linewidth=1.2)


def portfolio_figures(study: Study, strategies: list[Strategy]) -> list[Drawing]:
    styles = line_styles(["Index", *(strategy.name for strategy in strategies)], "Index")
    for style in styles.values():
        style["linewidth"] = 1.0
    with styled():
        return [_growth(study, strategies, styles), _annual_difference(study, strategies, styles)]


def _growth(study: Study, strategies: list[Strategy], styles: dict[str, LineStyle]) -> Drawing:
    figure, axes = new_axes(study.title(f"Figure 1. Cumulative return, step {strategies[0].step}"))
    index = max((strategy.returns["index"] for strategy in strategies), key=len)
    axes.plot(_days(index), (1 + index).cumprod() - 1, **styles["Index"])
    for strategy in strategies:
        own = strategy.returns["portfolio"]
        # Without a portfolio the line breaks, and resumes as if the index had been held.
        growth = (1 + own.fillna(strategy.returns["index"])).cumprod().where(own.notna())
        axes.plot(_days(own), growth - 1, **styles[strategy.name])
    _label_axes(axes, "Cumulative return", strategies)
    add_legend(axes, styles)
    return Drawing("figure1", "The index and each portfolio, out of sample.", figure)


def _annual_difference(
    study: Study, strategies: list[Strategy], styles: dict[str, LineStyle]
) -> Drawing:
    title = f"Figure 2. 252-day return minus the index's, step {strategies[0].step}"
    figure, axes = new_axes(study.title(title))
    for strategy in strategies:
        difference = strategy.annual_difference()
        axes.plot(_days(difference), difference, **styles[strategy.name])
    for edge in (-ETF_LIMIT, ETF_LIMIT):
        axes.axhline(edge, **_LIMIT_STYLE)
    _label_axes(axes, "Difference", strategies)
    drawn = {strategy.name: styles[strategy.name] for strategy in strategies}
    add_legend(axes, drawn | {"The ETF's limit": _LIMIT_STYLE})
    caption = "The ETF's rule allows 30 days on end beyond the dashed lines."
    return Drawing("figure2", caption, figure)


def trade_off_figure(study: Study, points: list[Point]) -> Drawing:
    """A line for each K and shrinkage, through its limits on turnover."""
    lines = {
        group[0].strategy.rules._replace(turnover=None).name: group
        for group in grouped(points, lambda point: point.strategy.rules._replace(turnover=None))
    }
    styles = line_styles(["", *lines], baseline="")
    figure, axes = new_axes(study.title("Tracking error out of sample, against turnover"))
    for name, group in lines.items():
        style = styles[name]
        turnovers = [point.turnover for point in group]
        errors = [point.annual_error for point in group]
        axes.plot(turnovers, [error.value for error in errors], marker="o", **style)
        lows = [error.low for error in errors]
        highs = [error.high for error in errors]
        axes.vlines(turnovers, lows, highs, color=style["color"], alpha=0.35, linewidth=3)
    axes.set(xlabel="Mean turnover at a step", ylabel="Annual tracking error")
    axes.set_xlim(left=0)
    axes.set_ylim(bottom=0)
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter(PercentFormatter(1))
    add_legend(axes, {name: styles[name] for name in lines})
    caption = (
        "Each point is one limit on turnover, or none. Bars are 95% intervals of the level. The "
        "points of a line share their days, so the table's ratios tell them apart more finely."
    )
    return Drawing("trade_off", caption, figure)


def _days(series: pd.Series) -> np.ndarray:
    is_dated = series.index.dtype.kind not in "iu"
    return np.asarray(pd.to_datetime(series.index) if is_dated else series.index)


def _label_axes(axes: Axes, label: str, strategies: list[Strategy]) -> None:
    axes.set_ylabel(label)
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    axes.tick_params(axis="x", labelsize=8)
    if gaps := [strategy.name for strategy in strategies if strategy.missing]:
        axes.set_xlabel(f"A line breaks where a window has no portfolio: {', '.join(gaps)}")
