"""A market's returns, and the rolling windows cut from them."""

import csv
import io
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from instances.problem import Problem
from trackbench.arrays import Floats, Indices, Mask
from trackbench.errors import InputError
from trackbench.files import write_if_changed
from trackbench.hashing import sha256
from trackbench.text import csv_text, printable


@dataclass(frozen=True)
class Market:
    source: str
    days: tuple[str, ...]
    index_name: str
    tickers: tuple[str, ...]
    index: Floats
    assets: Floats
    """Simple returns, days by tickers: NaN before a listing, 0 on a day without a trade."""
    usable: Mask
    """Where a return may enter a model: not before a listing, nor in or just after a long gap."""
    synthetic: bool = False
    members: Mask | None = None
    """Where a stock was in the index, if that is known."""
    is_equal_weight: bool = False
    """The index was made from the stocks."""
    account: tuple[str, ...] = ()
    """How the price files were read."""
    holdings: dict[str, float] | None = None
    """What is held at first, by ticker. Some may be stocks that were left out, or cash."""

    def save(self, folder: Path) -> None:
        """Write the returns and, under the same name, how they were read."""
        write_if_changed(folder / self.file_name, self.as_csv)
        if self.account:
            lines = "".join(f"{printable(line)}\n" for line in self.account)
            write_if_changed((folder / self.file_name).with_suffix(".txt"), lines)

    @cached_property
    def as_csv(self) -> bytes:
        header = ["day", self.index_name, *self.tickers]
        values = np.column_stack([self.index, self.assets]).tolist()
        rows = [[day, *row] for day, row in zip(self.days, values, strict=True)]
        return csv_text([header, *rows]).encode()

    @cached_property
    def file_name(self) -> str:
        name = f"returns-{sha256(self.as_csv)[:16]}.csv"
        if self.is_equal_weight:
            name = f"equal-weight-{name}"
        return f"synthetic-{name}" if self.synthetic else name


def returns_from_csv(data: bytes) -> tuple[Floats, Floats]:
    """Read `Market.as_csv` back, exactly: the index's returns and the assets'."""
    rows = list(csv.reader(io.StringIO(data.decode())))[1:]
    values = np.array([row[1:] for row in rows], dtype=float)
    return values[:, 0], values[:, 1:]


@dataclass(frozen=True)
class Window:
    number: int
    rows: slice
    assets: Indices

    def problem(self, market: Market) -> Problem:
        """Return its problem, without any limits yet."""
        returns = np.ascontiguousarray(market.assets[self.rows][:, self.assets])
        return Problem(returns, market.index[self.rows])

    def tickers(self, market: Market) -> list[str]:
        return [market.tickers[position] for position in self.assets]


def cut_windows(
    market: Market, in_sample: int, step: int, chosen: tuple[int, ...] | None = None
) -> list[Window]:
    """Windows whose whole holding period is there, each with the stocks it has data for."""
    count = max(0, (len(market.days) - in_sample) // step)
    if count == 0:
        raise InputError(
            f"{market.source}: has {len(market.days)} returns, and one window needs "
            f"{in_sample} (--in-sample) + {step} (--step)."
        )
    if chosen and max(chosen) >= count:
        raise InputError(
            f"--windows: there is no window {max(chosen)}; {market.source} has 0 to {count - 1}."
        )
    return [_window(market, number, number * step, in_sample) for number in chosen or range(count)]


def last_window(market: Market, in_sample: int) -> Window:
    """The one that ends on the last day, and so has no holding period."""
    if len(market.days) < in_sample:
        raise InputError(
            f"{market.source}: has {len(market.days)} returns, and a window needs {in_sample} "
            "(--in-sample)."
        )
    return _window(market, 0, len(market.days) - in_sample, in_sample)


def _window(market: Market, number: int, first_day: int, in_sample: int) -> Window:
    rows = slice(first_day, first_day + in_sample)
    # Membership is as known on the window's last day, when the portfolio is chosen.
    is_member = True if market.members is None else market.members[rows][-1]
    assets = np.flatnonzero(market.usable[rows].all(axis=0) & is_member)
    if len(assets) == 0:
        raise InputError(
            f"{market.source}: no stock has prices throughout window {number} "
            f"({market.days[rows][0]} to {market.days[rows][-1]}). "
            "See --windows, --max-gap and --members."
        )
    return Window(number, rows, assets)
