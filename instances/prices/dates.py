"""A column of dates. The order of day and month is settled for the whole column, or refused."""

import re
from collections.abc import Mapping
from datetime import date
from itertools import pairwise
from typing import Literal

from instances.prices.grid import Cell
from instances.prices.numbers import steps_of
from instances.prices.words import MONTHS, plain
from trackbench.errors import InputError

_TIME = re.compile(r"[T\s,_]+\d{1,2}(:\d\d|h\d\d).*|(?<=\d{8})T\d{4}.*|(Z|[+-]\d\d:\d\d)$")
_NUMERIC = re.compile(r"(\d{1,4})\s?([-/. ])\s?(\d{1,2})\s?\2\s?(\d{1,4})\.?")
_COMPACT = re.compile(r"((?:19|20)\d\d)(0[1-9]|1[0-2])([0-3]\d)(?:\.0)?")
_YEAR_AND_MONTH = re.compile(r"((?:19|20)\d\d)[-/Mm年] ?(\d\d?)月?|(\d\d?)[-/]((?:19|20)\d\d)")
_EAST_ASIAN = re.compile(r"(\d{4}) ?[年년] ?(\d\d?) ?[月월] ?(\d\d?) ?[日일]")
_WEEKDAY = re.compile(r"^[^\W\d][\w.-]*,?\s+(?=\d{1,4}[-/.]\d{1,2}[-/.])")
_FOUR_DIGITS = re.compile(r"\d{4}")
_EXCEL_EPOCH = date(1899, 12, 30).toordinal()
_UNIX_EPOCH = date(1970, 1, 1).toordinal()
_SECONDS_A_DAY = 86_400
_ORDERS = ("dmy", "mdy", "ymd")
_LONGEST_DATE = 60
_FIRST_YEAR_OF_1900S = 69
"""As in POSIX. `_in_centuries` then mends a column that crosses this line."""

Readings = dict[str, int]
"""The date's ordinal under each order of fields that gives a real date."""
Days = dict[Cell, int]
"""By cell: a day's ordinal, or a period's number."""

Calendar = Literal["days", "months", "periods", "rows"]
"""A month stands for its last day. Periods are a file's own numbers, and rows ours."""
DATED = ("days", "months")


def looks_like_date(cell: Cell) -> bool:
    return bool(_readings(str(cell)) or _month(str(cell)))


def serial_date(serial: int) -> str:
    return date.fromordinal(_EXCEL_EPOCH + serial).isoformat()


