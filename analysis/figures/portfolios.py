"""The paper's Figures 1 and 2."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from analysis.figures.style import GREY, Drawing, add_legend, line_styles, new_axes, styled
from analysis.study import Study
from analysis.tracking.strategies import ETF_LIMIT, Strategy


def portfolio_figures(study: Study, strategies: list[Strategy]) -> list[Drawing]:
    step = strategies[0].step
    styles = line_styles(["Index", *(strategy.name for strategy in strategies)], "Index")
    for style in styles.values():
        style["linewidth"] = 1.0
    index = max((strategy.returns["index"] for strategy in strategies), key=len)
    with styled():
        first, axes = new_axes(study.title(f"Figure 1. Cumulative return, step {step}"))
        axes.plot(_days(index), (1 + index).cumprod() - 1, **styles["Index"])
        for strategy in strategies:
            own = strategy.returns["portfolio"]
            # Without a portfolio the line breaks, and resumes as if the index had been held.
            growth = (1 + own.fillna(strategy.returns["index"])).cumprod().where(own.notna())
            axes.plot(_days(own), growth - 1, **styles[strategy.name])
        _finish(axes, "Cumulative return", strategies)
        add_legend(axes, styles)

        second, axes = new_axes(
            study.title(f"Figure 2. 252-day return minus the index's, step {step}")
        )
        for strategy in strategies:
            difference = strategy.annual_difference()
            axes.plot(_days(difference), difference, **styles[strategy.name])
        for edge in (-ETF_LIMIT, ETF_LIMIT):
            axes.axhline(edge, color=GREY, linestyle="--")
        _finish(axes, "Difference", strategies)
        rule = {"The ETF's limit": {"color": GREY, "linestyle": "--"}}
        add_legend(axes, {s.name: styles[s.name] for s in strategies} | rule)
    return [
        Drawing("figure1", "The index and each portfolio, out of sample.", first),
        Drawing("figure2", "The ETF's rule allows 30 days on end beyond the dashed lines.", second),
    ]


def _days(series: pd.Series) -> np.ndarray:
    is_dated = series.index.dtype.kind not in "iu"
    return np.asarray(pd.to_datetime(series.index) if is_dated else series.index)


def _finish(axes: Axes, label: str, strategies: list[Strategy]) -> None:
    axes.set_ylabel(label)
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    axes.tick_params(axis="x", labelsize=8)
    if gaps := [strategy.name for strategy in strategies if strategy.missing]:
        axes.set_xlabel(f"A line breaks where a window has no portfolio: {', '.join(gaps)}")
