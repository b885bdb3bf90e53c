"""Tables as text, Markdown, CSV and LaTeX. In each, users' words stay words."""

import io
import re
import shutil
import textwrap
from collections.abc import Iterable, Sequence

import pandas as pd
from rich import box
from rich.cells import cell_len
from rich.console import Console
from rich.table import Table as RichTable
from rich.text import Text

from analysis.rendering.fitting import heading_lines, in_parts
from analysis.rendering.latex import as_latex
from analysis.rendering.table import Table, exact
from trackbench.text import csv_text, inert, printable


def render(tables: Sequence[Table], style: str) -> str:
    if style == "csv":
        return _csv(tables)
    one = {"text": _text, "markdown": _markdown, "latex": as_latex}[style]
    return "\n\n".join(one(table) for table in tables)


def _terminal_width() -> int | None:
    """None where the output goes to a file or a pipe, unless COLUMNS is set."""
    return shutil.get_terminal_size((0, 0)).columns or None


def _text(table: Table) -> str:
    blocks, room = [], (_terminal_width() or 10_000) + 2
    for part in in_parts(table, room, lambda text: cell_len(printable(text)) + 2, 10):
        console = Console(file=(buffer := io.StringIO()), width=100_000, color_system=None)
        grid = RichTable(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 1, 0, 0))
        for column in range(len(part.header)):
            heading = Text("\n".join(map(printable, heading_lines(part, column))))
            grid.add_column(heading, justify="right" if part.is_numeric(column) else "left")
        for row in part.shown_rows():
            grid.add_row(*(Text(printable(cell)) for cell in row))
        if part.rows:
            console.print(grid)
        lines = [line.rstrip().replace("\u2500", "-") for line in buffer.getvalue().splitlines()]
        blocks.append("\n".join([wrapped(part.title), *lines, *map(wrapped, part.notes)]))
    return "\n\n".join(blocks)


def wrapped(note: str) -> str:
    width = min(_terminal_width() or 100, 100)
    return textwrap.fill(
        printable(note),
        width,
        subsequent_indent="  ",
        break_long_words=False,
        break_on_hyphens=False,
    )


def _markdown(table: Table) -> str:
    def escaped(text: str) -> str:
        text = re.sub(
            r"[\\`*\[\]|~$]|(?<![^\W_])_|_(?![^\W_])|^[#+>-](?!\d)", r"\\\g<0>", printable(text)
        )
        return text.replace("&", "&amp;").replace("<", "&lt;")

    def line(cells: Iterable[str]) -> str:
        return f"| {' | '.join(cells)} |"

    rule = line(
        "---:" if table.is_numeric(column) else "---" for column in range(len(table.header))
    )
    rows = [line(map(escaped, row)) for row in [table.header, *table.shown_rows()]]
    grid = ["\n".join([rows[0], rule, *rows[1:]])] if table.rows else []
    return "\n\n".join([f"**{escaped(table.title)}**", *grid, *map(escaped, table.notes)])


def _csv(tables: Sequence[Table]) -> str:
    """Unrounded. Each table is its header, its rows, its title and notes, and a blank row."""
    rows: list[Sequence[object]] = []
    for table in tables:
        if table.rows:
            rows += [table.header, *([exact(cell) for cell in row] for row in table.rows)]
        rows += [*([f"# {text}"] for text in (table.title, *table.notes)), []]
    width = max(map(len, rows))
    padded = [[*row, *[""] * (width - len(row))] for row in rows[:-1]]
    return csv_text(["" if cell != cell else cell for cell in row] for row in padded).rstrip("\n")


def frame_as_csv(frame: pd.DataFrame) -> str:
    texts = [column for column in frame if frame[column].dtype.kind not in "biuf"]
    escaped = frame.assign(
        **{column: frame[column].map(inert, na_action="ignore") for column in texts}
    )
    return str(escaped.to_csv(index=False, lineterminator="\n"))
