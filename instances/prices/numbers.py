"""Numbers in any usual spelling. The decimal mark is settled for the whole file, or refused."""

import math
import re
from collections import Counter
from collections.abc import Iterable
from contextlib import suppress
from decimal import Decimal

_BLANKS = {"", "-", "--", "\u2013", "\u2014", ".", "na", "n/a", "n.a.", "nan", "null", "none", "nd"}
_BLANKS |= {"n/d", "#n/a", "#n/d", "#nv", "#n/a n/a", "#na", "<na>"}
_ORNAMENT = re.compile(r"[\s'\u2019]|R\$|US\$|[$\u20ac\u00a3\u00a5]|BRL|USD|EUR")
_SHAPE = re.compile(r"[-+(]?[\d.,]*\d[.,]?([eE][-+]?\d+)?%?\)?")
_GROUPED = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
_SPELLINGS = {
    mark: re.compile(
        rf"[-+]?(\d*|[1-9]\d{{0,2}}(\{group}\d{{2,3}})*\{group}\d{{3}})(\{mark}\d*)?([eE][-+]?\d+)?"
    )
    for mark, group in (".,", ",.")
}


def is_blank(cell: str | float) -> bool:
    return isinstance(cell, str) and (
        cell.lower() in _BLANKS or cell.startswith(("#N/A ", "$$ER:"))
    )


def looks_like_number(cell: str | float) -> bool:
    return isinstance(cell, float) or _SHAPE.fullmatch(_bare(cell)) is not None


def _bare(text: str) -> str:
    return _ORNAMENT.sub("", text).replace("\u2212", "-")


def decimal_mark(cells: Iterable[str | float]) -> str | None:
    """The mark that most cells vouch for. None if all could be either, as `1.234` could."""
    votes: Counter[str] = Counter()
    doubtful, ungrouped = "", False
    for cell in cells:
        if isinstance(cell, float) or not looks_like_number(cell := cell.rstrip("KMB")):
            continue
        digits = _bare(cell).strip("+-()%")
        marks = re.findall("[.,]", digits)
        if not marks:
            ungrouped |= len(digits) > 3
        elif _GROUPED.fullmatch(digits):
            doubtful = marks[0]
        elif marks.count(marks[-1]) > 1:
            votes["," if marks[-1] == "." else "."] += 1
        else:
            votes[marks[-1]] += 1
        if votes.total() >= 1000:
            break
    if votes:
        return votes.most_common(1)[0][0]
    return doubtful if doubtful and ungrouped else None


def could_be_thousands(cell: str | float) -> bool:
    return isinstance(cell, str) and _GROUPED.fullmatch(_bare(cell)) is not None


def number_or_nan(cell: str | float, mark: str) -> float:
    """For a column that is only looked at."""
    try:
        return float(cell) if mark == "." or isinstance(cell, float) else read_number(cell, mark)
    except ValueError:
        with suppress(ValueError):
            return read_number(cell, mark)
        return math.nan


def read_number(cell: str | float, mark: str, percent: bool = False) -> float:
    """NaN for a blank. Raises ValueError for anything but a finite number."""
    if is_blank(cell):
        return math.nan
    if isinstance(cell, str):
        text = re.sub(r"^\((.*)\)$", r"-\1", _bare(cell))
        percent |= text.endswith("%")
        if not _SPELLINGS[mark].fullmatch(text := text.removesuffix("%")):
            raise ValueError(cell)
        text = text.replace("," if mark == "." else ".", "").replace(mark, ".")
        cell = float(text)
    if percent:  # By way of the digits, so that 1.1% is exactly what 0.011 would have been.
        cell = float(Decimal(repr(cell)).scaleb(-2))
    if not math.isfinite(cell):
        raise ValueError(cell)
    return cell
