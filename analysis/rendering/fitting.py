"""Cutting a table to the width of a terminal or a page, without losing a word of it."""

import textwrap
from collections.abc import Callable, Iterator
from dataclasses import replace

from analysis.rendering.table import Table
from trackbench.text import shortened

WidthOf = Callable[[str], float]
"""The width of a line of text, with the space between columns."""

_MOST_COLUMNS = 10
_LEAST_HEADING_WIDTH = 10
_MOST_SHARE_OF_A_CELL = 0.48
"""Of the whole width, so that a label and one column always fit."""
_LONGEST_ABBREVIATION = 200
_SHORTEST_ABBREVIATION = 8


def heading_lines(table: Table, column: int) -> list[str]:
    """Wrap a heading to the width of its cells."""
    widest = max((len(str(row[column])) for row in table.rows), default=0)
    width = max(widest, _LEAST_HEADING_WIDTH)
    return textwrap.wrap(table.header[column], width, break_long_words=False)


def in_parts(table: Table, page_width: float, width_of: WidthOf) -> Iterator[Table]:
    """Yield narrower tables, each of which repeats the labels."""
    table = _abbreviated(table, _MOST_SHARE_OF_A_CELL * page_width, width_of)
    groups = _groups_of_columns(table, page_width, width_of)
    labels = range(min(table.labels, len(table.header)))
    for group in groups:
        kept = [*labels, *group]
        yield replace(
            table,
            title=table.title if group is groups[0] else f"{table.title}, continued",
            header=[table.header[column] for column in kept],
            rows=[[row[column] for column in kept] for row in table.rows],
            notes=table.notes if group is groups[-1] else [],
        )


def _groups_of_columns(table: Table, page_width: float, width_of: WidthOf) -> list[list[int]]:
    """Put as many columns beside the labels as fit, and then begin another group."""
    widths = []
    for column in range(len(table.header)):
        texts = ["", *heading_lines(table, column), *(str(row[column]) for row in table.rows)]
        widths.append(max(map(width_of, texts)))
    beside_labels = page_width - sum(widths[: table.labels])
    groups: list[list[int]] = [[]]
    for column in range(table.labels, len(widths)):
        group = groups[-1]
        is_too_wide = sum(widths[member] for member in [*group, column]) > beside_labels
        if group and (is_too_wide or len(group) == _MOST_COLUMNS):
            groups.append([column])
        else:
            group.append(column)
    return groups


def _abbreviated(table: Table, widest: float, width_of: WidthOf) -> Table:
    """Text that is too wide gets a number, and is spelled out beneath the table."""
    cells = [cell for row in table.rows for cell in row if isinstance(cell, str)]
    too_wide = [cell for cell in cells if width_of(cell) > widest]
    for heading in table.header:
        if any(width_of(word) > widest for word in heading.split()):
            too_wide.append(heading)

    def abbreviation(text: str, mark: str) -> str:
        longest = min(len(text), _LONGEST_ABBREVIATION)
        for length in range(longest, _SHORTEST_ABBREVIATION - 1, -1):
            candidate = f"{mark} {shortened(text, length)}"
            if width_of(candidate) <= widest:
                return candidate
        return mark

    marks = {text: f"[{number}]" for number, text in enumerate(dict.fromkeys(too_wide), start=1)}
    abbreviations = {text: abbreviation(text, mark) for text, mark in marks.items()}
    key = [f"{mark} {text}" for text, mark in marks.items()]
    return replace(table.renamed(abbreviations), title=table.title, notes=key + table.notes)
