"""`--members`: the days on which each stock was in the index."""

import math
import re
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from instances.prices.dates import read_dates
from instances.prices.grid import Grid, Row, label
from instances.prices.numbers import is_blank
from instances.prices.sources import read_sources
from instances.prices.universe import SeriesNames
from instances.prices.words import PERMANENT_HEADINGS, TICKER_HEADINGS, VENDOR_CODE_HEADINGS, plain
from instances.spec import InstanceSpec
from trackbench.arrays import Indices, Mask
from trackbench.errors import InputError
from trackbench.log import log
from trackbench.schema import is_frame
from trackbench.text import listed

Spells = dict[str, list[tuple[float, float]]]
"""By a stock's key: the first and last day of each of its spells."""

_START = re.compile("start|strt|from|begin|added|entry|inicio|entrada")
_END = re.compile(r"end|thru|through|until|\bto\b|removed|exit|fim|saida")
_IDENTITIES = [*PERMANENT_HEADINGS, *TICKER_HEADINGS, *VENDOR_CODE_HEADINGS]


def read_spells(names: SeriesNames, spec: InstanceSpec) -> Spells:
    given = spec.members if is_frame(spec.members) else str(spec.members)
    grid, *_ = read_sources([given], spec.model_copy(update={"sheet": None})).grids
    header, columns = _columns(grid)
    body = [row for row in grid.rows if row.number > header.number]
    cells = {row[n]: row.number for row in reversed(body) for n in columns if not is_blank(row[n])}
    days, calendar = read_dates(cells, grid.source, spec.date_order) if cells else ({}, "days")
    if calendar == "periods":
        raise InputError(f"{grid.source}: the spells' starts and ends must be dates.")
    identities = [n for w in _IDENTITIES for n, cell in enumerate(header.cells) if plain(cell) == w]
    identities = identities or [n for n in range(len(header.cells)) if n not in columns][:1]

    spells: Spells = defaultdict(list)
    unpriced: dict[str, None] = {}
    for row in body:
        start, end = days.get(row[columns[0]], -math.inf), days.get(row[columns[1]], math.inf)
        if start > end:
            raise InputError(f"{grid.source}, row {row.number}: the spell ends before it starts.")
        if key := next(filter(None, (names.find(label(row[n])) for n in identities)), None):
            spells[key].append((start, end))
        else:
            unpriced[label(row[identities[0]]) if identities else ""] = None
    if unpriced:
        log.warning("%s: members without prices, left out: %s.", grid.source, listed(unpriced))
    return dict(spells)


def _columns(grid: Grid) -> tuple[Row, list[int]]:
    for row in grid.rows[:30]:
        words = [plain(cell) for cell in row.cells]
        start, end = (
            [n for n, word in enumerate(words) if kind.search(word)] for kind in (_START, _END)
        )
        if len(start) == len(end) == 1 and start != end:
            return row, start + end
    raise InputError(f"{grid.source}: --members needs a header such as ticker,start,end.")


def membership(spells: Spells, stocks: Sequence[str], days: Indices) -> Mask:
    mask = np.zeros((len(days), len(stocks)), dtype=bool)
    for column, key in enumerate(stocks):
        for start, end in spells[key]:
            mask[:, column] |= (start <= days) & (days <= end)
    return mask
