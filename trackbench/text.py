"""Putting words out: users' text stays text, and counts agree with their nouns."""

import csv
import io
from collections.abc import Iterable, Sequence

_FORMULA_STARTS = tuple("=+-@\t\r'")


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(names: Iterable[object], most: int = 8) -> str:
    words = list(map(str, names))
    rest = f" and {len(words) - most:,} more" if len(words) > most else ""
    return ", ".join(words[:most]) + rest


def shortened(name: str, most: int) -> str:
    """The name with its middle left out, if it has more than `most` characters."""
    if len(name) <= most:
        return name
    head = most // 2 - 1
    tail = most - head - len("...")
    return f"{name[:head]}...{name[-tail:]}"


def duration(seconds: float) -> str:
    for unit, length in (("days", 86_400), ("h", 3_600), ("min", 60)):
        if seconds >= 2 * length:
            return f"{seconds / length:.1f} {unit}"
    return f"{max(seconds, 1):.0f} s"


def k_in_words(k: int | None) -> str:
    return f"K={k or 'none'}"


def printable(text: str) -> str:
    return "".join(character if character.isprintable() else "?" for character in text)


def inert(cell: object) -> object:
    """A cell that no spreadsheet takes for a formula."""
    return f"'{cell}" if isinstance(cell, str) and cell.startswith(_FORMULA_STARTS) else cell


def csv_text(rows: Iterable[Sequence[object]]) -> str:
    buffer = io.StringIO()
    csv.writer(buffer, lineterminator="\n").writerows(map(inert, row) for row in rows)
    return buffer.getvalue()


def as_flag(keyword: str) -> str:
    return "--" + keyword.replace("_", "-")
