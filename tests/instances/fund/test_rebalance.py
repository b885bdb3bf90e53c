"""`trackbench rebalance`, and the holdings that it reads."""

import io
import sys

import numpy as np
import pandas as pd
import pytest

from instances.problem import Problem
from tests.instances.fund.by_enumeration import fund_optimum
from tests.support import command, price_frame, window_returns
from trackbench import InputError, rebalance

MODEL = {"k": 3, "in_sample": 30, "band": "none"}
HOLDINGS = {"A1": 0.5, "A2": 0.3, "A3": 0.15, "A4": 0.05}


@pytest.fixture(scope="module")
def optimum():
    holdings = np.pad([*HOLDINGS.values()], (0, 4))
    last_days = window_returns(price_frame(), 50, 30)
    return fund_optimum(Problem(*last_days, k=3, holdings=holdings, turnover=0.3))


@pytest.mark.parametrize("solver", ["reference", "cplex"])
def test_it_solves_the_window_that_ends_on_the_last_day(solver, prices, optimum, monkeypatch):
    if solver == "cplex":
        monkeypatch.setitem(sys.modules, "numba", None)
    trades = rebalance(prices, holdings=HOLDINGS, turnover=0.3, **MODEL)
    assert list(trades) == ["ticker", "before", "weight", "trade"]
    assert (trades.attrs["solver"], trades.attrs["date"]) == (solver, "2021-04-26")
    assert [trades.attrs["objective"], trades.attrs["bound"]] == pytest.approx(
        [optimum] * 2, rel=1e-5
    )

    stocks = trades.set_index("ticker")
    returns = price_frame().pct_change()[-30:]
    errors = returns[stocks.index] @ stocks["weight"] - returns["INDEX"]
    assert np.mean(errors**2) == pytest.approx(optimum, rel=1e-5)
    assert stocks["before"][stocks["before"] > 0].to_dict() == pytest.approx(HOLDINGS)
    assert list(stocks["before"] + stocks["trade"]) == pytest.approx(list(stocks["weight"]))
    assert stocks["trade"].abs().sum() / 2 <= 0.3 + 1e-6


def test_the_command_prints_a_table_that_can_be_loaded(prices, tmp_path):
    (tmp_path / "held.csv").write_text("ticker,weight\nA1,60%\nA2,40%\n")
    flags = ["--prices", prices, "--k", 3, "--in-sample", 30, "--turnover", "10%"]
    done = command(
        "trackbench", "rebalance", *flags, "--holdings", tmp_path / "held.csv", "--format", "csv"
    )
    trades = pd.read_csv(io.StringIO(done.stdout))
    assert trades["weight"].sum() == pytest.approx(1)
    assert trades["trade"].clip(lower=0).sum() == pytest.approx(0.1, abs=1e-6)
    for words in ("Portfolio for 2021-04-26", "tracking error", "proved optimal: the gap is 0.00%"):
        assert words in done.stderr


def before(prices, holdings, **options):
    trades = rebalance(prices, holdings=holdings, **MODEL | options).set_index("ticker")
    return trades["before"][trades["before"] > 0].to_dict()


@pytest.mark.parametrize(
    "text",
    [
        "ticker,weight\nA1,0.625\nA2,0.375\n",
        "A1,0.625\nA2,0.375\n",
        "Symbol;Weight\na1;62,5\nA2;37,5\nTotal;100\n",
        "Fund X\nName,Ticker,Weight (%)\nFirst,A1,62.5%\nSecond,A2,37.5%\nCollateral,A1,0\n",
        "ticker,weight\nA1,0.6125\nA2,0.3675\n",
    ],
    ids=["plain", "no header", "decimal commas", "a fact sheet", "a sum of 0.98"],
)
def test_ordinary_holdings_are_read(text, prices, tmp_path):
    (tmp_path / "held.csv").write_text(text)
    assert before(prices, tmp_path / "held.csv") == pytest.approx({"A1": 0.625, "A2": 0.375})


def test_a_series_or_a_frame_will_do(prices):
    series = pd.Series(HOLDINGS)
    for given in (series, series.rename_axis("ticker").reset_index(name="weight")):
        assert before(prices, given) == pytest.approx(HOLDINGS)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("A1,0.5\nA22,0.5", r"held.csv: the prices have no stock 'A22'. Did you mean 'A2'"),
        ("A1,0.5\nA1,0.5", "held.csv, row 3: A1 is there twice"),
        ("A1,1.2\nA2,-0.2", "row 3: A2 has the weight -0.2. The model has no short sales"),
        ("A1,0.5\nA2,half", "row 3: A2 has the weight 'half', which is no number"),
        ("A1,0.9\n-,0.1", "row 3: has a weight but no ticker. If it is cash, write CASH"),
        ("A1,0.5\nA2,0.2", "add up to 0.7, which is neither about 1 nor about 100"),
    ],
)
def test_bad_holdings_are_refused_with_their_place(rows, message, prices, tmp_path):
    (tmp_path / "held.csv").write_text(f"ticker,weight\n{rows}\n")
    with pytest.raises(InputError, match=message):
        before(prices, tmp_path / "held.csv")


def test_cash_and_a_stock_that_is_left_out_are_forced_sales(prices):
    holdings = {"A1": 0.1, "A2": 0.85, "CASH": 0.05}
    trades = rebalance(prices, holdings=holdings, turnover=0.15, exclude="A1", **MODEL)
    assert trades.attrs["forced_sales"] == ["A1", "CASH"]
    assert trades.set_index("ticker")["trade"][["A1", "CASH"]].tolist() == [-0.1, -0.05]
    assert trades.attrs["turnover"] == pytest.approx(0.15)


def test_a_limit_that_cannot_be_met_names_the_least_that_would_do(prices):
    with pytest.raises(InputError, match=r"only 3 of the 4 holdings can stay.*there is 0\.05\."):
        rebalance(prices, holdings=HOLDINGS, turnover=0.04, **MODEL)
    trades = rebalance(prices, holdings=HOLDINGS, turnover=0.05, **MODEL)
    assert set(trades["ticker"][trades["weight"] > 0]) == {"A1", "A2", "A3"}


def test_a_band_that_cannot_be_met_names_one_that_can(prices):
    options = {"holdings": HOLDINGS, "turnover": 0.1} | MODEL
    with pytest.raises(InputError, match=r"no portfolio keeps 0\.001 within this") as error:
        rebalance(prices, **options | {"band": 0.001})
    offered = float(str(error.value).split("A band of ")[1].split()[0])
    assert rebalance(prices, **options | {"band": offered}).attrs["band"] == offered


def test_counts_of_shares_are_no_weights(prices, tmp_path):
    (tmp_path / "held.csv").write_text("ticker,shares\nA1,60\nA2,40\n")
    with pytest.raises(InputError, match="has 'shares', and needs each stock's weight"):
        before(prices, tmp_path / "held.csv")


@pytest.mark.parametrize("seed", range(6))
def test_a_limit_that_cannot_bind_leaves_the_band_as_tight(seed):
    options = {"prices": price_frame(14, seed=seed), "k": 4, "in_sample": 40, "holdings": HOLDINGS}
    assert rebalance(turnover=1, **options).attrs["band"] <= rebalance(**options).attrs["band"]
