"""Holes in the prices, each worked out by hand."""

import numpy as np
import pandas as pd
import pytest

from instances import InputError, read_returns
from instances.prices.loading import load_market
from instances.spec import InstanceSpec

NAN = np.nan


def table(**columns):
    days = pd.bdate_range("2021-01-04", periods=len(next(iter(columns.values()))), name="date")
    return pd.DataFrame(columns, days)


def market_of(frame, **options):
    return load_market(InstanceSpec(prices=frame, **options))


def test_the_returns_of_dropped_days_are_compounded_into_the_next():
    returns = table(
        INDEX=[0.01, NAN, NAN, 0.02, 0.03],
        A=[0.02, 0.1, 0.1, -0.1, 0.01],
        B=[-0.01, 0.0, 0.05, NAN, 0.02],
    )
    found = read_returns(returns, returns=True)
    assert list(found.index) == ["2021-01-04", "2021-01-07", "2021-01-08"]
    assert list(found["A"]) == pytest.approx([0.02, 1.1 * 1.1 * 0.9 - 1, 0.01])
    assert list(found["B"]) == pytest.approx([-0.01, 0.05, 0.02])


def test_an_equal_weight_index_is_of_that_days_members():
    prices = table(A=[100, 110, 99, 99], B=[100, 104, 104, 106.08], C=[100, 101, 103.02, 92.718])
    members = pd.DataFrame(
        {"ticker": [*"ABC"], "start": [None, None, "2021-01-06"], "end": ["2021-01-06", None, None]}
    )
    index = market_of(prices, index="equal", members=members).index
    assert list(index) == pytest.approx([(0.1 + 0.04) / 2, (-0.1 + 0.02) / 3, (0.02 - 0.1) / 2])


@pytest.mark.parametrize(
    ("max_gap", "usable"), [(2, [1, 1, 1, 0, 0, 1]), (3, [1, 1, 1, 1, 1, 1])], ids=["long", "short"]
)
@pytest.mark.parametrize("as_returns", [False, True])
def test_a_return_across_a_long_gap_enters_no_model(max_gap, usable, as_returns):
    prices = table(
        INDEX=[100, 101, 103, 102, 105, 104, 106],
        A=[10, 11, NAN, NAN, NAN, 13.2, 13],
        B=[20, 21, 20.5, 22, 21, 23, 22],
    )
    if as_returns:
        prices = prices.ffill().pct_change().where(prices.notna()).iloc[1:]
    market = market_of(prices, max_gap=max_gap, returns=as_returns)
    assert list(market.usable[:, 0]) == usable
    assert list(market.assets[:5, 0]) == pytest.approx([0.1, 0, 0, 0, 0.2])


def test_a_still_day_of_a_single_stock_is_no_holiday():
    prices = table(INDEX=[100, 101, 101, 103, 102], A=[10, 11, 11, 12, 13])
    assert len(read_returns(prices)) == 4
    assert len(read_returns(prices.assign(B=[5, 6, 6, 7, 6]))) == 3


def test_numbers_join_dates_only_if_all_of_them_are_months(tmp_path):
    (tmp_path / "INDEX.csv").write_text(
        "date,INDEX\n2021-01-29,100\n2021-02-26,103\n2021-03-31,101\n2021-04-30,104\n"
    )
    (tmp_path / "stocks.csv").write_text(
        "period,A,B\n202101,10,5\n202102,11,7\n202103,10.5,6\n202114,12,8\n"
    )
    with pytest.raises(InputError, match="has no dates, so it cannot be joined"):
        read_returns(tmp_path, index="INDEX")
