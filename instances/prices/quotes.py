"""Reading the cells of the chosen series: their days and their numbers."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from instances.prices import numbers
from instances.prices.adjustments import Adjusted, adjusted_by_values, with_factor
from instances.prices.dates import Calendar, read_dates
from instances.prices.fields import named_field
from instances.prices.grid import Cell, Row
from instances.prices.layouts import Layout, Series
from instances.prices.table import NO_DATES, Table
from instances.prices.words import plain
from instances.spec import InstanceSpec
from trackbench.arrays import Floats, Indices, Mask
from trackbench.errors import InputError

_CRSP_FIELDS = ("prc", "ret", "retx", "dlyprc", "dlyret", "mthprc", "mthret")
_CRSP_BLANKS = re.compile(r"[A-EST]|-(44|55|66|77|88|99)(\.0*)?")
_SUSPICIOUS_PERCENTS = (-0.9999, -9.99)
"""Written as -99.99 and -999, these usually mean a blank."""
_LARGEST_USUAL_RETURN = 0.25
_DECIMAL_MARKS = {"point": ".", "comma": ","}

FEWEST_DAYS = 5
"""A shorter series shows nothing of its kind."""
MOST_FIELDS = 20
"""More columns than this are stocks, and not one stock's fields."""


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


def read_quotes(
    layout: Layout, chosen: list[Series], spec: InstanceSpec
) -> tuple[list[Quotes], Adjusted]:
    table = layout.table
    first_rows: dict[Cell, int] = {}
    for row in table.body:
        first_rows.setdefault(row[table.date_column], row.number)
    days, calendar = read_dates(first_rows, table.source, spec.date_order)
    mark = _DECIMAL_MARKS[spec.decimal] if spec.decimal else _decimal_mark(table, chosen)
    value_at = _value_reader(layout, mark, spec)
    quotes = [
        Quotes(
            ticker=series.ticker,
            source=table.source,
            days=np.array([days[row[table.date_column]] for row in series.rows]),
            values=np.array([value_at(series, row) for row in series.rows]),
            rows=np.array([row.number for row in series.rows]),
            calendar="rows" if table.dates == NO_DATES else calendar,
        )
        for series in chosen
    ]
    _refuse_impossible_values(quotes, spec, has_fields=bool(layout.fields))
    may_adjust = not spec.holds_returns and spec.adjustment != "none"
    if may_adjust and any(series.siblings for series in chosen):
        return _with_adjustments(quotes, chosen, layout, mark, spec)
    return quotes, Adjusted()


def _value_reader(layout: Layout, mark: str, spec: InstanceSpec) -> Callable[[Series, Row], float]:
    """Return a function that gives a series' value in a row, or NaN for a blank."""
    is_crsp = plain(layout.chosen or "") in _CRSP_FIELDS
    words = {word for given in spec.missing for word in (given, *given.split(","))}
    missing = words | {float(word) for word in words if re.fullmatch(r"-?\d+\.?\d*", word)}

    def value_at(series: Series, row: Row) -> float:
        cell = row[series.column]
        if cell in missing or (
            is_crsp and spec.holds_returns and _CRSP_BLANKS.fullmatch(str(cell))
        ):
            return math.nan
        try:
            number = numbers.read_number(cell, mark, spec.percent)
        except ValueError:
            hint = ". If it means a blank, add --missing"
            if numbers.looks_like_number(cell):
                hint = f" with {mark!r} as the decimal mark (see --decimal)"
            place = f"{layout.table.source}, row {row.number}, column {series.ticker!r}"
            raise InputError(f"{place}: {cell!r} is not a number{hint}.") from None
        if missing and numbers.read_number(cell, mark) in missing:
            return math.nan
        if is_crsp and not spec.holds_returns:
            # CRSP negates a price that is the middle of bid and ask, and writes 0 for none.
            return abs(number) or math.nan
        return number

    return value_at


