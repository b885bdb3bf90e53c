"""A table as LaTeX that needs no package, and fits the page of a plain article."""

import re
import unicodedata
from collections.abc import Iterable

from analysis.rendering.fitting import heading_lines, in_parts
from analysis.rendering.table import Table
from trackbench.text import printable

_MOST_ROWS = 40
"""A longer table is cut, since a float cannot span pages."""
_PREAMBLE = r"\centering\footnotesize\setlength{\tabcolsep}{4pt}\smallskip"
_OPTIONAL_BREAK = r"\hfil\penalty0\hfilneg{}"

# Widths in points, of a page and of Computer Modern at 8 points, rounded up.
_PAGE_WIDTH = 345.0
_CELL_PADDING = 8.0
_CHARACTER_WIDTHS = {" .,:;'!()[]|ijlft-": 3.4, "0123456789abcdeghknopqrsuvxyz/": 4.8, "MW": 8.8}
_USUAL_WIDTH = 7.2
_WIDTH_OF_CODE_POINT = 44.0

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
    spelled = "".join(map(_latex_character, printable(text)))
    return re.sub("-(?=-)", "-{}", spelled)  # Two hyphens would become a dash.


def _latex_character(character: str) -> str:
    if character.isascii():
        return _LATEX.get(character, character)
    letter, *marks = list(unicodedata.normalize("NFD", character))
    if letter.isascii() and len(marks) == 1 and marks[0] in _LATEX_ACCENTS:
        return f"\\{_LATEX_ACCENTS[marks[0]]}{{{letter}}}"
    return f"(U+{ord(character):04X})"  # pdflatex would stop at the character itself.


def _running_text(text: str) -> str:
    """A very long name must not pass the margin, so it may break after every 24 characters."""
    pieces = re.findall(r"(?s).*?(?:\S{24}(?=\S)|$)", text)
    return _OPTIONAL_BREAK.join(_latex_text(piece) for piece in pieces if piece)


def _width_of_cell(text: str) -> float:
    return _CELL_PADDING + sum(map(_width_of_character, text))


def _width_of_character(character: str) -> float:
    if _latex_text(character).startswith("(U+"):
        return _WIDTH_OF_CODE_POINT
    for characters, width in _CHARACTER_WIDTHS.items():
        if character in characters:
            return width
    return _USUAL_WIDTH


def as_latex(table: Table) -> str:
    floats = []
    for part in in_parts(table, _PAGE_WIDTH, _width_of_cell):
        rows = list(part.shown_rows())
        for start in range(0, max(len(rows), 1), _MOST_ROWS):
            end = start + _MOST_ROWS
            notes = part.notes if end >= len(rows) else []
            floats.append(_float(part, rows[start:end], notes))
    return "\n\n".join(floats)


def _float(table: Table, rows: list[list[str]], notes: list[str]) -> str:
    # LaTeX numbers tables itself, so the paper's number moves to the end.
    caption = re.sub(r"^(Table \d)\. (.*)", r"\2 (as the paper's \1)", table.title)
    lines = [r"\begin{table}[htbp]", rf"\caption{{{_running_text(caption)}}}", _PREAMBLE]
    if rows:
        lines += _tabular(table, rows)
    lines += [rf"\par\smallskip\raggedright {_running_text(note)}" for note in notes]
    return "\n".join([*lines, r"\end{table}"])


def _tabular(table: Table, rows: list[list[str]]) -> list[str]:
    def line(cells: Iterable[str]) -> str:
        return " & ".join(cells) + r" \\"

    def heading(column: int) -> str:
        stacked = r"\\".join(map(_latex_text, heading_lines(table, column)))
        return rf"\shortstack{{\strut {stacked}}}"

    columns = range(len(table.header))
    alignments = "".join("r" if table.is_numeric(column) else "l" for column in columns)
    return [
        rf"\begin{{tabular}}{{{alignments}}}",
        r"\hline",
        line(map(heading, columns)),
        r"\hline",
        *(line(map(_latex_text, row)) for row in rows),
        r"\hline",
        r"\end{tabular}",
    ]
