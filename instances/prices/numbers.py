"""Numbers in any usual spelling. The decimal mark is settled for the whole file, or refused."""

import math
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from contextlib import suppress
from decimal import Decimal
from itertools import pairwise

from instances.prices.grid import Cell, label

_BLANKS = {"", "-", "--", "\u2013", "\u2014", ".", "na", "n/a", "n.a.", "nan", "null", "none", "nd"}
_BLANKS |= {"n/d", "#n/a", "#n/d", "#nv", "#n/a n/a", "#na", "<na>"}
_ORNAMENT = re.compile(r"[\s'\u2019]|R\$|US\$|[$\u20ac\u00a3\u00a5]|BRL|USD|EUR")
_SHAPE = re.compile(r"[-+(]?[\d.,]*\d[.,]?([eE][-+]?\d+)?%?\)?")
_GROUPED = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
_RATIO = re.compile(r"(\d+\.?\d*) ?(?::|/|-?for-?) ?([1-9]\d*\.?\d*)")
_ENOUGH_VOTES = 1000
_SPELLINGS = {
    mark: re.compile(
        rf"[-+]?(\d*|[1-9]\d{{0,2}}(\{group}\d{{2,3}})*\{group}\d{{3}})(\{mark}\d*)?([eE][-+]?\d+)?"
    )
    for mark, group in (".,", ",.")
}


def is_blank(cell: Cell) -> bool:
    return isinstance(cell, str) and (
        cell.lower() in _BLANKS or cell.startswith(("#N/A ", "$$ER:"))
    )


def looks_like_number(cell: Cell) -> bool:
    return isinstance(cell, float) or _SHAPE.fullmatch(_bare(cell)) is not None


def _bare(text: str) -> str:
    return _ORNAMENT.sub("", text).replace("\u2212", "-")


def looks_like_ratio(cell: Cell) -> bool:
    """A split may be written as 2:1, 2/1 or 2-for-1."""
    return _RATIO.fullmatch(str(cell)) is not None


def whole_numbers(cells: Sequence[Cell]) -> list[int]:
    """Return nothing, unless every cell is one."""
    texts = [label(cell) for cell in cells]
    are_whole = all(re.fullmatch(r"[0-9]{1,18}", text) for text in texts)
    return [int(text) for text in texts] if are_whole else []


def steps_of(numbers: Sequence[int]) -> list[int]:
    return [abs(later - earlier) for earlier, later in pairwise(numbers)]


def is_monotonic(numbers: list[int]) -> bool:
    return numbers in (sorted(numbers), sorted(numbers, reverse=True))


def is_counter(cells: Sequence[Cell]) -> bool:
    numbers = whole_numbers(cells)
    return len(cells) > 2 and set(steps_of(numbers)) == {1} and is_monotonic(numbers)


def decimal_mark(cells: Iterable[Cell]) -> str | None:
    """The mark that most cells vouch for. None if all could be either, as `1.234` could."""
    votes: Counter[str] = Counter()
    doubtful_mark = ""
    has_ungrouped_thousands = False
    for cell in cells:
        if isinstance(cell, float) or not looks_like_number(cell := cell.rstrip("KMB")):
            continue
        digits = _bare(cell).strip("+-()%")
        marks = re.findall("[.,]", digits)
        if not marks:
            has_ungrouped_thousands |= len(digits) > 3
        elif _GROUPED.fullmatch(digits):
            doubtful_mark = marks[0]
        elif marks.count(marks[-1]) > 1:  # A mark that repeats sets off thousands.
            votes["," if marks[-1] == "." else "."] += 1
        else:
            votes[marks[-1]] += 1
        if votes.total() >= _ENOUGH_VOTES:
            break
    if votes:
        return votes.most_common(1)[0][0]
    return doubtful_mark if doubtful_mark and has_ungrouped_thousands else None


def could_be_thousands(cell: Cell) -> bool:
    return isinstance(cell, str) and _GROUPED.fullmatch(_bare(cell)) is not None


def number_or_nan(cell: Cell, mark: str) -> float:
    """Read a cell of a column that is only looked at, and so is never refused."""
    if mark == "." or isinstance(cell, float):
        with suppress(ValueError):  # Most cells need nothing slower.
            return float(cell)
    if ratio := _RATIO.fullmatch(str(cell)):
        return float(ratio[1]) / float(ratio[2])
    try:
        return read_number(cell, mark)
    except ValueError:
        return math.nan


def read_number(cell: Cell, mark: str, percent: bool = False) -> float:
    """NaN for a blank. Raises ValueError for anything but a finite number."""
    if is_blank(cell):
        return math.nan
    if isinstance(cell, str):
        text = re.sub(r"^\((.*)\)$", r"-\1", _bare(cell))
        percent |= text.endswith("%")
        text = text.removesuffix("%")
        if not _SPELLINGS[mark].fullmatch(text):
            raise ValueError(cell)
        thousands_mark = "," if mark == "." else "."
        cell = float(text.replace(thousands_mark, "").replace(mark, "."))
    if percent:  # By way of the digits, so that 1.1% is exactly what 0.011 would have been.
        cell = float(Decimal(repr(cell)).scaleb(-2))
    if not math.isfinite(cell):
        raise ValueError(cell)
    return cell
