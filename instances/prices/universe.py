"""Which series is the index, and which are the stocks."""

import os
import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from instances.prices import account
from instances.prices.layouts import Series
from instances.prices.words import INDEX_NAMES, TICKER_HEADINGS, plain
from instances.spec import InstanceSpec
from trackbench.errors import InputError, suggestion
from trackbench.files import decode, read_bytes
from trackbench.text import listed

EQUAL = "equal"

_MOST_LIST_BYTES = 5_000_000


class SeriesNames:
    """Finds a series' key by its ticker or, where that is unambiguous, by another of its names."""

    def __init__(self, series: Iterable[Series]) -> None:
        self.tickers: dict[str, str] = {}
        self._aliases: defaultdict[str, set[str]] = defaultdict(set)
        for one in series:
            self.tickers.setdefault(key_of(one.ticker), one.ticker)
            for alias in one.aliases:
                self._aliases[key_of(alias)].add(key_of(one.ticker))

    def find(self, name: str) -> str | None:
        key = key_of(name)
        if key in self.tickers:
            return key
        owners = self._aliases.get(key, ())
        return next(iter(owners)) if len(owners) == 1 else None

    def require(self, name: str, flag: str, source: str) -> str:
        if (key := self.find(name)) is None:
            offer = suggestion(name, self.tickers.values())
            raise InputError(f"{source}: has no series {name!r} ({flag}). {offer}")
        return key


def key_of(name: str) -> str:
    return name.strip().casefold()


def is_index_name(name: str) -> bool:
    return plain(name) in INDEX_NAMES or name.startswith("^")


def index_candidates(series: Sequence[Series], wanted: str | None) -> list[str]:
    """By key: the one wanted, or those named like an index, or those with a file to themselves."""
    names = SeriesNames(series)
    if wanted is not None:
        return [key] if (key := names.find(wanted)) else []
    per_file = Counter(one.table.source for one in series)
    alone = dict.fromkeys(key_of(one.ticker) for one in series if per_file[one.table.source] == 1)
    return [key for key in names.tickers if is_index_name(key)] or list(alone)


def choose_index(series: Sequence[Series], source: str, spec: InstanceSpec) -> str | None:
    """Its key, or None for one of equal weights."""
    names = SeriesNames(series)
    candidates = index_candidates(series, spec.index)
    if spec.index and not candidates and key_of(spec.index) == EQUAL:
        return None
    if spec.index:
        return names.require(spec.index, "--index", source)
    excluded = set(map(names.find, _listed(spec.exclude, names)))
    candidates = [key for key in candidates if key not in excluded]
    if len(candidates) == 1:
        return candidates[0]
    if candidates:
        rivals = listed(names.tickers[key] for key in candidates)
        raise InputError(f"{source}: which series is the index? Choose with --index: {rivals}.")
    raise InputError(
        f"{source}: which series is the index? Name one ({listed(names.tickers.values(), 6)}), or "
        "a column of its own, with --index; add the index's file to --prices; or say --index equal."
    )


def choose_stocks(
    series: Sequence[Series], index: str | None, source: str, spec: InstanceSpec
) -> set[str]:
    names = SeriesNames(series)
    wanted = {names.require(name, "--stocks", source) for name in _listed(spec.stocks, names)}
    unwanted = {names.require(name, "--exclude", source) for name in _listed(spec.exclude, names)}
    stocks = (wanted if spec.stocks else set(names.tickers)) - unwanted - {index}
    if not stocks:
        advice = "Add the stocks' files to --prices."
        if wanted or unwanted:
            advice = "See --stocks and --exclude."
        raise InputError(f"{source}: holds the index alone. {advice}")
    used = {*stocks, index}
    if left_out := [ticker for key, ticker in names.tickers.items() if key not in used]:
        account.note("Left out, as asked: %s.", listed(left_out))
    return stocks


def _listed(given: Sequence[str], names: SeriesNames) -> Iterator[str]:
    """Each is a ticker, a list with commas, or a file of tickers."""
    for item in given:
        if names.find(item):
            yield item
        elif os.path.isfile(item):  # noqa: PTH113 - a long list is no valid path, and Path raises.
            lines = decode(read_bytes(Path(item), _MOST_LIST_BYTES), item).strip().split("\n")
            rows = [[cell.strip(' "') for cell in re.split(r"[,;\t]", line)] for line in lines]
            yield from _tickers_in([row for row in rows if any(row) and row[0][:1] != "#"], names)
        else:
            yield from filter(None, map(str.strip, item.split(",")))


def _tickers_in(rows: list[list[str]], names: SeriesNames) -> list[str]:
    headed = [n for n, cell in enumerate(rows[0] if rows else []) if plain(cell) in TICKER_HEADINGS]
    if headed and not names.find(rows[0][headed[0]]):
        column = min(headed, key=lambda n: TICKER_HEADINGS.index(plain(rows[0][n])))
        return [row[column] for row in rows[1:] if row[column:] and row[column]]
    return [cell for row in rows for cell in row if cell]
