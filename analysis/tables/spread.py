"""The blocks of mean, minimum, maximum and standard deviation in the paper's tables."""

from collections.abc import Mapping, Sequence

import pandas as pd

from analysis.rendering.table import Cell, Rows, number

Column = dict[tuple[str, str], Cell]
"""Its cells, by the two labels of their rows."""

TIME = "Time (s)"
GAP = "Gap"
TRACKING_ERROR = "Tracking error"
TURNOVER = "Monthly turnover"

_FORMATS = {TIME: ".2f", GAP: ".2%", TRACKING_ERROR: ".3%", TURNOVER: ".2%"}
"""In the paper's order."""
_STATISTICS = ("Mean", "Minimum", "Maximum", "Std. dev.")


def measured_column(measures: Mapping[str, pd.Series], counts: Mapping[str, Cell]) -> Column:
    column: Column = {}
    for measure, values in measures.items():
        figures = (values.mean(), values.min(), values.max(), values.std())
        for statistic, figure in zip(_STATISTICS, figures, strict=True):
            column[measure, statistic] = number(figure, _FORMATS[measure])
    return column | {("Runs", kind): count for kind, count in counts.items()}


def published_column(blocks: Sequence[Sequence[float]]) -> Column:
    """`blocks` has the paper's first so many measures, with its percentages as printed."""
    column: Column = {}
    for (measure, spec), figures in zip(_FORMATS.items(), blocks, strict=False):
        for statistic, figure in zip(_STATISTICS, figures, strict=True):
            column[measure, statistic] = number(figure / 100 if "%" in spec else figure, spec)
    return column


def spread_rows(columns: Sequence[Column]) -> Rows:
    """The first column says which rows there are. A published one has only some of them."""
    return [[*labels, *(column.get(labels, "") for column in columns)] for labels in columns[0]]


def weighting(runs: pd.DataFrame) -> list[str]:
    if (runs["weight"] == 1).all():
        return []
    return [
        f"Replicates differ in number ({len(runs):,} runs in all), so a setting's replicates of "
        "an instance are averaged, and count as one run."
    ]
