"""Reading the cells of the chosen series: their days and their numbers."""

import math
import re
from dataclasses import dataclass, replace

import numpy as np

from instances.prices import numbers
from instances.prices.adjustments import Adjusted, replaced_by_twin, with_factors
from instances.prices.dates import Calendar, read_dates
from instances.prices.fields import is_adjusted_price, named_field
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
_LARGEST_USUAL_RETURN = 0.25
_FEWEST_DAYS, _MOST_FIELDS = 5, 20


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
    _refuse_impossible_values(quotes, spec, has_fields=bool(layout.fields))
    is_wanted = not spec.holds_returns and spec.adjustment != "none"
    if not is_wanted or not any(series.siblings for series in chosen):
        return quotes, Adjusted()
    return _with_adjustments(quotes, chosen, layout, mark, spec)


def _with_adjustments(
    quotes: list[Quotes], chosen: list[Series], layout: Layout, mark: str, spec: InstanceSpec
) -> tuple[list[Quotes], Adjusted]:
    orders = [np.argsort(series.days, kind="stable") for series in quotes]
    others = {name: [np.full(len(o), np.nan) for o in orders] for name in layout.fields.values()}
    for number, (series, order) in enumerate(zip(chosen, orders, strict=True)):
        for column, name in series.siblings.items():
            cells = (row[column] for row in series.rows)
            others[name][number] = np.array([numbers.number_or_nan(c, mark) for c in cells])[order]
    prices = [series.values[order] for series, order in zip(quotes, orders, strict=True)]
    source = layout.table.source
    asked = named_field(layout.fields, spec.adjustment, source)
    result = None
    if not (asked or named_field(layout.fields, spec.price_column, source)):
        result = replaced_by_twin(prices, others, source)
    if result is None:
        result = with_factors(prices, others, source, asked, is_adjusted_price(layout.chosen or ""))
    restored = (
        values[np.argsort(order)] for values, order in zip(result.prices, orders, strict=True)
    )
    return [replace(q, values=values) for q, values in zip(quotes, restored, strict=True)], result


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


def _refuse_impossible_values(quotes: list[Quotes], spec: InstanceSpec, has_fields: bool) -> None:
    """A flag changes how every series is read, so it is advised only if most call for it."""
    known = [values for series in quotes if len(values := series.values[~np.isnan(series.values)])]
    if not known:
        return
    are_signed = np.mean([(values < 0).mean() > 0.1 for values in known]) > 0.75
    are_large = np.median(np.abs(np.concatenate(known))) > _LARGEST_USUAL_RETURN
    advice = "Name a blank's mark with --missing, or --exclude the stock"
    if not has_fields and len(quotes) <= _MOST_FIELDS:
        advice += ". If the columns are one stock's fields, choose one with --price-column"
    if are_signed and are_large and not spec.percent:
        advice = "For returns in percent, add --percent"
    elif are_signed and not spec.holds_returns:
        advice = "For returns, add --returns"
    elif are_large and spec.holds_returns and not are_signed:
        advice = "For prices, leave out --returns and --percent"

    for series in quotes:
        values = series.values
        is_wrong, rule = values <= 0, "a price must be positive"
        if spec.holds_returns:
            is_wrong, rule = values < -1, "that is no return"
            is_wrong |= spec.percent & np.isin(values, _SUSPICIOUS_PERCENTS)
            sizes = np.abs(values[~np.isnan(values)])
            is_long = len(sizes) >= _FEWEST_DAYS or (are_large and len(sizes))
            if is_long and np.median(sizes) > _LARGEST_USUAL_RETURN and not is_wrong.any():
                is_wrong = np.abs(values) >= np.median(sizes)
                rule = "a simple return is not usually so large"
        for position in np.flatnonzero(is_wrong)[:1]:
            shown = values[position] * (100 if spec.percent else 1)
            raise InputError(f"{series.place(position)}: is {shown:g}, but {rule}. {advice}.")
