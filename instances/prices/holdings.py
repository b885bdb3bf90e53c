"""Today's holdings: a table of tickers and weights."""

import re
from collections.abc import Callable, Collection, Mapping
from typing import Any

from instances.prices.grid import Cell, Grid, Row, label
from instances.prices.numbers import decimal_mark, is_blank, looks_like_number, read_number
from instances.prices.sources import read_sources
from instances.prices.words import TICKER_HEADINGS, plain
from instances.spec import InstanceSpec
from trackbench.errors import InputError, suggestion
from trackbench.log import log
from trackbench.schema import is_frame
from trackbench.text import listed

CASH = "CASH"

_WEIGHT_HEADINGS = ("weight", "weights", "weight pct", "weight percent", "percent", "pct", "peso")
_VAGUE_HEADINGS = ("name", "id", "security", "stock", "asset")
"""Beside a column of tickers, they head something else."""
_NO_WEIGHTS = re.compile(r"shares|quant|qty|qtd|units|lots|price|value|amount")
_MOST_OFF = 0.05
"""A sum that is further from 1, or from 100, is more likely a mistake than rounding."""
_TOTAL_ROWS = ("total", "sum")

Finder = Callable[[str], str | None]
"""From a name in the holdings to the price files' own ticker, if they have it."""


def read_holdings(given: Any, find: Finder, tickers: Collection[str]) -> dict[str, float]:
    """Return the weights by ticker. They add up to 1, and none is 0."""
    grid = _grid(given)
    rows, ticker_column, weight_column = _rows_and_columns(grid)
    mark = decimal_mark(row[weight_column] for row in rows) or "."
    if any("," in str(row[weight_column]) for row in rows) and mark == ".":
        mark = _mark_of_small_numbers([row[weight_column] for row in rows])

    weights: dict[str, float] = {}
    unknown = []
    for row in rows:
        name = label(row[ticker_column]).removeprefix("'")
        place = f"{grid.source}, row {row.number}"
        ticker = find(name) or (CASH if name.upper() == CASH else None)
        if ticker is None and name.lower() in _TOTAL_ROWS:
            continue
        weight = _weight(row[weight_column], mark, f"{place}: {name}")
        if not weight:
            continue
        if not any(map(str.isalnum, name)):
            raise InputError(f"{place}: has a weight but no ticker. If it is cash, write {CASH}.")
        if ticker in weights and ticker != CASH:
            raise InputError(f"{place}: {name} is there twice. Give each stock one weight.")
        if name.upper() == CASH and find(name):
            log.warning("%s: the prices have a stock %s, so this row is no cash.", place, ticker)
        if ticker:
            weights[ticker] = weights.get(ticker, 0.0) + weight
        else:
            unknown.append(name)
    if unknown:
        raise InputError(
            f"{grid.source}: the prices have no stock {listed(map(repr, unknown))}. "
            f"{suggestion(unknown[0], tickers)} One that has no prices, and is to be sold, can be "
            f"entered as {CASH}."
        )
    return _adding_to_one(weights, grid.source)


def _grid(given: Any) -> Grid:
    """The flags for reading prices say nothing of this file, so it is read without them."""
    if is_frame(given) and given.ndim == 2:
        has_tickers_as_index = given.index.name is not None or given.index.dtype.kind not in "iu"
        table = given.reset_index() if has_tickers_as_index else given
        return Grid.of("--holdings", "", enumerate([list(table), *table.to_numpy().tolist()]))
    if is_frame(given) or isinstance(given, Mapping):
        return Grid.of("--holdings", "", enumerate([("ticker", "weight"), *given.items()]))
    first, *others = read_sources([str(given)], InstanceSpec()).grids
    if others:
        raise InputError(f"--holdings: {given} is several files. Name one.")
    return first


def _rows_and_columns(grid: Grid) -> tuple[list[Row], int, int]:
    """Return the rows below the header, and the columns of the tickers and of the weights."""
    for position, row in enumerate(grid.rows):
        headings = [plain(label(cell)) for cell in row.cells]
        of_weights = [n for n, heading in enumerate(headings) if heading in _WEIGHT_HEADINGS]
        of_tickers = [n for n, heading in enumerate(headings) if heading in TICKER_HEADINGS]
        is_second = of_weights == [1]  # The first column then has the tickers, whatever heads it.
        if len(of_weights) == 1 and (of_tickers or is_second):
            # Notes may stand below a table, in one cell each.
            below = [row for row in grid.rows[position + 1 :] if not _is_note(row)]
            plainest = min(of_tickers, key=lambda n: headings[n] in _VAGUE_HEADINGS, default=0)
            return below, plainest, of_weights[0]
    if grid.width != 2:
        raise InputError(f"{grid.source}: needs the two columns ticker and weight.")
    first = grid.rows[0]
    is_of_a_frame = first.number == 0  # Its columns may be named by numbers.
    has_header = is_of_a_frame or not looks_like_number(first[1])
    if has_header and _NO_WEIGHTS.search(plain(label(first[1]))):
        raise InputError(
            f"{grid.source}: has {label(first[1])!r}, and needs each stock's weight: its share of "
            "the portfolio's worth."
        )
    return grid.rows[1:] if has_header else grid.rows, 0, 1


def _is_note(row: Row) -> bool:
    return len(row.cells) == 1 and " " in str(row[0])


def _mark_of_small_numbers(cells: list[Cell]) -> str:
    """No weight is in the thousands, so a comma in 12,345 is a decimal one."""
    return "." if any("." in cell for cell in cells if isinstance(cell, str)) else ","


def _weight(cell: Cell, mark: str, place: str) -> float:
    if is_blank(cell):
        raise InputError(f"{place} has no weight.")
    try:
        weight = read_number(cell, mark)
    except ValueError:
        raise InputError(f"{place} has the weight {cell!r}, which is no number.") from None
    if weight < 0:
        raise InputError(f"{place} has the weight {label(cell)}. The model has no short sales.")
    return weight


def _adding_to_one(weights: dict[str, float], source: str) -> dict[str, float]:
    total = sum(weights.values())
    whole = next((whole for whole in (1, 100) if abs(total / whole - 1) <= _MOST_OFF + 1e-9), None)
    if whole is None:
        raise InputError(
            f"{source}: the weights add up to {total:g}, which is neither about 1 nor about 100. "
            f"If the rest is cash, add a row {CASH}."
        )
    if abs(total / whole - 1) > 1e-6:
        log.warning("%s: the weights add up to %g, and are scaled to %d.", source, total, whole)
    return {ticker: weight / total for ticker, weight in weights.items()}
