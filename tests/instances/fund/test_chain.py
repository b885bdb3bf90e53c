"""Each window starts from the portfolio of the one before."""

import json
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest

from instances.fund import chain
from instances.fund.best_portfolio import Allowance
from instances.problem import Problem
from tests.instances.fund.by_enumeration import fund_optimum
from tests.support import price_frame, window_returns
from trackbench import InputError, generate_instances

MODEL = {"k": 3, "in_sample": 20, "step": 10, "band": "none", "turnover": 0.2, "format": "lp"}


def generated(folder, prices, **options):
    generate_instances(folder, prices=prices, **MODEL | options)
    return [json.loads(path.read_text()) for path in sorted(folder.glob("details/*.json"))]


def model_bytes(folder):
    return {path.name: path.read_bytes() for path in folder.glob("*.lp")}


def problem_of(details):
    holdings = details["holdings"]
    limit = {"holdings": np.array(holdings), "turnover": 0.2} if holdings else {}
    return Problem(*window_returns(price_frame(), 10 * details["window"], 20), k=3, **limit)


def test_the_holdings_are_the_optimum_of_the_window_before(prices, tmp_path):
    windows = generated(tmp_path, prices)
    assert [window["holdings_from"] for window in windows] == [None] + 5 * ["proved optimum"]
    for before, after in pairwise(windows):
        problem = problem_of(before)
        objective = problem.objective(np.array(after["holdings"]))
        assert objective == pytest.approx(fund_optimum(problem), rel=1e-5)


def test_with_drift_they_have_moved_with_the_prices_in_between(prices, tmp_path):
    fixed = generated(tmp_path / "fixed", prices, windows=1)[0]["holdings"]
    drifted = generated(tmp_path / "drifted", prices, windows=1, drift=True)[0]["holdings"]
    stocks = price_frame().iloc[:, 1:]
    worth = np.array(fixed) * stocks.iloc[30] / stocks.iloc[20]
    assert drifted == pytest.approx(list(worth / worth.sum()), abs=1e-7)


@pytest.mark.parametrize("options", [{"drift": True}, {"band": "tightest", "shrinkage": 0.5}])
def test_later_days_and_the_choice_of_windows_change_no_model(options, tmp_path):
    generated(tmp_path / "all", price_frame(), **options)
    generated(tmp_path / "early", price_frame()[:61], **options)
    generated(tmp_path / "one", price_frame(), windows=3, **options)
    everything = model_bytes(tmp_path / "all")
    assert len(model_bytes(tmp_path / "early")) == 4
    assert model_bytes(tmp_path / "early").items() <= everything.items()
    assert model_bytes(tmp_path / "one") == {"w03_k3.lp": everything["w03_k3.lp"]}


def test_a_chain_that_is_not_proved_says_so(prices, tmp_path, monkeypatch, caplog):
    monkeypatch.setattr(chain, "_ALLOWANCE", Allowance(gap=1e-6, ticks=0))
    [window] = generated(tmp_path, prices, windows=1)
    assert window["holdings_from"] == "best found"
    assert sum(window["holdings"]) == pytest.approx(1)
    assert "start from the best portfolio that was found in time: 1." in caplog.text


def test_a_stock_that_leaves_the_index_is_sold_and_that_is_stated(prices, tmp_path, caplog):
    days = price_frame().index
    members = pd.DataFrame({"ticker": [f"A{n}" for n in range(1, 9)], "start": days[0]})
    members["end"] = [days[10], *[days[-1]] * 7]
    holdings = {"A1": 0.15, "A2": 0.45, "A3": 0.4}
    [window] = generated(tmp_path, prices, windows=0, members=members, holdings=holdings)
    assert "A1" not in window["tickers"]
    assert sum(window["holdings"]) == pytest.approx(0.85)
    assert "cannot hold A1 (15.00%). That forced sale counts" in caplog.text
    with pytest.raises(InputError, match=r"A1 \(15.00%\) must be sold.*would do there is 0.15\."):
        generated(tmp_path, prices, members=members, holdings=holdings, turnover=0.1)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"turnover": None, "holdings": {"A1": 1}}, "--holdings: changes no model without"),
        ({"turnover": None, "drift": True}, "--drift: changes no model without"),
        ({"factors": 3}, "--factors: changes no model without --shrinkage"),
        ({"turnover": 10}, r"fraction from 0 to 1 \(10% is 0.1\)"),
    ],
)
def test_an_option_that_would_do_nothing_is_refused(options, message, prices, tmp_path):
    with pytest.raises(InputError, match=message):
        generated(tmp_path, prices, **options)
