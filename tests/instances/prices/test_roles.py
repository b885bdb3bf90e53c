"""Nothing in a price file is passed over in silence, and advice leads to the right returns."""

import re

import numpy as np
import pandas as pd
import pytest

from harness import run_experiment
from instances import InputError, generate_instances, read_returns
from instances.prices.loading import load_market
from instances.spec import InstanceSpec
from tests.instances.prices.base_case import BASE, CASES, PRICES, warnings
from tests.support import DEFAULT_ONLY, price_frame

pytestmark = pytest.mark.usefixtures("among_the_cases")


@pytest.mark.parametrize(
    ("files", "options"),
    [
        ("dates2_a.xlsx", {}),
        ("dates2_advice.csv", {}),
        ("dates2_advice.csv", {"date_column": "Date"}),
        ("dates2_advice.csv", {"date_column": "Dates"}),
        ("factor_a.csv", {}),
        ("factor_big.csv", {}),
        ("adjusted_ja", {}),
        ("nameless_style_a.xlsx", {}),
        ("serial_pairs_a.xlsx", {}),
        ("other_headings_a", {"index": "990001", "exclude": ["990002"]}),
        ("fields_a", {}),
        ("fields_b", {"price_column": "\u0426\u0435\u043d\u0430"}),
    ],
)
def test_the_base_returns_and_no_doubt(files, options, caplog):
    np.testing.assert_allclose(read_returns(files, **options), BASE, atol=1e-12)
    assert "split" not in warnings(caplog)


def test_one_flag_names_a_column_in_each_of_two_files():
    flags = {"price_column": "Opnprc,Opnindex", "ticker_column": "Stkcd,Indexcd"}
    returns = read_returns("other_headings_a", index="990001", exclude="990002", **flags)
    assert list(returns.iloc[0, :2]) == pytest.approx([1008 / 998 - 1, 50.85 / 49.85 - 1])


