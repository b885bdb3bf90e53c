"""What `rebalance` returns, as a table to print."""

import math

import pandas as pd

from analysis.rendering.table import Rows, Table, number
from trackbench.text import counted, listed

_YEAR = 252
_PROVED = 2e-6
"""A smaller gap is only the solver's own tolerance."""


def trades_table(trades: pd.DataFrame) -> Table:
    facts = trades.attrs
    rows: Rows = [
        [
            ticker,
            number(before, ".2%"),
            number(weight, ".2%"),
            number(trade, "+.2%" if trade else ".2%"),
        ]
        for ticker, before, weight, trade in trades.itertuples(index=False)
    ]
    error = facts["tracking_error"]
    stocks = counted(int((trades["weight"] > 0).sum()), "stock")
    notes = [
        f"It holds {stocks}, and its turnover is {facts['turnover']:.2%}.",
        f"Its tracking error within the window is {error:.3%} a period, or "
        f"{error * math.sqrt(_YEAR):.2%} a year if the periods are days. It was fitted to them, so "
        "expect more from here on.",
    ]
    if facts["forced_sales"]:
        notes.append(f"The sale of {listed(facts['forced_sales'])} is forced.")
    if facts["band"]:
        notes.append(
            f"It keeps each period's error within {facts['band']:g}. --band none lifts that limit."
        )
    proof = "It is proved optimal" if facts["gap"] <= _PROVED else "It is not proved optimal"
    notes.append(
        f"{proof}: the gap is {facts['gap']:.2%}, between the objective {facts['objective']:.6g} "
        f"and the bound {facts['bound']:.6g} (solver: {facts['solver']})."
    )
    title = f"Portfolio for {facts['date']}{' (synthetic data)' if facts['synthetic'] else ''}"
    return Table(title, list(trades.columns), rows, notes)
