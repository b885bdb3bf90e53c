"""The instance flags, which several commands share. Imports nothing heavy."""

import argparse
from collections.abc import Collection

from instances.model.formulations import FORMULATIONS
from trackbench.text import as_flag

_FLAGS: dict[str, dict[str, tuple[str, str]]] = {
    "instances": {
        "prices": (
            "FILE",
            "price files, folders or globs (default: the built-in synthetic market)",
        ),
        "index": ("COLUMN", "the series to track, or equal for the mean of the stocks"),
        "stocks": ("LIST", "use only these: tickers, or a file of them"),
        "exclude": ("LIST", "leave these out: tickers, or a file of them"),
        "members": ("FILE", "the index's members: spells, additions and removals, or snapshots"),
        "k": ("K,...", "most assets held, such as 20,30,none (default: 30)"),
        "in_sample": ("DAYS", "days in a window (default: 150)"),
        "step": ("DAYS", "days between windows, and the holding period (default: 20)"),
        "windows": ("LIST", "windows counted from 0, such as 0,5,10-12 (default: all)"),
        "band": ("BAND", "limit on each day's error: tightest (default), none or a number"),
        "band_grid": ("STEP", "the tightest band is a multiple of this (default: 0.0005)"),
        "min_weight": ("W", "least weight of a held asset (default: 0)"),
        "max_weight": ("W", "greatest weight of an asset (default: 1)"),
        "formulation": ("NAME", f"{', '.join(FORMULATIONS)} (default: paper)"),
    },
    "a fund's model": {
        "turnover": ("T,...", "most of the portfolio to trade at a step, such as 0.1,none"),
        "holdings": ("FILE", "what is held at first, as ticker,weight (default: cash)"),
        "drift": ("", "holdings move with the prices from one window to the next"),
        "shrinkage": ("S,...", "from the sample matrix, 0, toward a factor model, 1 (default: 0)"),
        "factors": ("F", "that model's number of factors (default: 5)"),
    },
    "reading prices": {
        "returns": ("", "the files hold simple returns, not prices"),
        "percent": ("", "they hold returns in percent"),
        "header_row": ("N", "the row that names the columns, counted from 1; 0 for none"),
        "date_column": ("NAME", "its heading or number, or none"),
        "ticker_column": ("NAME", "its heading or number, in a file of one row a stock and day"),
        "missing": ("MARK", "more values that mean a blank, such as -99.99"),
        "encoding": ("NAME", "of text that is not Unicode, such as gbk or cp1251"),
        "price_column": ("NAME", "which field to use (default: adjusted close, else close)"),
        "adjustment": ("NAME", "the factor that adjusts the prices, or none, where in doubt"),
        "decimal": ("MARK", "point or comma, where a file leaves it in doubt"),
        "date_order": ("ORDER", "dmy, mdy or ymd, where a file leaves it in doubt"),
        "sheet": ("NAME", "the sheet of a workbook that has several"),
        "max_gap": ("DAYS", "longest gap over which a price is carried forward (default: 5)"),
    },
}
_SWITCHES = ("returns", "percent", "drift")
_LISTS = ("prices", "stocks", "exclude", "missing")


def add_instance_flags(parser: argparse.ArgumentParser, *, without: Collection[str] = ()) -> None:
    for title, flags in _FLAGS.items():
        group = parser.add_argument_group(title)
        for name, (metavar, meaning) in flags.items():
            if name in without:
                continue
            if name in _SWITCHES:
                group.add_argument(as_flag(name), help=meaning, action="store_true", default=None)
            elif name in _LISTS:
                group.add_argument(as_flag(name), help=meaning, metavar=metavar, nargs="+")
            else:
                group.add_argument(as_flag(name), help=meaning, metavar=metavar)