TRUE = price_frame(stocks=3, days=60)
SPLIT = np.where(np.arange(60) < 30, 3.0, 1.0)
PAYOUTS = 0.98 ** -np.maximum(0, 3 - np.arange(60) // 17)


def long_table(raw_factor, **columns):
    """A2's price is quoted `raw_factor` times too high. A column is A2's, and the others'."""
    tables = []
    for ticker, true in TRUE.items():
        is_raw = ticker == "A2"
        close = true * raw_factor if is_raw else true
        others = {name: pair[not is_raw] for name, pair in columns.items()}
        others = {n: value(true) if callable(value) else value for n, value in others.items()}
        tables.append(pd.DataFrame({"ticker": ticker, "close": close, **others}))
    return pd.concat(tables).reset_index()


def same(true):
    return true


ON_ITS_DAY = np.where(np.arange(60) == 30, 3.0, 1.0)
ADJUSTING = {
    "a divisor": long_table(SPLIT, teiler=(SPLIT, 1)),
    "a multiplier": long_table(SPLIT, kerroin=(7 / SPLIT, 7)),
    "a split on its day, among ones": long_table(SPLIT, koeff=(ON_ITS_DAY, 1)),
    "its inverse, among zeros": long_table(SPLIT, koeff=((ON_ITS_DAY > 1) / 3, 0)),
    "an adjusted price": long_table(SPLIT, bereinigt=(same, same)),
    "one adjusted from the first day": long_table(
        SPLIT, adjprc=(lambda t: 9 * t,) * 2, adjprc2=(same, same)
    ),
    "CRSP's two": long_table(SPLIT, facpr=(2 * (ON_ITS_DAY > 1), 0), cfacpr=(SPLIT, 1)),
    "new shares for each old one": long_table(SPLIT, facpr=(2 * (ON_ITS_DAY > 1), 0)),
    "one new share for each": long_table((SPLIT + 1) / 2, bonus=(1 * (ON_ITS_DAY > 1), 0)),
    "a split in words": long_table(SPLIT, ereignis=(np.where(ON_ITS_DAY > 1, "3:1", ""), "")),
    "a split on the first day too": long_table(SPLIT, split=(np.r_[2, ON_ITS_DAY[1:]], 1)),
    "a total return beside a split-adjusted price": long_table(
        SPLIT * PAYOUTS, split_adjusted=(lambda t: t * PAYOUTS, same), total_return=(same, same)
    ),
    "factors beside a split-adjusted price": long_table(
        SPLIT * PAYOUTS, ajexdi=(SPLIT, 1), trfd=(1 / PAYOUTS, 1), sa=(lambda t: t * PAYOUTS, same)
    ),
    "one adjusted for payouts": long_table(PAYOUTS, bereinigt=(same, same)),
    "Compustat's two": long_table(SPLIT * PAYOUTS, ajexdi=(SPLIT, 1), trfd=(1 / PAYOUTS, 1)),
    "shares beside a factor": long_table(SPLIT, n=(1e6 * PAYOUTS / SPLIT, 5e5), f=(SPLIT, 1)),
}
NOT_ADJUSTING = {
    "a split that the price already has": long_table(1, splits=(3 * (ON_ITS_DAY > 1), 0)),
    "the raw price": long_table(1, roh=(lambda true: true * SPLIT, same)),
    "a raw price without payouts": long_table(1, roh=(lambda true: true * PAYOUTS, same)),
    "a market value": long_table(1, wert=(lambda t: 40 * t / PAYOUTS, lambda t: 90 * t)),
    "an adjusted market value": long_table(1, adj_mcap=(lambda t: 40 * t / PAYOUTS, same)),
    "new shares": long_table(1, n=(1e6 / SPLIT, 5e5)),
    "a bid with a bad tick": long_table(1, bid=(lambda true: true * ON_ITS_DAY, same)),
    "dividends": long_table(1, div=(0.5 * (ON_ITS_DAY > 1), 0)),
}


@pytest.mark.parametrize("newest_first", [False, True])
@pytest.mark.parametrize("name", ADJUSTING | NOT_ADJUSTING)
def test_values_tell_what_adjusts_a_price(name, newest_first):
    table = (ADJUSTING | NOT_ADJUSTING)[name][:: -1 if newest_first else 1]
    np.testing.assert_allclose(read_returns(table), TRUE.pct_change()[1:], atol=1e-12)


def test_a_column_that_may_adjust_stops_the_reading_and_each_advice_holds():
    table = long_table(SPLIT * PAYOUTS, x=(SPLIT * PAYOUTS, 1))
    with pytest.raises(InputError, match=r"--adjustment 'x'.*--adjustment none"):
        read_returns(table)
    np.testing.assert_allclose(
        read_returns(table, adjustment="x"), TRUE.pct_change()[1:], atol=1e-12
    )
    assert read_returns(table, adjustment="none")["A2"].min() < -0.6


FALL = np.where(np.arange(60) < 30, 1.0, 0.85)


@pytest.mark.parametrize(
    "column",
    [2.4 * FALL, 1e6 / FALL, np.where(np.arange(60) == 30, 0.85, 0)],
    ids=["eps", "shares", "cash"],
)
def test_a_column_that_fits_a_real_fall_is_asked_about_and_not_applied(column):
    table = long_table(FALL, x=(column, 0))
    assert advised(table) == ["--adjustment"] * 2
    found = read_returns(table, adjustment="none")["A2"]
    np.testing.assert_allclose(found, (TRUE["A2"] * FALL).pct_change()[1:], atol=1e-12)


@pytest.mark.parametrize("factor", [PAYOUTS, 5 / PAYOUTS], ids=["divisor", "multiplier"])
def test_a_factor_of_payouts_is_asked_about_and_then_used_the_right_way_round(factor):
    table = long_table(PAYOUTS, Faktor=(factor, 1))
    assert advised(table) == ["--adjustment"] * 2
    np.testing.assert_allclose(
        read_returns(table, adjustment="faktor"), TRUE.pct_change()[1:], atol=1e-12
    )
    with pytest.raises(InputError, match=r"has no column 'Factor'.* Did you mean"):
        read_returns(table, adjustment="Factor")


def test_a_price_that_is_named_is_the_one_that_is_read(caplog):
    assert read_returns(ADJUSTING["an adjusted price"], price_column="close")["A2"].min() < -0.6
    assert "an unadjusted split? A2" in warnings(caplog)


def test_the_dates_of_one_stocks_price_are_asked_for_where_there_are_two():
    table = PRICES[["AAA"]].reset_index().assign(Open=1.0, Volume=5)
    table = table.assign(Priced=table["Date"] - pd.Timedelta(days=1), Close=table.pop("AAA"))
    with pytest.raises(InputError, match=r"in column 1, or in 4\? Choose with --date-column"):
        read_returns([table, PRICES["INDEX"]])


def test_the_named_dates_hold_beside_those_of_settlement():
    table = PRICES.reset_index()
    table.insert(3, "Settle", table["Date"] + pd.offsets.BDay(2))
    assert advised(table) == ["--date-column"]
    for name in ("Date", 1):
        np.testing.assert_allclose(read_returns(table, date_column=name), BASE)
    # Headed alike, the second column dates the prices on its right.
    own_dates = read_returns(table.rename(columns={"Settle": "Date"}))
    assert own_dates["BBB"].dropna().iloc[0] == pytest.approx(BASE["BBB"].iloc[0])
    assert own_dates["BBB"].first_valid_index() == "2021-03-18"


def advised(prices, **options):
    with pytest.raises(InputError) as refusal:
        read_returns(prices, **options)
    return re.findall(r"--[a-z-]+", str(refusal.value))


def test_a_flag_for_all_the_series_is_advised_only_if_it_suits_them_all():
    returns = TRUE.pct_change()[1:]
    assert advised(returns) == ["--returns"]
    assert advised(100 * returns) == advised(100 * returns, returns=True) == ["--percent"]
    assert "--percent" not in advised(returns.assign(A1=100 * returns["A1"]), returns=True)
    assert "--returns" not in advised(TRUE.assign(Net=TRUE["A1"].diff()))
    assert advised("fields_b", index="equal") == ["--price-column"]


def test_a_new_stock_keeps_its_one_return():
    assert read_returns("short_stock_a.csv", returns=True)["NEW"].iloc[-1] == 0.31


def test_stocks_rebased_to_100_are_no_days_prices():
    assert read_returns("rebased_to_100.csv").shape[1] == 14


def membership(members):
    return load_market(InstanceSpec(prices="base.csv", members=members)).members.tolist()


EVENTS = [
    ("2010-01-04", "AAA", "add"),
    ("2021-03-19", "CCC", "add"),
    ("2021-03-19", "BBB", "remove"),
]
SNAPSHOTS = [
    ("2021-03-01", "AAA"),
    ("2021-03-01", "BBB"),
    ("2021-03-19", "AAA"),
    ("2021-03-19", "CCC"),
]


WITH_A_LEAVER = pd.DataFrame([*SNAPSHOTS, ("2021-03-19", "BBB")], columns=["date", "ticker"])


@pytest.mark.parametrize(
    "members",
    [
        "members.csv",
        "members_snapshots.csv",
        "members_log_a.csv",
        "members_opt.csv",
        pd.DataFrame(EVENTS, columns=["date", "ticker", "action"]),
        pd.DataFrame(SNAPSHOTS, columns=["date", "Stocks in index"]).assign(sector="Lending"),
        pd.DataFrame(EVENTS, columns=["date", "ticker", "x"]).replace({"add": "+", "remove": "-"}),
        pd.read_csv(CASES / "members_log_a.csv").assign(notes="Moved to MidCap, added late"),
        pd.DataFrame([*SNAPSHOTS, ("2021-03-19", "BBB")], columns=["date", "ticker"]).assign(
            weight=[0.5] * 4 + [0]
        ),
        pd.DataFrame(SNAPSHOTS, columns=["as of", "ticker"]).assign(**{"date added": "2001-05-07"}),
        pd.DataFrame(SNAPSHOTS, columns=["date", "ticker"]).assign(nr=range(4), div=[0, 2, 0, 3]),
        WITH_A_LEAVER.assign(member=[*"YYYYN"]),
        WITH_A_LEAVER.assign(w=["50%"] * 4 + ["0.00%"]),
        pd.read_csv(CASES / "members.csv").set_axis(["Papier", "von", "bis"], axis=1),
    ],
)
def test_members_in_each_form(members):
    assert membership(members) == [[True, True, False]] * 3 + [[True, False, True]] * 4


def test_a_log_in_another_language_is_not_taken_for_snapshots():
    log = pd.read_csv("members_log_a.csv").set_axis(["Datum", "Aufnahme", "Abgang"], axis=1)
    with pytest.raises(InputError, match="these are no snapshots"):
        membership(log)


def test_a_split_is_named_though_the_index_is_made_from_that_stock(caplog):
    read_returns(TRUE[["A1"]].mul(SPLIT, axis=0), index="equal")
    assert "an unadjusted split? A1" in warnings(caplog)


def test_a_log_with_two_dates_is_not_taken_for_spells():
    log = pd.read_csv("members_log_a.csv").assign(effective="2021-03-22")
    with pytest.raises(InputError, match="takes effect"):
        membership(log)


def test_dates_of_joining_are_not_taken_for_snapshots():
    joined = pd.read_csv("members.csv").iloc[:, :2].set_axis(["ticker", "seit"], axis=1)
    with pytest.raises(InputError, match="these are no snapshots"):
        membership(joined)


@pytest.mark.parametrize("name", ["noise_crash.csv", "noise_monthly.csv"])
def test_a_large_move_that_is_no_split_draws_no_warning(name, caplog):
    assert read_returns(name).abs().max(axis=None) > 0.3
    assert "split" not in warnings(caplog)


@pytest.mark.parametrize(
    ("own", "market", "warning"),
    [
        (0.5, 1, "split"),
        (10, 1, "split"),
        (0.58, 1, None),
        (0.5, 0.5, None),
        (1e3, 1, "wrong price"),
    ],
)
def test_the_warning_is_for_a_splits_ratio_that_the_market_did_not_share(
    own, market, warning, caplog
):
    prices = TRUE.copy()
    prices.iloc[30:] *= [market, market, own, market]
    read_returns(prices)
    assert warning in warnings(caplog) if warning else warnings(caplog) == ""


def test_a_fund_among_the_stocks_is_named(caplog):
    read_returns("fund_among_stocks.csv")
    assert "like the index itself: FUND" in warnings(caplog)


def test_each_column_has_a_role_in_the_summary_that_the_folder_keeps(tmp_path):
    options = {"prices": "factor_a.csv", "k": 2, "in_sample": 5, "step": 2, "band": "none"}
    generate_instances(tmp_path / "models", **options)
    run_experiment(DEFAULT_ONLY, tmp_path / "results", **options, report=False)
    for folder in (tmp_path / "models", tmp_path / "results" / "returns"):
        [summary] = [path.read_text() for path in folder.glob("returns-*.txt")]
        assert all(repr(heading) in summary for heading in pd.read_csv("factor_a.csv"))
        assert "values from 'prccd', divided by 'ajexdi'" in summary


def test_a_stray_cell_in_a_workbooks_far_corner_is_named(tmp_path):
    with pd.ExcelWriter(tmp_path / "stray.xlsx", engine="openpyxl") as writer:
        PRICES.to_excel(writer)
        writer.book.active["XFD1048576"] = "x"
    with pytest.raises(InputError, match="column XFD and row 1048576"):
        read_returns(tmp_path / "stray.xlsx")


@pytest.mark.parametrize(
    ("members", "message"),
    [
        (WITH_A_LEAVER.assign(status=["drin"] * 4 + ["raus"]), "'status' may say who is a member"),
        (WITH_A_LEAVER.assign(index=[*"PPQQR"]), "'index' names several indices"),
        (WITH_A_LEAVER.assign(ab="2021-03-22", art=[*"AAAAS"]), "'art' may say who is a member"),
        (
            pd.DataFrame({"Aktie": ["AAA", "BBB"], "bis": ["", "2021-04-01"], "von": "2021-03-01"}),
            "needs a header",
        ),
    ],
)
def test_a_column_that_may_pick_the_members_stops_the_reading(members, message):
    with pytest.raises(InputError, match=message):
        membership(members)


def test_each_column_of_the_members_has_a_role(caplog):
    membership(WITH_A_LEAVER.assign(member=[1, 1, 1, 1, 0], sector="Lending"))
    roles = "dates in 'date'; tickers in 'ticker'; membership in 'member'; passed over 'sector'"
    assert f"read as snapshots; {roles}." in caplog.text


@pytest.mark.parametrize(
    "factor", [SPLIT * 4, PAYOUTS], ids=["a split, at any level", "payouts, ending at 1"]
)
def test_a_factor_under_any_heading_is_used_or_asked_about(factor):
    odd = factor * np.where(np.arange(60) < 30, 1.07, 1) if factor[-1] != 1 else factor
    table = long_table(odd, coef=(odd, 1))
    assert advised(table) == ["--adjustment"] * 2
    np.testing.assert_allclose(
        read_returns(table, adjustment="coef"), TRUE.pct_change()[1:], atol=1e-12
    )


def test_a_small_reverse_split_is_applied_the_right_way_round():
    before = np.arange(60) < 30
    table = long_table(np.where(before, 0.925, 1), split=(np.where(ON_ITS_DAY > 1, 0.925, 1), 1))
    np.testing.assert_allclose(
        read_returns(table, adjustment="split"), TRUE.pct_change()[1:], atol=1e-12
    )


def test_a_zero_in_an_adjusted_price_is_a_blank():
    table = long_table(SPLIT, bereinigt=(lambda true: true * (np.arange(60) != 9), same))
    assert read_returns(table)["A2"].abs().max() < 0.1


@pytest.mark.parametrize("spelling", ["%y%m%d", "%d фев %Y", "unix"])
def test_a_second_calendar_that_cannot_be_read_stops_the_reading(spelling):
    table = PRICES.reset_index()
    earlier = table["Date"] - pd.offsets.BDay(1)
    seconds = (earlier - pd.Timestamp(0)).dt.total_seconds()
    table.insert(2, "Tag", seconds if spelling == "unix" else earlier.dt.strftime(spelling))
    assert advised(table) == ["--date-column"]
    np.testing.assert_allclose(read_returns(table, date_column=1), BASE)


def test_an_index_with_dates_of_its_own_in_a_long_table_stops_the_reading():
    table = long_table(1).query("ticker != 'INDEX'")
    table = table.assign(tag=table["date"] - pd.offsets.BDay(1), SPX=table["close"])
    with pytest.raises(InputError, match="Give the index a file of its own"):
        read_returns(table, index="SPX")


def test_a_truth_value_is_no_price():
    with pytest.raises(InputError, match="'True' is not a number"):
        read_returns(PRICES.astype(object).replace({PRICES["AAA"].iloc[3]: True}))
