"""Reading the cells of the chosen series: their days and their numbers."""

import math
import re
from dataclasses import dataclass

import numpy as np

from instances.prices import numbers
from instances.prices.dates import Calendar, read_dates
from instances.prices.grid import Cell, Row
from instances.prices.layouts import Layout, Series
from instances.prices.table import NO_DATES, Table
from instances.prices.words import plain
from instances.spec import InstanceSpec
from trackbench.arrays import Floats, Indices
from trackbench.errors import InputError

_CRSP_FIELDS = ("prc", "ret", "retx", "dlyprc", "dlyret", "mthprc", "mthret")
_CRSP_BLANKS = re.compile(r"[A-EST]|-(44|55|66|77|88|99)(\.0*)?")
_SUSPICIOUS_PERCENTS = (-0.9999, -9.99)


@dataclass(frozen=True)
class Quotes:
    """One series as a file gives it, with the place of each value for messages."""

    ticker: str
    source: str
    days: Indices
    """Date ordinals, or the numbers of periods."""
    values: Floats
    rows: Indices
    calendar: Calendar

    def place(self, position: int) -> str:
        return f"{self.source}, row {self.rows[position]}, column {self.ticker!r}"


def read_quotes(layout: Layout, chosen: list[Series], spec: InstanceSpec) -> list[Quotes]:
    table, first_rows = layout.table, dict[Cell, int]()
    for row in table.body:
        first_rows.setdefault(row[table.date_column], row.number)
    days, calendar = read_dates(first_rows, table.source, spec.date_order)
    mark = {"point": ".", "comma": ",", None: None}[spec.decimal] or _decimal_mark(table, chosen)
    is_crsp = plain(layout.chosen or "") in _CRSP_FIELDS
    marks = {word for given in spec.missing for word in (given, *given.split(","))}
    missing = marks | {float(word) for word in marks if re.fullmatch(r"-?\d+\.?\d*", word)}

    def value(series: Series, row: Row) -> float:
        cell = row[series.column]
        if cell in missing or (is_crsp and _is_crsp_blank(cell, spec.holds_returns)):
            return math.nan
        try:
            number = numbers.read_number(cell, mark, spec.percent)
        except ValueError:
            hint = f" with {mark!r} as the decimal mark (see --decimal)"
            hint = (
                hint if numbers.looks_like_number(cell) else ". If it means a blank, add --missing"
            )
            place = f"{table.source}, row {row.number}, column {series.ticker!r}"
            raise InputError(f"{place}: {cell!r} is not a number{hint}.") from None
        if missing and numbers.read_number(cell, mark) in missing:
            return math.nan
        # CRSP negates a price that is the middle of bid and ask, and writes 0 for none.
        return (abs(number) or math.nan) if is_crsp and not spec.holds_returns else number

    quotes = [
        Quotes(
            series.ticker,
            table.source,
            np.array([days[row[table.date_column]] for row in series.rows]),
            np.array([value(series, row) for row in series.rows]),
            np.array([row.number for row in series.rows]),
            "rows" if table.dates == NO_DATES else calendar,
        )
        for series in chosen
    ]
    for series in quotes:
        _refuse_impossible_values(series, spec)
    return quotes


def _is_crsp_blank(cell: Cell, holds_returns: bool) -> bool:
    return holds_returns and _CRSP_BLANKS.fullmatch(str(cell)) is not None


def _decimal_mark(table: Table, found: list[Series]) -> str:
    # Columns that are not read can settle it: Investing.com's `-1,04%` explains its `100.923`.
    cells = (c for row in table.body for n, c in enumerate(row.cells) if n != table.date_column)
    if mark := numbers.decimal_mark(cells):
        return mark
    mark = "."
    for series in found:
        rows = [row for row in series.rows if not numbers.is_blank(row[series.column])]
        doubtful = [row for row in rows if numbers.could_be_thousands(row[series.column])]
        if doubtful and len(doubtful) < len(rows):
            raise InputError(
                f"{table.source}, row {doubtful[0].number}, column {series.ticker!r}: the mark in "
                f"{doubtful[0][series.column]!r} may set off decimals or thousands. "
                "Say which is the decimal mark with --decimal point or --decimal comma."
            )
        # Where every price has such a mark, both readings give the same returns.
        if doubtful and "," in str(doubtful[0][series.column]):
            mark = ","
    return mark


def _refuse_impossible_values(series: Quotes, spec: InstanceSpec) -> None:
    values, or_else = series.values, "Name a blank's mark with --missing, or --exclude the stock"
    if not spec.holds_returns:
        is_wrong, rule = (
            values <= 0,
            f"a price must be positive. For returns, add --returns. {or_else}",
        )
    elif spec.percent:
        is_wrong = (values < -1) | np.isin(values, _SUSPICIOUS_PERCENTS)
        rule = f"that is no return. {or_else}"
    else:
        is_wrong, rule = (
            values < -1,
            f"a return cannot be below -1. For 1.5 as 1.5%, add --percent. {or_else}",
        )
    for position in np.flatnonzero(is_wrong)[:1]:
        shown = values[position] * (100 if spec.percent else 1)
        raise InputError(f"{series.place(position)}: is {shown:g}, but {rule}.")
    known = np.abs(values[~np.isnan(values)])
    if spec.holds_returns and len(known) and np.median(known) > 0.25:
        raise InputError(
            f"{series.source}, column {series.ticker!r}: a typical value is {np.median(known):g}, "
            "which is no simple return. For prices, leave out --returns; for 1.5 as 1.5%, add "
            "--percent."
        )
