"""A column of dates. The order of day and month is settled for the whole column, or refused."""

import re
from collections.abc import Mapping
from datetime import date
from itertools import pairwise
from typing import Literal

from instances.prices.words import MONTHS, plain
from trackbench.errors import InputError

_TIME = re.compile(r"[T\s,_]+\d{1,2}(:\d\d|h\d\d).*|(?<=\d{8})T\d{4}.*|(Z|[+-]\d\d:\d\d)$")
_NUMERIC = re.compile(r"(\d{1,4})\s?([-/. ])\s?(\d{1,2})\s?\2\s?(\d{1,4})\.?")
_COMPACT = re.compile(r"((?:19|20)\d\d)(0[1-9]|1[0-2])([0-3]\d)(?:\.0)?")
_YEAR_AND_MONTH = re.compile(r"((?:19|20)\d\d)[-/Mm年] ?(\d\d?)月?|(\d\d?)[-/]((?:19|20)\d\d)")
_EAST_ASIAN = re.compile(r"(\d{4}) ?[年년] ?(\d\d?) ?[月월] ?(\d\d?) ?[日일]")
_WEEKDAY = re.compile(r"^[^\W\d][\w.-]*,?\s+(?=\d{1,4}[-/.]\d{1,2}[-/.])")
_EXCEL_EPOCH, _UNIX_EPOCH = date(1899, 12, 30).toordinal(), date(1970, 1, 1).toordinal()
_ORDERS = ("dmy", "mdy", "ymd")

Readings = dict[str, int]
"""The date's ordinal under each order of fields that gives a real date."""


Calendar = Literal["days", "months", "periods", "rows"]
"""A month stands for its last day. Periods are a file's own numbers, and rows ours."""
DATED = ("days", "months")


def looks_like_date(cell: str | float) -> bool:
    return bool(_readings(str(cell)) or _month(str(cell)))


def serial_date(serial: int) -> str:
    return date.fromordinal(_EXCEL_EPOCH + serial).isoformat()


