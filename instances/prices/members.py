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
from instances.prices.numbers import is_blank, looks_like_number, number_or_nan, whole_numbers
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
_YES = re.compile(r"1|true|y|yes|x", re.IGNORECASE)
_NO = re.compile(r"0+([.,]0+)? ?%?|false|n|no", re.IGNORECASE)
_WEIGHT_HEADING = re.compile(r"weight|wgt|peso|poids|gewicht|权重")
_INDEX_HEADING = re.compile(r"(index|indice|benchmark)( name| code| id)?")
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
        form = "spells"
        spells = table.spells()
    elif table.is_log:
        form = "additions and removals"
        spells = _spells_of(table.logged_changes())
    else:
        form = "snapshots"
        spells = _spells_of(table.changes_between_snapshots())
    account.note("Members of %s: read as %s; %s.", grid.source, form, table.roles_in_words())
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
        self._is_headed_as_spells = False
        self._header, self.date_columns = self._header_and_date_columns()
        self._body = [row for row in grid.rows if row.number > self._header.number]
        self._days = self._read_days(date_order)
        self._roles = dict.fromkeys(self.date_columns, "dates")

        others = [column for column in range(grid.width) if column not in self.date_columns]
        above = [row for row in grid.rows if row.number <= self._header.number]
        headings = {n: " ".join(plain(row[n]) for row in above).strip() for n in others}
        says_added = {column: _is_addition(heading) for column, heading in headings.items()}
        of_tickers = [column for column in others if self._holds_tickers(self._body, column)]
        self._sides = {n: is_added for n in of_tickers if (is_added := says_added[n]) is not None}
        """The columns of tickers that are headed as added (True) or as removed (False)."""
        self._lists = [column for column in of_tickers if says_added[column] is None]
        """The other columns of tickers."""
        self._headed_as_tickers = [
            n for word in _IDENTITIES for n in self._lists if plain(self._header[n]) == word
        ]
        self._actions = [n for n in others if all(_is_action(row[n]) for row in self._body)]
        """The columns whose every cell says added or removed."""
        has_two_sides = {True, False} <= set(says_added.values())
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
                self._is_headed_as_spells = True
                return header, starts + ends
        header = rows[first - 1] if first else Row(0, [])
        dated = [n for n in range(self._grid.width) if any(looks_like_date(r[n]) for r in rows)]
        # A snapshot may also say when each member joined.
        of_snapshot = [n for n in dated if not _START.search(plain(header[n]))]
        if len(dated) == 2 and len(of_snapshot) == 1 and _is_as_of(header[of_snapshot[0]]):
            return header, of_snapshot
        # Without headings, the values must show that the first is the start: it is seldom blank.
        blanks = [sum(is_blank(row[column]) for row in rows[first:]) for column in dated]
        if len(dated) not in (1, 2) or blanks[0] > blanks[-1]:
            raise InputError(f"{self._grid.source}: --members needs a header such as {_FORMS}.")
        return header, dated

    def _heading(self, column: int) -> str:
        return repr(label(self._header[column]) or f"column {column + 1}")

    def roles_in_words(self) -> str:
        """Ask once the table is read. Raise InputError if an unused column may pick the members."""
        by_role = defaultdict(list)
        for column in range(self._grid.width):
            if column not in self._roles and column not in self._lists:
                self._refuse_if_it_picks_members(column)
            by_role[self._roles.get(column)].append(self._heading(column))
        passed_over = by_role.pop(None, [])
        parts = [f"{role} in {listed(headings)}" for role, headings in by_role.items()]
        if passed_over:
            parts.append(f"passed over {listed(passed_over, 40)}")
        return "; ".join(parts)

    def _refuse_if_it_picks_members(self, column: int) -> None:
        cells = {row[column] for row in self._body if not is_blank(row[column])}
        words = [
            cell for cell in cells if not looks_like_number(cell) and not looks_like_date(cell)
        ]
        place = f"{self._grid.source}: {self._heading(column)}"
        if len(words) > 1 and _INDEX_HEADING.fullmatch(plain(self._header[column])):
            raise InputError(f"{place} names several indices. Keep the rows of one.")
        if len(words) == len(cells) == 2 and not (self.is_log or self._is_headed_as_spells):
            raise InputError(
                f"{place} may say who is a member. If so, write 1 and 0, or added and removed. "
                "Otherwise delete it."
            )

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
            self._roles[column] = "tickers"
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
                self._roles[self._actions[0]] = "actions"
                is_added = bool(_is_addition(_action(row[self._actions[0]])))
                sides = dict.fromkeys((self._headed_as_tickers or self._lists)[:1], is_added)
            for column, is_added in sides.items():
                yield from (_Change(day, is_added, key) for key in self._keys(row, [column]))

    def changes_between_snapshots(self) -> Iterator[_Change]:
        refusal = InputError(
            f"{self._grid.source}: these are no snapshots. Head it as one of {_FORMS}."
        )
        are_starts = _START.search(plain(self._header[self.date_columns[0]]))
        may_be_sides = len(self._lists) > 1 and all(self._header[n] for n in self._lists)
        if are_starts or (may_be_sides and not self._headed_as_tickers):
            raise refusal
        columns = self._headed_as_tickers[:1] or self._lists
        unused = set(range(self._grid.width)) - {*columns, *self.date_columns}
        marks = [column for column in sorted(unused) if self._marks_members(column)]
        self._roles |= dict.fromkeys(marks, "membership")
        snapshots: dict[int, set[str]] = {}
        for row in self._body:
            members = snapshots.setdefault(self._day(row), set())
            if not any(_says_no(row[column]) for column in marks):
                members.update(self._keys(row, columns))
        before: set[str] = set()
        for day, members in sorted(snapshots.items()):
            if 2 * len(before & members) < len(before):
                raise refusal  # An index does not replace most of its members at once.
            yield from (_Change(day, key in members, key) for key in members ^ before)
            before = members

    def _marks_members(self, column: int) -> bool:
        """Whether it is a flag of yes and no, or holds weights that sum to 1 or to 100."""
        cells = [row[column] for row in self._body]
        if whole_numbers(cells) == list(range(len(cells))):
            return False  # It numbers the rows.
        if all(_says_no(cell) or _YES.fullmatch(label(cell)) for cell in cells):
            return not all(map(_says_no, cells))
        totals: defaultdict[int, float] = defaultdict(float)
        for row in self._body:
            totals[self._day(row)] += np.nan_to_num(number_or_nan(row[column], "."))
        usual = np.median(list(totals.values()))
        is_headed = _WEIGHT_HEADING.search(plain(self._header[column])) and usual > 0
        return bool(is_headed or np.isclose(usual, [1, 100], rtol=0.02).any())


def _says_no(cell: Cell) -> bool:
    return is_blank(cell) or _NO.fullmatch(label(cell)) is not None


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
