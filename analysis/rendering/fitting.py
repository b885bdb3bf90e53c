"""Cutting a table to the width of a terminal or a page, without losing a word of it."""

import textwrap
from collections.abc import Callable, Iterator
from dataclasses import replace

from analysis.rendering.table import Table
from trackbench.text import shortened

Measure = Callable[[str], float]
"""The width of a line of text, with the space between columns."""


def heading_lines(table: Table, column: int) -> list[str]:
    widest = max((len(str(row[column])) for row in table.rows), default=0)
    return textwrap.wrap(table.header[column], max(widest, 10), break_long_words=False)


def in_parts(table: Table, room: float, measure: Measure, most_columns: int) -> Iterator[Table]:
    """Narrower tables that each repeat the labels."""
    table = _abbreviated(table, 0.48 * room, measure)
    widths = [
        max(map(measure, ["", *heading_lines(table, n), *(str(row[n]) for row in table.rows)]))
        for n in range(len(table.header))
    ]
    left, groups = room - sum(widths[: table.labels]), [list[int]()]
    for column in range(table.labels, len(widths)):
        is_full = sum(widths[n] for n in [*groups[-1], column]) > left
        if groups[-1] and (is_full or len(groups[-1]) == most_columns):
            groups.append([])
        groups[-1].append(column)
    for group in groups:
        kept = [*range(min(table.labels, len(widths))), *group]
        yield replace(
            table,
            title=table.title if group is groups[0] else f"{table.title}, continued",
            header=[table.header[column] for column in kept],
            rows=[[row[column] for column in kept] for row in table.rows],
            notes=table.notes if group is groups[-1] else [],
        )


def _abbreviated(table: Table, room: float, measure: Measure) -> Table:
    """Text that is too wide gets a number, and is spelled out beneath the table."""
    cells = [cell for row in table.rows for cell in row if isinstance(cell, str)]
    long = [text for text in cells if measure(text) > room]
    long += [text for text in table.header if any(measure(word) > room for word in text.split())]
    short = {}
    for number, text in enumerate(dict.fromkeys(long), start=1):
        tries = (
            f"[{number}] {shortened(text, most)}" for most in range(min(len(text), 200), 7, -1)
        )
        short[text] = next((cut for cut in tries if measure(cut) <= room), f"[{number}]")
    key = [f"[{number}] {text}" for number, text in enumerate(short, start=1)]
    return replace(table.renamed(short), title=table.title, notes=key + table.notes)
