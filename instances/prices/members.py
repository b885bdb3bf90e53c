"""`--members`: the days on which each stock was in the index.

A table with two columns of dates holds spells. One with a single column holds additions and
removals, if its headings or cells say so, and otherwise snapshots.
"""

import math
import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from instances.prices import account
from instances.prices.dates import looks_like_date, read_dates
from instances.prices.grid import Cell, Grid, Row, label
from instances.prices.numbers import is_blank
from instances.prices.sources import read_sources
from instances.prices.universe import SeriesNames
from instances.prices.words import PERMANENT_HEADINGS, TICKER_HEADINGS, VENDOR_CODE_HEADINGS, plain
from instances.spec import InstanceSpec
from trackbench.arrays import Indices, Mask
from trackbench.errors import InputError
from trackbench.schema import is_frame
from trackbench.text import listed

Spells = dict[str, list[tuple[float, float]]]
"""By a stock's key: the first and last day of each of its spells."""
_Change = tuple[float, bool, str]
"""From which day, whether it is a member, and the stock's key."""
_Dated = list[tuple[int, Row]]
_Keys = Callable[[Row, Sequence[int]], list[str]]

_START = re.compile(r"start|strt|from|begin|add|entry|inicio|entrada|\bin\b")
_END = re.compile(r"end|thru|through|until|\bto\b|remov|exit|fim|saida|\bout\b")
_ADDITION = re.compile(
    r"\b(add(ed|s|itions?)?|join(ed)?|inclu\w+|entry|entered|entrada)\b|^(in|\+)$"
)
_REMOVAL = re.compile(
    r"\b(remov\w+|delet\w+|drop\w*|exclu\w+|exit\w*|left|leave|saida)\b|^(out|-)$"
)
_FORMS = "ticker,start,end; date,added,removed; or date,tickers"
_IDENTITIES = [*PERMANENT_HEADINGS, *TICKER_HEADINGS, *VENDOR_CODE_HEADINGS]


def read_spells(names: SeriesNames, spec: InstanceSpec) -> Spells:
    given = spec.members if is_frame(spec.members) else str(spec.members)
    grid, *_ = read_sources([given], spec.model_copy(update={"sheet": None})).grids
    header, dates = _header_and_dates(grid, names)
    body = [row for row in grid.rows if row.number > header.number]
    cells = {row[n]: row.number for row in reversed(body) for n in dates if not is_blank(row[n])}
    days, calendar = read_dates(cells, grid.source, spec.date_order) if cells else ({}, "days")
    if calendar == "periods":
        raise InputError(f"{grid.source}: the spells' starts and ends must be dates.")

    others = [n for n in range(grid.width) if n not in dates]
    columns = [n for n in others if any(map(names.find, _all_tickers(body, n, names)))]
    unpriced: dict[str, None] = {}

    def keys(row: Row, among: Sequence[int]) -> list[str]:
        tickers = [ticker for n in among for ticker in _tickers(row[n], names)]
        unpriced.update(dict.fromkeys(ticker for ticker in tickers if not names.find(ticker)))
        return list(filter(None, map(names.find, tickers)))

    above = [row for row in grid.rows if row.number <= header.number]
    headed = {n: _is_addition(" ".join(plain(row[n]) for row in above).strip()) for n in others}
    actions = [n for n in others if all(_is_action(row[n]) for row in body)]
    lists = [n for n in columns if headed[n] is None]
    named = [n for word in _IDENTITIES for n in lists if plain(header[n]) == word]
    has_two_sides = {True, False} <= {*headed.values()}
    is_log = bool(actions) or (has_two_sides and not named)
    if len(dates) == 2:
        if is_log:
            raise InputError(f"{grid.source}: keep only the date on which a change takes effect.")
        form, spells = (
            "spells",
            _intervals(grid, body, dates, days, named or lists[:1], names, keys),
        )
    else:
        dated = [(_day(grid, row, dates[0], days), row) for row in body]
        if actions:
            changes = list(_by_action(dated, actions[0], (named or lists)[:1], keys))
        elif is_log:
            changes = list(_by_side(dated, {n: headed[n] for n in columns}, keys))
        else:
            is_start = _START.search(plain(header[dates[0]]))
            if is_start or (len(lists) > 1 and not named and all(header[n] for n in lists)):
                raise _no_snapshots(grid)
            changes = list(_snapshots(grid, dated, others, named[:1] or lists, keys))
        form, spells = "additions and removals" if is_log else "snapshots", _from_changes(changes)
    account.note("Members of %s: read as %s.", grid.source, form)
    if unpriced:
        account.warn("%s: members without prices, left out: %s.", grid.source, listed(unpriced))
    return spells


