"""Tables as text, Markdown, CSV, JSON and LaTeX. In each, users' words stay words."""

import io
import json
import math
import re
import shutil
import textwrap
from collections.abc import Iterable, Sequence
from numbers import Integral

import pandas as pd
from rich import box
from rich.cells import cell_len
from rich.console import Console
from rich.table import Table as RichTable
from rich.text import Text

from analysis.rendering.fitting import heading_lines, in_parts
from analysis.rendering.latex import as_latex
from analysis.rendering.table import Cell, OneLine, Table, exact
from trackbench.log import log
from trackbench.text import csv_text, inert, printable

_COLUMN_GAP = 2
_UNLIMITED_WIDTH = 10_000
_WIDEST_NOTE = 100
_MARKDOWN_SYNTAX = re.compile(
    r"""
    [\\`*\[\]|~$]             # Anywhere.
    | (?<![^\W_])_ | _(?![^\W_])  # An underscore that is not inside a word.
    | ^[#+>-](?!\d)           # What would begin a heading, a list or a quotation.
    """,
    re.VERBOSE,
)


def render(tables: Sequence[Table], style: str) -> str:
    if style == "csv":
        return _as_csv(tables)
    if style == "json":
        return _as_json(tables)
    render_one = {"text": _as_text, "markdown": _as_markdown, "latex": as_latex}[style]
    return "\n\n".join(map(render_one, tables))


def render_alone(table: Table, style: str) -> str:
    """People load such a table, so its CSV has nothing else, and its notes go to the log."""
    if style != "csv":
        return render([table], style)
    for note in (table.title, *table.notes):
        log.info("%s", note)
    return _bare_csv(table)


def _terminal_width() -> int | None:
    """None where the output goes to a file or a pipe, unless COLUMNS is set."""
    return shutil.get_terminal_size((0, 0)).columns or None


def _as_text(table: Table) -> str:
    def width_of(text: str) -> int:
        return cell_len(printable(text)) + _COLUMN_GAP

    page_width = (_terminal_width() or _UNLIMITED_WIDTH) + _COLUMN_GAP  # None follows the last.
    blocks = []
    for part in in_parts(table, page_width, width_of):
        lines = [wrapped(part.title), *_grid_lines(part), *map(wrapped, part.notes)]
        blocks.append("\n".join(lines))
    return "\n\n".join(blocks)


def _grid_lines(table: Table) -> list[str]:
    if not table.rows:
        return []
    grid = RichTable(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 1, 0, 0))
    for column in range(len(table.header)):
        heading = Text("\n".join(map(printable, heading_lines(table, column))))
        grid.add_column(heading, justify="right" if table.is_numeric(column) else "left")
    for row in table.shown_rows():
        grid.add_row(*(Text(printable(cell)) for cell in row))
    buffer = io.StringIO()
    Console(file=buffer, width=10 * _UNLIMITED_WIDTH, color_system=None).print(grid)
    in_ascii = buffer.getvalue().replace("\N{BOX DRAWINGS LIGHT HORIZONTAL}", "-")
    return [line.rstrip() for line in in_ascii.splitlines()]


def wrapped(note: str) -> str:
    if isinstance(note, OneLine):
        return printable(note)
    return textwrap.fill(
        printable(note),
        min(_terminal_width() or _WIDEST_NOTE, _WIDEST_NOTE),
        subsequent_indent="  ",
        break_long_words=False,
        break_on_hyphens=False,
    )


def _as_markdown(table: Table) -> str:
    def escaped(text: str) -> str:
        text = _MARKDOWN_SYNTAX.sub(r"\\\g<0>", printable(text))
        return text.replace("&", "&amp;").replace("<", "&lt;")

    def line(cells: Iterable[str]) -> str:
        return f"| {' | '.join(cells)} |"

    paragraphs = [f"**{escaped(table.title)}**"]
    if table.rows:
        columns = range(len(table.header))
        rule = line("---:" if table.is_numeric(column) else "---" for column in columns)
        body = [line(map(escaped, row)) for row in table.shown_rows()]
        paragraphs.append("\n".join([line(map(escaped, table.header)), rule, *body]))
    return "\n\n".join([*paragraphs, *map(escaped, table.notes)])


def _as_csv(tables: Sequence[Table]) -> str:
    """Each table is its header, its unrounded rows, and its title and notes as comments."""
    rows: list[Sequence[object]] = []
    for table in tables:
        if rows:
            rows.append([])
        if table.rows:
            rows.append(table.header)
            rows += [[_csv_cell(cell) for cell in row] for row in table.rows]
        rows += [[f"# {text}"] for text in (table.title, *table.notes)]
    width = max(map(len, rows))
    return csv_text([*row, *[""] * (width - len(row))] for row in rows).rstrip("\n")


def _csv_cell(cell: Cell) -> str | float:
    value = exact(cell)
    return "" if pd.isna(value) else value


def _as_json(tables: Sequence[Table]) -> str:
    """A list of tables. Rows are lists, since users' names may make two headings alike."""
    content = [
        {
            "title": table.title,
            "columns": table.header,
            "rows": [[_json_cell(cell) for cell in row] for row in table.rows],
            "notes": table.notes,
        }
        for table in tables
    ]
    return json.dumps(content, indent=2, allow_nan=False)


def _json_cell(cell: Cell) -> str | float | None:
    """A blank is null, and so is what JSON has no number for."""
    value = exact(cell)
    if isinstance(value, str):
        return value or None
    if not math.isfinite(value):
        return None
    return int(value) if isinstance(value, Integral) else float(value)


def _bare_csv(table: Table) -> str:
    """The header and the rows alone, unrounded. A K of none is a blank, as in runs.csv."""
    frame = table.frame()
    if "k" in frame:
        frame["k"] = frame["k"].mask(frame["k"] == "none")
    return frame_as_csv(frame).rstrip("\n")


def frame_as_csv(frame: pd.DataFrame) -> str:
    texts = [column for column in frame.columns if frame[column].dtype.kind not in "biuf"]
    escaped = frame.assign(
        **{column: frame[column].map(inert, na_action="ignore") for column in texts}
    )
    return str(escaped.to_csv(index=False, lineterminator="\n"))