def month_end(year: int, month: int) -> int:
    return date(year + month // 12, month % 12 + 1, 1).toordinal() - 1


def read_dates(
    cells: Mapping[str | float, int], path: str, order: str | None
) -> tuple[dict[str | float, int], Calendar]:
    """Map each cell, given with its first row, to a day's ordinal or a period's number."""
    readings = {cell: _readings(str(cell)) for cell in cells}
    if not any(readings.values()):
        is_monthly = any(_month(str(cell)) for cell in cells)
        return (_months(cells, path), "months") if is_monthly else _counted_days(cells, path)
    possible = [order] if order else list(_ORDERS)
    settled_by = f"--date-order {order}"
    for cell, reading in readings.items():
        if not reading:
            raise InputError(f"{path}, row {cells[cell]}: {cell!r} is not a date.")
        left = [name for name in possible if name in reading]
        if not left:
            raise InputError(
                f"{path}, row {cells[cell]}: {cell!r} is not a date in the order "
                f"{' or '.join(possible)}, which {settled_by} calls for."
            )
        if left != possible:
            possible, settled_by = left, f"row {cells[cell]}"
    days = {name: _in_centuries({c: r[name] for c, r in readings.items()}) for name in possible}
    _drop_year_taken_for_day(days)
    first, *others = days.values()
    for cell in cells:
        if any(other[cell] != first[cell] for other in others):
            raise InputError(
                f"{path}, row {cells[cell]}: {cell!r} can be read as {' or '.join(days)}, and no "
                "other date settles it. Choose with --date-order."
            )
    return first, "days"


def _in_centuries(days: dict[str | float, int]) -> dict[str | float, int]:
    """Two-digit years make one stretch, which ends by next year at the latest."""
    if any(re.search(r"\d{4}", _TIME.sub("", str(cell))) for cell in days):
        return days
    dates = {cell: date.fromordinal(day) for cell, day in days.items()}
    years = sorted({day.year % 100 for day in dates.values()})
    last = max(
        zip(years, years[1:] + years[:1], strict=True), key=lambda y: (y[1] - y[0] - 1) % 100
    )[0]
    end = 2000 + last if 2000 + last <= date.today().year + 1 else 1900 + last
    return {
        cell: (day.replace(day=1, year=end - (end - day.year) % 100).toordinal() + day.day - 1)
        for cell, day in dates.items()
    }


def _month(text: str) -> int | None:
    """The last day of a month that is written without a day."""
    if numeric := _YEAR_AND_MONTH.fullmatch(text):
        year, month = (numeric[1], numeric[2]) if numeric[1] else (numeric[4], numeric[3])
    elif spelled := re.fullmatch(r"([a-z]{3,9}) (?:de )?(\d\d|\d{4})", plain(text[:30])):
        year, month = spelled[2], MONTHS.get(spelled[1][:4]) or MONTHS.get(spelled[1][:3], 0)
    else:
        return None
    first = _ordinal(year, str(month), "1")
    return first and month_end(date.fromordinal(first).year, int(month))


def _months(cells: Mapping[str | float, int], path: str) -> dict[str | float, int]:
    months = {cell: _month(str(cell)) or 0 for cell in cells}
    for cell in (cell for cell in cells if not months[cell]):
        raise InputError(f"{path}, row {cells[cell]}: {cell!r} is not a month, as the others are.")
    months = _in_centuries(months)
    steps = sorted(abs(later - earlier) for earlier, later in pairwise(months.values()))
    first = next(iter(cells))
    if steps and steps[len(steps) // 2] > 100 and not re.search(r"\d{4}", str(first)):
        raise InputError(
            f"{path}, row {cells[first]}: {first!r} seems to be a day without a year. Save the "
            "dates with their years."
        )
    return months


def _drop_year_taken_for_day(days: dict[str, dict[str | float, int]]) -> None:
    """Two-digit years pass for days, but that reading scatters a few years over thirty."""
    if "ymd" in days and len(days) > 1 and len(days["ymd"]) > 12:
        span = {name: max(found.values()) - min(found.values()) for name, found in days.items()}
        for name in span:
            rivals = [span[other] for other in span if (other == "ymd") != (name == "ymd")]
            if span[name] > 2 * max(rivals):
                del days[name]


def _readings(text: str) -> Readings:
    if len(text) > 60:
        return {}
    text = _WEEKDAY.sub("", _TIME.sub("", text.lstrip("'")))
    if compact := _COMPACT.fullmatch(text) or _EAST_ASIAN.match(text):
        return _in_any_order(*compact.groups())
    if numeric := _NUMERIC.fullmatch(text):
        first, _, second, third = numeric.groups()
        if len(first) == 4:
            return _in_any_order(first, second, third)
        fields = [(third, second, first), (third, first, second), (first, second, third)]
        found = zip(_ORDERS, (_ordinal(*field) for field in fields), strict=True)
        return {order: day for order, day in found if day}
    return _spelled_out(text) if re.search(r"[^\W\d]{3}", text) else {}


def _spelled_out(text: str) -> Readings:
    words = re.findall(r"[a-z]{3,}", plain(text))
    months = [month for word in words if (month := MONTHS.get(word[:4]) or MONTHS.get(word[:3]))]
    numbers = re.findall(r"\d+", text)
    if not months or len(numbers) != 2 or len(words) > 4:
        return {}
    day, year = reversed(numbers) if len(numbers[0]) == 4 else numbers
    return _in_any_order(year, str(months[-1]), day)


def _in_any_order(year: str, month: str, day: str) -> Readings:
    ordinal = _ordinal(year, month, day)
    return dict.fromkeys(_ORDERS, ordinal) if ordinal else {}


def _ordinal(year: str, month: str, day: str) -> int | None:
    if len(year) not in (2, 4) or len(day) > 2:
        return None
    century = 0 if len(year) == 4 else 2000 if int(year) < 69 else 1900
    try:
        return date(century + int(year), int(month), int(day)).toordinal()
    except ValueError:
        return None


def _counted_days(
    cells: Mapping[str | float, int], path: str
) -> tuple[dict[str | float, int], Calendar]:
    """Unix times, spreadsheet serial numbers, or plain period numbers."""
    for cell, row in cells.items():
        if not re.fullmatch(r"\d{1,13}([.,]\d+)?", str(cell)):
            raise InputError(f"{path}, row {row}: {cell!r} is not a date.")
    counts = {cell: int(re.split(r"[.,]", str(cell))[0]) for cell in cells}
    least, most = min(counts.values()), max(counts.values())
    if least > 10**8:
        unit = 86_400_000 if most > 10**11 else 86_400
        return {cell: _UNIX_EPOCH + count // unit for cell, count in counts.items()}, "days"
    if least > 10_000 and most < 80_000:
        return {cell: _EXCEL_EPOCH + count for cell, count in counts.items()}, "days"
    if most >= 10**6:
        cell = max(counts, key=lambda cell: counts[cell])
        raise InputError(f"{path}, row {cells[cell]}: {cell!r} is not a date.")
    return counts, "periods"
