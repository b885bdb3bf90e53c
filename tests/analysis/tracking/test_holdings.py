"""Portfolios and traces, as tables."""

import pytest

from analysis import load_holdings, load_traces
from harness import run_experiment
from tests.support import DEFAULT_ONLY, command, folder_with, price_frame


def test_holdings_give_the_index_that_was_planted(tmp_path):
    prices = price_frame(5).rename(columns={"A2": "=NA"})
    returns = prices.pct_change().fillna(0)
    prices["INDEX"] = (1 + 0.7 * returns["A4"] + 0.3 * returns["=NA"]).cumprod()
    prices.iloc[5:9, 1] = None  # A1 is out of the first window, so its x1 is another stock.
    options = {"k": 2, "in_sample": 20, "step": 30, "band": "none", "report": False}
    run_experiment(DEFAULT_ONLY, tmp_path, prices=prices, **options)
    holdings = load_holdings(tmp_path)
    assert " ".join(holdings) == "instance window k setting replicate date ticker weight"
    assert list(holdings["ticker"]) == ["A4", "=NA"] * 2
    assert list(holdings["weight"]) == pytest.approx([0.7, 0.3] * 2, abs=1e-4)
    assert list(holdings["date"].unique()) == list(prices.index[[20, 50]])
    printed = command("analysis.holdings", tmp_path, "--format", "csv").stdout
    assert "w00_k2,0,2,default,0,2021-02-01,'=NA,0." in printed


def test_traces_are_a_row_a_point(tmp_path):
    traces = load_traces(folder_with(tmp_path, {"default": [3, 7]}))
    assert list(traces) == ["run_id", "seconds", "incumbent", "bound"]
    assert list(traces["seconds"]) == [0, 3, 0, 7]
    assert list(traces["bound"]) == [0.9, 0.95] * 2
    assert traces["run_id"].nunique() == 2
