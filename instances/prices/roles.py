"""A table's layout in words, in which every column and every row above the body has a role."""

from collections import defaultdict

from instances.prices.adjustments import Adjusted
from instances.prices.dates import looks_like_date
from instances.prices.grid import Cell, label
from instances.prices.layouts import Layout
from instances.prices.numbers import is_blank, looks_like_number
from trackbench.text import listed


def in_words(layout: Layout, adjustment: Adjusted) -> str:
    table = layout.table
    header = layout.header
    parts = [f"header in row {header.number}" if header.number else "no header"]
    parts += [table.dates, layout.shape]
    if layout.chosen:
        parts.append(", ".join([f"values from {layout.chosen!r}", *adjustment.words.values()]))

    used = {table.date_column, layout.identity, *(series.column for series in layout.series)}
    passed_over: defaultdict[str, dict[str, None]] = defaultdict(dict)
    for column in (n for n in range(len(table.headers[-1].cells)) if n not in used):
        name = layout.fields.get(column) or label(header[column]) or f"column {column + 1}"
        if name not in adjustment.words:
            passed_over[_reason([row[column] for row in table.body])][repr(name)] = None
    if others := [f"row {number}" for number in table.rows_above if number != header.number]:
        passed_over["above the dates"] = dict.fromkeys(others)
    if passed_over:
        reasons = (f"{listed(names, 40)} ({reason})" for reason, names in passed_over.items())
        parts.append(f"passed over {', '.join(reasons)}")
    return "; ".join(parts)


def _reason(cells: list[Cell]) -> str:
    filled = (cell for cell in cells if not is_blank(cell))
    if (first := next(filled, None)) is None:
        return "empty"
    if looks_like_date(first):
        return "other dates"
    return "numbers that are not the value" if looks_like_number(first) else "text"