def month_end(year: int, month: int) -> int:
    return date(year + month // 12, month % 12 + 1, 1).toordinal() - 1


def read_dates(cells: Mapping[Cell, int], path: str, order: str | None) -> tuple[Days, Calendar]:
    """`cells` gives each cell's first row, for messages."""
    readings = {cell: _readings(str(cell)) for cell in cells}
    if not any(readings.values()):
        is_monthly = any(_month(str(cell)) for cell in cells)
        return (_months(cells, path), "months") if is_monthly else _counted_days(cells, path)
    by_order = {
        name: _in_centuries({cell: reading[name] for cell, reading in readings.items()})
        for name in _possible_orders(readings, cells, path, order)
    }
    _drop_year_taken_for_day(by_order)
    days, *others = by_order.values()
    for cell in cells:
        if any(other[cell] != days[cell] for other in others):
            raise InputError(
                f"{path}, row {cells[cell]}: {cell!r} can be read as {' or '.join(by_order)}, and "
                "no other date settles it. Choose with --date-order."
            )
    return days, "days"


def _possible_orders(
    readings: Mapping[Cell, Readings], rows: Mapping[Cell, int], path: str, order: str | None
) -> list[str]:
    """Those in which every cell is a real date."""
    possible = [order] if order else list(_ORDERS)
    settled_by = f"--date-order {order}"
    for cell, reading in readings.items():
        if not reading:
            raise InputError(f"{path}, row {rows[cell]}: {cell!r} is not a date.")
        left = [name for name in possible if name in reading]
        if not left:
            raise InputError(
                f"{path}, row {rows[cell]}: {cell!r} is not a date in the order "
                f"{' or '.join(possible)}, which {settled_by} calls for."
            )
        if left != possible:
            possible = left
            settled_by = f"row {rows[cell]}"
    return possible


def _in_centuries(days: Days) -> Days:
    """Two-digit years make one stretch, which ends by next year at the latest."""
    if any(_FOUR_DIGITS.search(_TIME.sub("", str(cell))) for cell in days):
        return days
    dates = {cell: date.fromordinal(day) for cell, day in days.items()}
    years = sorted({day.year % 100 for day in dates.values()})
    # Round the century, the stretch ends where the longest run of unused years begins.
    unused_after = {year: (later - year - 1) % 100 for year, later in pairwise([*years, years[0]])}
    last_year = 2000 + max(years, key=lambda year: unused_after[year])
    if last_year > date.today().year + 1:
        last_year -= 100

    def moved(day: date) -> int:
        year = last_year - (last_year - day.year) % 100
        # By way of the first of the month, since that year may lack a 29 February.
        return date(year, day.month, 1).toordinal() + day.day - 1

    return {cell: moved(day) for cell, day in dates.items()}


def _month_named(word: str) -> int | None:
    return MONTHS.get(word[:4]) or MONTHS.get(word[:3])


def _month(text: str) -> int | None:
    """The last day of a month that is written without a day."""
    if numeric := _YEAR_AND_MONTH.fullmatch(text):
        year, month = numeric.group(1, 2) if numeric[1] else numeric.group(4, 3)
    elif spelled := re.fullmatch(r"([a-z]{3,9}) (?:de )?(\d\d|\d{4})", plain(text[:30])):
        year = spelled[2]
        month = str(_month_named(spelled[1]) or 0)
    else:
        return None
    first = _ordinal(year, month, "1")
    return month_end(date.fromordinal(first).year, int(month)) if first else None


def _months(cells: Mapping[Cell, int], path: str) -> Days:
    months = {}
    for cell, row in cells.items():
        last_day = _month(str(cell))
        if last_day is None:
            raise InputError(f"{path}, row {row}: {cell!r} is not a month, as the others are.")
        months[cell] = last_day
    months = _in_centuries(months)
    # Read as months, Mar-15 and Mar-16 are a year apart.
    steps = sorted(steps_of(list(months.values())))
    are_years_apart = bool(steps) and steps[len(steps) // 2] > 100
    first = next(iter(cells))
    if are_years_apart and not _FOUR_DIGITS.search(str(first)):
        raise InputError(
            f"{path}, row {cells[first]}: {first!r} seems to be a day without a year. Save the "
            "dates with their years."
        )
    return months


def _drop_year_taken_for_day(by_order: dict[str, Days]) -> None:
    """Two-digit years pass for days, but that reading scatters a few years over thirty."""
    if "ymd" not in by_order or len(by_order) == 1 or len(by_order["ymd"]) <= 12:
        return
    spans = {name: max(days.values()) - min(days.values()) for name, days in by_order.items()}
    year_first = spans.pop("ymd")
    if year_first > 2 * max(spans.values()):
        del by_order["ymd"]
    for name, span in spans.items():
        if span > 2 * year_first:
            del by_order[name]


def _readings(text: str) -> Readings:
    if len(text) > _LONGEST_DATE:
        return {}
    text = _WEEKDAY.sub("", _TIME.sub("", text.lstrip("'")))
    if compact := _COMPACT.fullmatch(text) or _EAST_ASIAN.match(text):
        return _in_any_order(*compact.groups())
    if numeric := _NUMERIC.fullmatch(text):
        first, _, second, third = numeric.groups()
        if len(first) == 4:
            return _in_any_order(first, second, third)
        found = {
            "dmy": _ordinal(year=third, month=second, day=first),
            "mdy": _ordinal(year=third, month=first, day=second),
            "ymd": _ordinal(year=first, month=second, day=third),
        }
        return {order: day for order, day in found.items() if day}
    return _spelled_out(text) if re.search(r"[^\W\d]{3}", text) else {}


def _spelled_out(text: str) -> Readings:
    words = re.findall(r"[a-z]{3,}", plain(text))
    months = [month for word in words if (month := _month_named(word))]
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
    century = 0
    if len(year) == 2:
        century = 2000 if int(year) < _FIRST_YEAR_OF_1900S else 1900
    try:
        return date(century + int(year), int(month), int(day)).toordinal()
    except ValueError:
        return None


def _counted_days(cells: Mapping[Cell, int], path: str) -> tuple[Days, Calendar]:
    """Unix times, spreadsheet serial numbers, or plain period numbers, told apart by their size."""
    for cell, row in cells.items():
        if not re.fullmatch(r"\d{1,13}([.,]\d+)?", str(cell)):
            raise InputError(f"{path}, row {row}: {cell!r} is not a date.")
    counts = {cell: int(re.split(r"[.,]", str(cell))[0]) for cell in cells}
    least = min(counts.values())
    most = max(counts.values())
    if least > 10**8:
        are_milliseconds = most > 10**11
        unit = 1000 * _SECONDS_A_DAY if are_milliseconds else _SECONDS_A_DAY
        return {cell: _UNIX_EPOCH + count // unit for cell, count in counts.items()}, "days"
    if least > 10_000 and most < 80_000:  # The years 1927 to 2119.
        return {cell: _EXCEL_EPOCH + count for cell, count in counts.items()}, "days"
    if most >= 10**6:
        cell = max(counts, key=lambda cell: counts[cell])
        raise InputError(f"{path}, row {cells[cell]}: {cell!r} is not a date.")
    return counts, "periods"
