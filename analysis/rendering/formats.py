"""Tables as text, Markdown, CSV and LaTeX. In each, users' words stay words."""

import io
import re
import textwrap
import unicodedata
from collections.abc import Iterable, Sequence

import pandas as pd
from rich import box
from rich.console import Console
from rich.table import Table as RichTable
from rich.text import Text

from analysis.rendering.table import Table, exact
from trackbench.text import csv_text, inert, printable


def render(tables: Sequence[Table], style: str) -> str:
    if style == "csv":
        return _csv(tables)
    one = {"text": _text, "markdown": _markdown, "latex": _latex}[style]
    return "\n\n".join(one(table) for table in tables)


def _text(table: Table) -> str:
    blocks = []
    for part in table.in_parts(10):
        console = Console(file=(buffer := io.StringIO()), width=10_000, color_system=None)
        grid = RichTable(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 1, 0, 0))
        for column, heading in enumerate(part.header):
            widest = max((len(str(row[column])) for row in part.rows), default=0)
            lines = textwrap.wrap(printable(heading), max(widest, 10), break_long_words=False)
            grid.add_column(
                Text("\n".join(lines)), justify="right" if part.is_numeric(column) else "left"
            )
        for row in part.shown_rows():
            grid.add_row(*(Text(printable(cell)) for cell in row))
        if part.rows:
            console.print(grid)
        lines = [line.rstrip().replace("\u2500", "-") for line in buffer.getvalue().splitlines()]
        notes = [wrapped(note) for note in part.notes]
        blocks.append("\n".join([printable(part.title), *lines, *notes]))
    return "\n\n".join(blocks)


def wrapped(note: str) -> str:
    return textwrap.fill(
        printable(note), 100, subsequent_indent="  ", break_long_words=False, break_on_hyphens=False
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


_LATEX = {character: "\\" + character for character in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r"\texttt{\char34}",
    "`": r"\texttt{\char18}",
    # After the \\ that ends a row, these two would be read as its arguments.
    "[": "{[}",
    "*": "{*}",
}
_LATEX_ACCENTS = dict(zip("\u0300\u0301\u0302\u0303\u0308\u0327", "`'^~\"c", strict=True))


def _latex_text(text: str) -> str:
    def spelled(character: str) -> str:
        letter, *marks = list(unicodedata.normalize("NFD", character))
        if character.isascii():
            return _LATEX.get(character, character)
        if letter.isascii() and len(marks) == 1 and marks[0] in _LATEX_ACCENTS:
            return f"\\{_LATEX_ACCENTS[marks[0]]}{{{letter}}}"
        return f"(U+{ord(character):04X})"  # pdflatex would stop at it.

    return re.sub("-(?=-)", "-{}", "".join(map(spelled, printable(text))))


def _latex(table: Table) -> str:
    """Needs no package. Long tables are cut, since a float cannot span pages."""
    blocks = []
    for part in table.in_parts(6):
        rows = [" & ".join(map(_latex_text, row)) + r" \\" for row in part.shown_rows()]
        # LaTeX numbers tables itself, so the paper's number moves to the end.
        caption = re.sub(r"^(Table \d)\. (.*)", r"\2 (as the paper's \1)", part.title)
        columns = "".join("r" if part.is_numeric(n) else "l" for n in range(len(part.header)))
        stacked = (textwrap.wrap(heading, 10, break_long_words=False) for heading in part.header)
        header = " & ".join(
            r"\shortstack{\strut " + r"\\".join(map(_latex_text, words)) + "}" for words in stacked
        )
        for start in range(0, max(len(rows), 1), 40):
            grid = [rf"\begin{{tabular}}{{{columns}}}", r"\hline", header + r" \\", r"\hline"]
            grid += [*rows[start : start + 40], r"\hline", r"\end{tabular}"]
            notes = part.notes if start + 40 >= len(rows) else []
            lines = [r"\begin{table}[htbp]", rf"\caption{{{_latex_text(caption)}}}"]
            lines += [
                r"\centering\footnotesize\setlength{\tabcolsep}{4pt}\smallskip",
                *(grid if rows else []),
            ]
            lines += [rf"\par\smallskip\raggedright {_latex_text(note)}" for note in notes]
            blocks.append("\n".join([*lines, r"\end{table}"]))
    return "\n\n".join(blocks)
