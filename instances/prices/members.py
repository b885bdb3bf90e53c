"""`--members`: the days on which each stock was in the index.

A table with two columns of dates holds spells. One with a single column holds additions and
removals, if its headings or cells say so, and otherwise snapshots.
"""

import math
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from instances.prices import account
from instances.prices.dates import looks_like_date, read_dates
from instances.prices.grid import Cell, Grid, Row, label
from instances.prices.numbers import is_blank
from instances.prices.sources import read_sources
from instances.prices.universe import SeriesNames
from instances.prices.words import (
    DATE_HEADINGS,
    PERMANENT_HEADINGS,
    TICKER_HEADINGS,
    VENDOR_CODE_HEADINGS,
    plain,
)
from instances.spec import InstanceSpec
from trackbench.arrays import Indices, Mask
from trackbench.errors import InputError
from trackbench.schema import is_frame
from trackbench.text import listed

Spells = dict[str, list[tuple[float, float]]]
"""By a stock's key: the first and last day of each of its spells."""

_START = re.compile(r"start|strt|from|begin|add|entry|inicio|entrada|\bin\b")
_END = re.compile(r"end|thru|through|until|\bto\b|remov|exit|fim|saida|\bout\b")
_ADDITION = re.compile(
    r"\b(add(ed|s|itions?)?|join(ed)?|inclu\w+|entry|entered|entrada)\b|^(in|\+)$"
)
_REMOVAL = re.compile(
    r"\b(remov\w+|delet\w+|drop\w*|exclu\w+|exit\w*|left|leave|saida)\b|^(out|-)$"
)
_NO_MEMBER = re.compile(r"0+([.,]0+)?|false", re.IGNORECASE)
_FORMS = "ticker,start,end; date,added,removed; or date,tickers"
_IDENTITIES = [*PERMANENT_HEADINGS, *TICKER_HEADINGS, *VENDOR_CODE_HEADINGS]


class _Change(NamedTuple):
    day: float
    is_added: bool
    key: str


def read_spells(names: SeriesNames, spec: InstanceSpec) -> Spells:
    given = spec.members if is_frame(spec.members) else str(spec.members)
    grid = read_sources([given], spec.model_copy(update={"sheet": None})).grids[0]
    table = _MemberTable(grid, names, spec.date_order)
    if len(table.date_columns) == 2:
        if table.is_log:
            raise InputError(f"{grid.source}: keep only the date on which a change takes effect.")
        form, spells = "spells", table.spells()
    elif table.is_log:
        form, spells = "additions and removals", _spells_of(table.logged_changes())
    else:
        form, spells = "snapshots", _spells_of(table.changes_between_snapshots())
    account.note("Members of %s: read as %s.", grid.source, form)
    if table.unpriced:
        message = "%s: members without prices, left out: %s."
        account.warn(message, grid.source, listed(table.unpriced))
    return spells