def _with_adjustments(
    quotes: list[Quotes], chosen: list[Series], layout: Layout, mark: str, spec: InstanceSpec
) -> tuple[list[Quotes], Adjusted]:
    oldest_first = [np.argsort(series.days, kind="stable") for series in quotes]
    prices = [series.values[order] for series, order in zip(quotes, oldest_first, strict=True)]
    others = {
        name: [np.full_like(own, np.nan) for own in prices] for name in layout.fields.values()
    }
    for number, series in enumerate(chosen):
        for column, name in series.siblings.items():
            values = np.array([numbers.number_or_nan(row[column], mark) for row in series.rows])
            others[name][number] = values[oldest_first[number]]

    source = layout.table.source
    if asked := named_field(layout.fields, spec.adjustment, source):
        adjusted = with_factor(prices, asked, others[asked])
    else:
        is_named = named_field(layout.fields, spec.price_column, source) is not None
        heading = layout.chosen or ""
        adjusted = adjusted_by_values(prices, heading, others, source, may_replace=not is_named)
    in_file_order = [
        replace(series, values=values[np.argsort(order)])
        for series, values, order in zip(quotes, adjusted.prices, oldest_first, strict=True)
    ]
    return in_file_order, adjusted


def _decimal_mark(table: Table, chosen: list[Series]) -> str:
    # Columns that are not read can settle it: Investing.com's `-1,04%` explains its `100.923`.
    cells = (cell for row in table.body for cell in row.without(table.date_column))
    if mark := numbers.decimal_mark(cells):
        return mark
    mark = "."
    for series in chosen:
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


def _refuse_impossible_values(quotes: list[Quotes], spec: InstanceSpec, has_fields: bool) -> None:
    known = [values for series in quotes if len(values := series.values[~np.isnan(series.values)])]
    if not known:
        return
    are_large = bool(np.median(np.abs(np.concatenate(known))) > _LARGEST_USUAL_RETURN)
    for series in quotes:
        is_wrong, rule = _impossible(series.values, spec, are_large)
        if is_wrong.any():
            position = int(is_wrong.argmax())
            shown = 100 * series.values[position] if spec.percent else series.values[position]
            may_be_fields = not has_fields and len(quotes) <= MOST_FIELDS
            advice = _advice(known, spec, are_large, may_be_fields)
            raise InputError(f"{series.place(position)}: is {shown:g}, but {rule}. {advice}.")


def _impossible(values: Floats, spec: InstanceSpec, all_are_large: bool) -> tuple[Mask, str]:
    """Which values cannot be what they are read as, and why."""
    if not spec.holds_returns:
        return values <= 0, "a price must be positive"
    is_wrong = values < -1
    if spec.percent:
        is_wrong |= np.isin(values, _SUSPICIOUS_PERCENTS)
    sizes = np.abs(values[~np.isnan(values)])
    can_tell = len(sizes) >= FEWEST_DAYS or (all_are_large and len(sizes) > 0)
    if can_tell and not is_wrong.any() and np.median(sizes) > _LARGEST_USUAL_RETURN:
        return np.abs(values) >= np.median(sizes), "a simple return is not usually so large"
    return is_wrong, "that is no return"


def _advice(known: list[Floats], spec: InstanceSpec, are_large: bool, may_be_fields: bool) -> str:
    """A flag changes how every series is read, so it is advised only if most call for it."""
    is_often_negative = [(values < 0).mean() > 0.1 for values in known]
    are_signed = np.mean(is_often_negative) > 0.75
    if are_signed and are_large and not spec.percent:
        return "For returns in percent, add --percent"
    if are_signed and not spec.holds_returns:
        return "For returns, add --returns"
    if are_large and spec.holds_returns and not are_signed:
        return "For prices, leave out --returns and --percent"
    advice = "Name a blank's mark with --missing, or --exclude the stock"
    if may_be_fields:
        advice += ". If the columns are one stock's fields, choose one with --price-column"
    return advice