def _header_and_dates(grid: Grid, names: SeriesNames) -> tuple[Row, list[int]]:
    """The columns of a spell's start and end, or the one column of dates."""
    first = next((n for n, row in enumerate(grid.rows) if any(map(looks_like_date, row.cells))), 1)
    dated = [n for n in range(grid.width) if any(looks_like_date(row[n]) for row in grid.rows)]
    for header in grid.rows[: max(first, 1)]:
        words = [plain(cell) for cell in header.cells]
        start, end = ([n for n, w in enumerate(words) if k.search(w)] for k in (_START, _END))
        holds_tickers = any(names.find(t) for n in start for t in _all_tickers(grid.rows, n, names))
        if len(start) == len(end) == 1 and start != end and not holds_tickers:
            return header, start + end
    if len(dated) not in (1, 2):
        raise InputError(f"{grid.source}: --members needs a header such as {_FORMS}.")
    return grid.rows[first - 1] if first else Row(0, []), dated


def _tickers(cell: Cell, names: SeriesNames) -> list[str]:
    """A cell may list several, as in AAA,BBB or ['AAA', 'BBB']."""
    text = label(cell)
    if names.find(text):
        return [text]
    parts = [part.strip(" []{}'\"") for part in re.split(r"[,;|\n]", text)]
    if (
        len(parts) == 1
        and 3 * sum(names.find(w) is not None for w in text.split()) > 2 * text.count(" ") + 1
    ):
        parts = text.split()
    return [part for part in parts if not is_blank(part)]


def _all_tickers(rows: list[Row], column: int, names: SeriesNames) -> Iterator[str]:
    return (ticker for row in rows for ticker in _tickers(row[column], names))


def _day(grid: Grid, row: Row, column: int, days: dict[Cell, int]) -> int:
    if row[column] not in days:
        raise InputError(f"{grid.source}, row {row.number}: has no date.")
    return days[row[column]]


def _intervals(
    grid: Grid,
    body: list[Row],
    dates: list[int],
    days: dict[Cell, int],
    columns: list[int],
    names: SeriesNames,
    keys: _Keys,
) -> Spells:
    ends = {row[dates[1]] for row in body}
    if len(body) > 5 and len(ends) == 1 and max(days.values()) in map(days.get, ends):
        account.warn("%s: every spell ends on %s. Is it a snapshot?", grid.source, *ends)
    spells: Spells = defaultdict(list)
    for row in body:
        start, end = days.get(row[dates[0]], -math.inf), days.get(row[dates[1]], math.inf)
        if start > end:
            raise InputError(f"{grid.source}, row {row.number}: the spell ends before it starts.")
        known = [n for n in columns if names.find(label(row[n]))]
        for key in keys(row, (known or columns)[:1]):
            spells[key].append((start, end))
    return dict(spells)


def _action(cell: Cell) -> str:
    return plain(cell) or str(cell)


def _is_action(cell: Cell) -> bool:
    return " " not in _action(cell) and _is_addition(_action(cell)) is not None


def _is_addition(words: str) -> bool | None:
    """None for words of neither an addition nor a removal."""
    if _REMOVAL.search(words):
        return False
    return True if _ADDITION.search(words) else None


def _by_action(dated: _Dated, action: int, columns: list[int], keys: _Keys) -> Iterator[_Change]:
    for day, row in dated:
        is_added = bool(_is_addition(_action(row[action])))
        yield from ((day, is_added, key) for key in keys(row, columns))


def _by_side(dated: _Dated, sides: dict[int, bool | None], keys: _Keys) -> Iterator[_Change]:
    for day, row in dated:
        for column, is_added in sides.items():
            if is_added is not None:
                yield from ((day, is_added, key) for key in keys(row, [column]))


def _no_snapshots(grid: Grid) -> InputError:
    return InputError(f"{grid.source}: these are no snapshots. Head it as one of {_FORMS}.")


def _snapshots(
    grid: Grid, dated: _Dated, others: list[int], columns: list[int], keys: _Keys
) -> Iterator[_Change]:
    """The changes from each to the next. A row with a flag or a weight of zero is of no member."""
    rest = [n for n in others if n not in columns]
    members: defaultdict[int, set[str]] = defaultdict(set)
    for day, row in dated:
        is_out = any(re.fullmatch(r"0+([.,]0+)?|false", label(row[n]).lower()) for n in rest)
        members[day].update([] if is_out else keys(row, columns))
    before: set[str] = set()
    for day, now in sorted(members.items()):
        # An index does not replace most of its members at once.
        if before and 2 * len(before & now) < len(before):
            raise _no_snapshots(grid)
        yield from ((day, key in now, key) for key in now ^ before)
        before = now


def _from_changes(changes: list[_Change]) -> Spells:
    """A stock is out on the day of its removal. One that was never added was in from the first."""
    spells: Spells = defaultdict(list)
    for day, is_added, key in sorted(set(changes)):
        is_member = bool(spells[key]) and spells[key][-1][1] == math.inf
        if is_added and not is_member:
            spells[key].append((day, math.inf))
        elif not is_added and (is_member or not spells[key]):
            start = spells[key].pop()[0] if is_member else -math.inf
            spells[key].append((start, day - 1))
    return dict(spells)


def membership(spells: Spells, stocks: Sequence[str], days: Indices) -> Mask:
    mask = np.zeros((len(days), len(stocks)), dtype=bool)
    for column, key in enumerate(stocks):
        for start, end in spells[key]:
            mask[:, column] |= (start <= days) & (days <= end)
    return mask
