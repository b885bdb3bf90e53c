"""Each window's holdings, which are the portfolio of the window before.

The chain is made once, and kept in the folder, so that every setting solves the same instances.
"""

from collections import Counter
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from pydantic import TypeAdapter
from threadpoolctl import threadpool_limits

from instances.fund.best_portfolio import Allowance, best_portfolio
from instances.fund.decision import Holdings, band_of, forced_sales, problem_of, sales_in_words
from instances.market import Market, Window
from instances.prices.holdings import CASH
from instances.problem import Problem
from instances.search.heuristics.bands import Band
from instances.spec import InstanceSpec, Variant
from trackbench.arrays import Floats
from trackbench.files import write_if_changed
from trackbench.hashing import fingerprint
from trackbench.log import log
from trackbench.optima import PROOF_GAP
from trackbench.text import counted, k_in_words, listed
from trackbench.tracking import Origin

CHAIN_FOLDER = "chain"

_ALLOWANCE = Allowance(gap=PROOF_GAP, ticks=10_000)
_DECIMALS = 8
"""Holdings are rounded, so that a solver's last bits do not reach the next window's file."""


@dataclass(frozen=True)
class Link:
    """A window as the chain reaches it."""

    window: Window
    problem: Problem
    """It has no band yet."""
    band: Band | None
    """None for the last, which the chain need not solve."""
    origin: Origin | None
    sales: Holdings
    """The forced ones."""

    @property
    def cash(self) -> float:
        return self.sales.get(CASH, 0.0)


@dataclass(frozen=True)
class _Solved:
    band: Band
    weights: list[float] | None
    is_proved: bool


_SOLVED = TypeAdapter(_Solved)


def follow_chain(
    market: Market, windows: list[Window], variant: Variant, spec: InstanceSpec, folder: Path
) -> list[Link]:
    """`windows` are all from the first on. No link depends on a day after its own window."""
    holdings: Holdings | None = market.holdings
    origin: Origin | None = "given" if holdings else None
    links = []
    for window, following in zip(windows, [*windows[1:], None], strict=True):
        problem = problem_of(market, window, variant, spec, holdings)
        sales = forced_sales(market, window, holdings or {})
        if following is None:
            links.append(Link(window, problem, None, origin, sales))
            break
        solved = _solved(problem, spec, folder)
        links.append(Link(window, problem, solved.band, origin, sales))
        if solved.weights is None:  # Nothing is traded.
            origin = "no portfolio"
        else:
            origin = "proved optimum" if solved.is_proved else "best found"
            by_ticker = zip(window.tickers(market), solved.weights, strict=True)
            holdings = {ticker: weight for ticker, weight in by_ticker if weight}
        if holdings and spec.drift:
            holdings = _drifted(holdings, market, slice(window.rows.stop, following.rows.stop))
    return links


def _solved(problem: Problem, spec: InstanceSpec, folder: Path) -> _Solved:
    key = fingerprint(problem.fingerprint, spec.band, spec.band_grid)
    path = folder / CHAIN_FOLDER / f"{key}.json"
    with suppress(OSError, ValueError):
        return _SOLVED.validate_json(path.read_bytes())
    with threadpool_limits(1):
        band = band_of(problem, spec)
        banded = replace(problem, band=band.width)
        found = best_portfolio(banded, _ALLOWANCE)
    weights = None if found.weights is None else _rounded(found.weights).tolist()
    solved = _Solved(band, weights, found.is_within(_ALLOWANCE.gap, banded))
    write_if_changed(path, _SOLVED.dump_json(solved))
    return solved


def _drifted(holdings: Holdings, market: Market, days: slice) -> Holdings:
    """A stock without a price on some day, and cash, keep their worth on it."""
    growths = np.prod(1 + np.nan_to_num(market.assets[days]), axis=0)
    growth_of = dict(zip(market.tickers, growths, strict=True))
    worth = np.array([weight * growth_of.get(ticker, 1.0) for ticker, weight in holdings.items()])
    by_ticker = zip(holdings, _rounded(worth / worth.sum()).tolist(), strict=True)
    return {ticker: weight for ticker, weight in by_ticker if weight}


def _rounded(weights: Floats) -> Floats:
    """They still add up to 1. A middling weight makes that up, since it is at no limit."""
    rounded = weights.round(_DECIMALS)
    held = np.flatnonzero(rounded)
    room = np.minimum(rounded[held] - rounded[held].min(), rounded.max() - rounded[held])
    rounded[held[room.argmax()]] += 1 - rounded.sum()
    return rounded.round(_DECIMALS)


def say_what_it_rests_on(links: list[Link], variant: Variant, market: Market) -> None:
    name = f"{k_in_words(variant.k)}, turnover {variant.turnover:g}"
    if variant.shrinkage:
        name += f", shrinkage {variant.shrinkage:g}"
    later = links[1:]
    if later:
        proved = Counter(link.origin for link in later)["proved optimum"]
        windows = counted(len(later), "window")
        log.info("Chain       %s: %d of %s start from a proved optimum.", name, proved, windows)
    for origin, words in (
        ("best found", "the best portfolio that was found in time"),
        ("no portfolio", "older holdings, since the window before has no portfolio"),
    ):
        if numbers := [link.window.number for link in later if link.origin == origin]:
            log.warning("%s: these windows start from %s: %s.", name, words, listed(numbers, 20))
    for link in links:
        if link.sales:
            log.warning(
                "%s: window %d (%s) cannot hold %s. That forced sale counts toward its turnover.",
                name,
                link.window.number,
                market.days[link.window.rows][-1],
                sales_in_words(link.sales),
            )
