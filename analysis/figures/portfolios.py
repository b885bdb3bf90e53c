"""The paper's Figures 1 and 2."""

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


def _days(series: pd.Series) -> np.ndarray:
    is_dated = series.index.dtype.kind not in "iu"
    return np.asarray(pd.to_datetime(series.index) if is_dated else series.index)


def _label_axes(axes: Axes, label: str, strategies: list[Strategy]) -> None:
    axes.set_ylabel(label)
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    axes.tick_params(axis="x", labelsize=8)
    if gaps := [strategy.name for strategy in strategies if strategy.missing]:
        axes.set_xlabel(f"A line breaks where a window has no portfolio: {', '.join(gaps)}")
