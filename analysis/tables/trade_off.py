"""Tracking error out of sample against turnover."""

import math

import numpy as np

from analysis.rendering.table import Cell, Rows, Table, number
from analysis.study import Study
from analysis.tracking.strategies import YEAR, Strategy
from analysis.trade_off import Figure, Point
from trackbench.text import k_in_words, listed

_BEYOND_ITS_LIMIT = 1e-4


def trade_off_table(study: Study, points: list[Point], about: str) -> Table:
    rows: Rows = []
    for point in points:
        ratio: list[Cell] = _cells(point.ratio, ".3f") if point.ratio else ["", "", ""]
        rows.append(
            [
                point.strategy.name,
                len(point.strategy.holdings),
                number(point.turnover, ".1%"),
                *_cells(point.annual_error, ".2%"),
                *ratio,
                number(_annual_excess(point.strategy), "+.2%"),
            ]
        )
    header = [
        "Portfolio",
        "Periods",
        "Turnover a step",
        "Annual tracking error",
        "Its low",
        "Its high",
    ]
    header += ["Ratio", "95% low", "95% high", "Annual return over the index"]
    notes = [
        about,
        "The tracking error is the root mean square of the differences from the index, for a year "
        f"of {YEAR} rows. Its ratio is to that of the first row at the same K. Each interval is at "
        "95% by itself, and allows for the days that the windows share.",
        "The turnover is the mean between periods that follow one another.",
        *_periods_left_out(points),
        *_chains_not_followed(points),
    ]
    return Table(study.title("Tracking error against turnover"), header, rows, notes)


def _cells(figure: Figure, spec: str) -> list[Cell]:
    return [number(value, spec) for value in (figure.value, figure.low, figure.high)]


def _annual_excess(strategy: Strategy) -> float:
    if not strategy.holdings:
        return math.nan
    returns = strategy.returns.to_numpy()
    portfolio, index = np.prod(1 + returns, axis=0) ** (YEAR / len(returns))
    return float(portfolio - index)


def _periods_left_out(points: list[Point]) -> list[str]:
    by_k = {point.strategy.k: point.periods_left_out for point in points}
    counts = [f"{count:,} at {k_in_words(k)}" for k, count in by_k.items() if count]
    if not counts:
        return []
    return [f"Periods are LEFT OUT where any row of their K has no portfolio: {listed(counts)}."]


def _chains_not_followed(points: list[Point]) -> list[str]:
    """A run keeps its limit from the chain's holdings, which may not be its own last portfolio."""
    names = []
    for point in points:
        limit = point.strategy.rules.turnover
        most = max(point.strategy.turnovers().values(), default=0.0)
        if limit is not None and most > limit + _BEYOND_ITS_LIMIT:
            names.append(f"{point.strategy.name} (up to {most:.1%})")
    if not names:
        return []
    return [
        f"These TRADE MORE THAN THEIR LIMIT: {listed(names)}. Each run starts from the chain's "
        "portfolio, not from this setting's last. Solve to a smaller gap, and give --drift to both "
        "commands or to neither."
    ]
