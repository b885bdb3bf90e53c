"""The blocks of mean, minimum, maximum and standard deviation in the paper's tables."""

from collections.abc import Sequence

import pandas as pd

from analysis.rendering.table import Cell, Rows, number

MEASURES = {"Time (s)": ".2f", "Gap": ".2%", "Tracking error": ".3%", "Monthly turnover": ".2%"}
_STATISTICS = ("Mean", "Minimum", "Maximum", "Std. dev.")


def measured_column(series: Sequence[pd.Series]) -> list[Cell]:
    return [
        number(value, spec)
        for values, spec in zip(series, MEASURES.values(), strict=False)
        for value in (values.mean(), values.min(), values.max(), values.std())
    ]


def published_column(blocks: Sequence[Sequence[float]]) -> list[Cell]:
    return [
        number(value / 100 if spec.endswith("%") else value, spec)
        for values, spec in zip(blocks, MEASURES.values(), strict=False)
        for value in values
    ]


def spread_rows(
    measures: int,
    counts: Sequence[str],
    columns: Sequence[list[Cell]],
    more: Sequence[tuple[str, str]] = (),
) -> Rows:
    """Label the first `measures` blocks, the `counts` and `more`. Published columns end early."""
    labels = [
        (measure, statistic) for measure in list(MEASURES)[:measures] for statistic in _STATISTICS
    ]
    labels += [("Runs", count) for count in counts] + list(more)
    return [
        [*label, *(column[position] if position < len(column) else "" for column in columns)]
        for position, label in enumerate(labels)
    ]


def weighting(runs: pd.DataFrame) -> list[str]:
    if (runs["weight"] == 1).all():
        return []
    return [
        f"Replicates differ in number ({len(runs):,} runs in all), so a setting's replicates of "
        "an instance are averaged, and count as one run."
    ]
