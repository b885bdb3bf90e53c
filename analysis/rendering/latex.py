"""A table as LaTeX that needs no package, and fits the page of a plain article."""

import re
import unicodedata

from analysis.rendering.fitting import heading_lines, in_parts
from analysis.rendering.table import Table
from trackbench.text import printable

_PAGE_WIDTH = 345.0
"""In points."""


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


def _breakable(text: str) -> str:
    """For running text, in which a very long name must not pass the margin."""
    pieces = re.findall(r"(?s).*?(?:\S{24}(?=\S)|$)", text)
    return r"\hfil\penalty0\hfilneg{}".join(map(_latex_text, filter(None, pieces)))


def _points(text: str) -> float:
    """No less than its width in Computer Modern at 8 points, with the padding of a cell."""

    def width(character: str) -> float:
        if _latex_text(character).startswith("(U+"):
            return 44
        widths = {" .,:;'!()[]|ijlft-": 3.4, "0123456789abcdeghknopqrsuvxyz/": 4.8, "MW": 8.8}
        return next((points for kind, points in widths.items() if character in kind), 7.2)

    return 8 + sum(map(width, text))


def as_latex(table: Table) -> str:
    """Long tables are cut, since a float cannot span pages."""
    blocks = []
    for part in in_parts(table, _PAGE_WIDTH, _points, 10):
        rows = [" & ".join(map(_latex_text, row)) + r" \\" for row in part.shown_rows()]
        # LaTeX numbers tables itself, so the paper's number moves to the end.
        caption = re.sub(r"^(Table \d)\. (.*)", r"\2 (as the paper's \1)", part.title)
        columns = "".join("r" if part.is_numeric(n) else "l" for n in range(len(part.header)))
        stacked = (heading_lines(part, column) for column in range(len(part.header)))
        header = " & ".join(
            r"\shortstack{\strut " + r"\\".join(map(_latex_text, words)) + "}" for words in stacked
        )
        for start in range(0, max(len(rows), 1), 40):
            grid = [rf"\begin{{tabular}}{{{columns}}}", r"\hline", header + r" \\", r"\hline"]
            grid += [*rows[start : start + 40], r"\hline", r"\end{tabular}"]
            notes = part.notes if start + 40 >= len(rows) else []
            lines = [r"\begin{table}[htbp]", rf"\caption{{{_breakable(caption)}}}"]
            lines += [
                r"\centering\footnotesize\setlength{\tabcolsep}{4pt}\smallskip",
                *(grid if rows else []),
            ]
            lines += [rf"\par\smallskip\raggedright {_breakable(note)}" for note in notes]
            blocks.append("\n".join([*lines, r"\end{table}"]))
    return "\n\n".join(blocks)