class _MemberTable:
    """Its columns by their roles, and a way to read it in each of the three forms."""

    def __init__(self, grid: Grid, names: SeriesNames, date_order: str | None) -> None:
        self._grid = grid
        self._names = names
        self.unpriced: dict[str, None] = {}
        self._header, self.date_columns = self._header_and_date_columns()
        self._body = [row for row in grid.rows if row.number > self._header.number]
        self._days = self._read_days(date_order)

        self._others = [n for n in range(grid.width) if n not in self.date_columns]
        above = [row for row in grid.rows if row.number <= self._header.number]
        headings = {n: " ".join(plain(row[n]) for row in above).strip() for n in self._others}
        sides = {column: _is_addition(heading) for column, heading in headings.items()}
        of_tickers = [n for n in self._others if self._holds_tickers(self._body, n)]
        self._sides = {n: side for n in of_tickers if (side := sides[n]) is not None}
        """The columns of tickers that are headed as added (True) or as removed (False)."""
        self._lists = [n for n in of_tickers if sides[n] is None]
        self._headed_as_tickers = [
            n for word in _IDENTITIES for n in self._lists if plain(self._header[n]) == word
        ]
        self._actions = [n for n in self._others if all(_is_action(row[n]) for row in self._body)]
        has_two_sides = {True, False} <= set(sides.values())
        self.is_log = bool(self._actions) or (has_two_sides and not self._headed_as_tickers)

    def _header_and_date_columns(self) -> tuple[Row, list[int]]:
        """The columns are a spell's start and end, or the one column of dates."""
        rows = self._grid.rows
        first = next((n for n, row in enumerate(rows) if any(map(looks_like_date, row.cells))), 1)
        for header in rows[: max(first, 1)]:
            starts = [n for n, cell in enumerate(header.cells) if _START.search(plain(cell))]
            ends = [n for n, cell in enumerate(header.cells) if _END.search(plain(cell))]
            is_one_pair = len(starts) == len(ends) == 1 and starts != ends
            if is_one_pair and not self._holds_tickers(rows, starts[0]):
                return header, starts + ends
        header = rows[first - 1] if first else Row(0, [])
        dated = [n for n in range(self._grid.width) if any(looks_like_date(r[n]) for r in rows)]
        # A snapshot may also say when each member joined.
        of_snapshot = [n for n in dated if not _START.search(plain(header[n]))]
        if len(dated) == 2 and len(of_snapshot) == 1 and _is_as_of(header[of_snapshot[0]]):
            return header, of_snapshot
        if len(dated) not in (1, 2):
            raise InputError(f"{self._grid.source}: --members needs a header such as {_FORMS}.")
        return header, dated

    def _read_days(self, date_order: str | None) -> dict[Cell, int]:
        first_rows: dict[Cell, int] = {}
        for row in self._body:
            for column in self.date_columns:
                if not is_blank(row[column]):
                    first_rows.setdefault(row[column], row.number)
        if not first_rows:
            return {}
        days, calendar = read_dates(first_rows, self._grid.source, date_order)
        if calendar == "periods":
            raise InputError(f"{self._grid.source}: the spells' starts and ends must be dates.")
        return days

    def _day(self, row: Row) -> int:
        day = self._days.get(row[self.date_columns[0]])
        if day is None:
            raise InputError(f"{self._grid.source}, row {row.number}: has no date.")
        return day

    def _tickers(self, cell: Cell) -> list[str]:
        """A cell may list several, as in AAA,BBB or ['AAA', 'BBB'] or AAA BBB."""
        text = label(cell)
        if self._names.find(text):
            return [text]
        parts = [part.strip(" []{}'\"") for part in re.split(r"[,;|\n]", text)]
        words = text.split()
        known_words = [word for word in words if self._names.find(word)]
        if len(parts) == 1 and 3 * len(known_words) >= 2 * len(words):
            parts = words
        return [part for part in parts if not is_blank(part)]

    def _holds_tickers(self, rows: list[Row], column: int) -> bool:
        return any(
            self._names.find(ticker) for row in rows for ticker in self._tickers(row[column])
        )

    def _keys(self, row: Row, columns: Sequence[int]) -> Iterator[str]:
        """Those of the stocks that these cells name. The ones without prices are noted."""
        for column in columns:
            for ticker in self._tickers(row[column]):
                if key := self._names.find(ticker):
                    yield key
                else:
                    self.unpriced[ticker] = None

    def spells(self) -> Spells:
        source = self._grid.source
        start_column, end_column = self.date_columns
        ends = {row[end_column] for row in self._body}
        latest = max(self._days.values(), default=None)
        if len(self._body) > 5 and latest and [self._days.get(end) for end in ends] == [latest]:
            account.warn("%s: every spell ends on %s. Is it a snapshot?", source, *ends)
        columns = self._headed_as_tickers or self._lists[:1]
        spells: Spells = defaultdict(list)
        for row in self._body:
            start = self._days.get(row[start_column], -math.inf)
            end = self._days.get(row[end_column], math.inf)
            if start > end:
                raise InputError(f"{source}, row {row.number}: the spell ends before it starts.")
            known = [column for column in columns if self._names.find(label(row[column]))]
            for key in self._keys(row, (known or columns)[:1]):
                spells[key].append((start, end))
        return dict(spells)

    def logged_changes(self) -> Iterator[_Change]:
        for row in self._body:
            day = self._day(row)
            sides = self._sides
            if self._actions:
                is_added = bool(_is_addition(_action(row[self._actions[0]])))
                sides = dict.fromkeys((self._headed_as_tickers or self._lists)[:1], is_added)
            for column, is_added in sides.items():
                yield from (_Change(day, is_added, key) for key in self._keys(row, [column]))

    def changes_between_snapshots(self) -> Iterator[_Change]:
        """A row with a flag or a weight of zero is of no member."""
        refusal = InputError(
            f"{self._grid.source}: these are no snapshots. Head it as one of {_FORMS}."
        )
        are_starts = _START.search(plain(self._header[self.date_columns[0]]))
        may_be_sides = len(self._lists) > 1 and all(self._header[n] for n in self._lists)
        if are_starts or (may_be_sides and not self._headed_as_tickers):
            raise refusal
        columns = self._headed_as_tickers[:1] or self._lists
        rest = [column for column in self._others if column not in columns]
        snapshots: dict[int, set[str]] = {}
        for row in self._body:
            members = snapshots.setdefault(self._day(row), set())
            if not any(_NO_MEMBER.fullmatch(label(row[column])) for column in rest):
                members.update(self._keys(row, columns))
        before: set[str] = set()
        for day, members in sorted(snapshots.items()):
            if 2 * len(before & members) < len(before):
                raise refusal  # An index does not replace most of its members at once.
            yield from (_Change(day, key in members, key) for key in members ^ before)
            before = members


def _is_as_of(heading: Cell) -> bool:
    word = plain(heading)
    return word in DATE_HEADINGS or bool(re.search(r"as ?of|snapshot", word))


def _action(cell: Cell) -> str:
    return plain(cell) or str(cell)  # A bare + or - has no plain form.


def _is_action(cell: Cell) -> bool:
    return " " not in _action(cell) and _is_addition(_action(cell)) is not None


def _is_addition(words: str) -> bool | None:
    """None for words of neither an addition nor a removal."""
    if _REMOVAL.search(words):
        return False
    return True if _ADDITION.search(words) else None


def _spells_of(changes: Iterator[_Change]) -> Spells:
    """A stock is out on the day of its removal. One that was never added was in from the first."""
    spells: Spells = defaultdict(list)
    for day, is_added, key in sorted(set(changes)):
        own = spells[key]
        is_member = bool(own) and own[-1][1] == math.inf
        if is_added and not is_member:
            own.append((day, math.inf))
        elif not is_added and is_member:
            own[-1] = (own[-1][0], day - 1)
        elif not is_added and not own:
            own.append((-math.inf, day - 1))
    return dict(spells)


def membership(spells: Spells, stocks: Sequence[str], days: Indices) -> Mask:
    mask = np.zeros((len(days), len(stocks)), dtype=bool)
    for column, key in enumerate(stocks):
        for start, end in spells[key]:
            mask[:, column] |= (start <= days) & (days <= end)
    return mask
