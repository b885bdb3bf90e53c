"""The prices that most of the cases hold, each in its own layout."""

from pathlib import Path

import pandas as pd

CASES = Path(__file__).parent / "cases"
PRICES = pd.read_csv(CASES / "base.csv", index_col=0, parse_dates=True)
BASE = PRICES.pct_change().iloc[1:]


def warnings(caplog):
    return " ".join(r.getMessage() for r in caplog.records if r.levelname == "WARNING")
