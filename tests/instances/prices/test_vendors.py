"""Invented prices in the layouts of real vendors. All hold some part of `cases/base.csv`."""

import gzip
import re
import zipfile

import numpy as np
import pandas as pd
import pytest
import xlwt

from analysis import make_tables
from harness import run_experiment
from instances import InputError, generate_instances, read_returns
from tests.instances.prices.base_case import BASE, PRICES, warnings
from tests.support import DEFAULT_ONLY, price_frame

pytestmark = pytest.mark.usefixtures("among_the_cases")


AS_BASE = {
    "chinese_fields": {"index": "IDX", "price_column": "\u6536\u76d8"},
    "close_price_value.csv": {"index": "IDX"},
    "ticker_with_name_row.csv": {},
    "mixed_folder": {"index": "IDX"},
    "row_counter.csv": {"index": "IDX"},
    "crsp_clean.csv INDEX.csv": {"price_column": "PRC"},
    "crsp_codes.csv index_wide.csv": {"price_column": "PRC"},
    "bdh_builder.xlsx": {"index": "IDX Index"},
    "bdh_builder2.xlsx": {"index": "IDX Index"},
    "bdh_tri.xlsx": {"index": "IDX Index", "price_column": "TOT_RETURN_INDEX_GROSS_DVDS"},
    "datastream_code.xlsx": {"index": "IDX100(PI)"},
    "months_pt.csv": {},
    "months_yyyymm.csv": {},
    "two_sheets.xlsx": {"sheet": "Stocks"},
    "base.csv.gz": {},
    "chinese_dates.csv": {},
    "long_merged.xlsx": {},
    "r_write_table.txt": {},
    "r_write_csv_df.csv": {},
    "r_write_csv_xts.csv": {},
    "r_write_zoo.txt": {"index": "IDX"},
    "transposed.csv": {},
    "years_1968.csv": {},
    "french_heading": {"index": "IDX", "price_column": "Dernier Prix"},
    "french_heading/*.csv": {"index": "IDX"},
    "nse": {"index": "IDX"},
    "tushare": {"index": "IDX"},
    "stooq_bulk/*.txt": {"index": "IDX.US"},
    "two_indexes.csv": {"exclude": "IDXETF"},
}


@pytest.mark.parametrize("files", AS_BASE)
def test_the_base_returns(files):
    returns = read_returns(files.split(), **AS_BASE[files])
    np.testing.assert_allclose(returns, BASE, atol=1e-12)
    assert all(
        name in found for name, found in zip(BASE.columns[1:], returns.columns[1:], strict=True)
    )


@pytest.mark.parametrize(
    ("files", "options", "stocks", "known"),
    [
        ("bdh_pairs.xlsx", {"index": "IDX"}, "AAA BBB CCC", {"BBB 17": 0, "BBB 18": 0.0303}),
        ("bdh_blocks.xlsx", {"index": "IDX Index"}, None, {"BBB US Equity 19": -0.0147}),
        ("quantmod.csv", {"index": "IDX.Adjusted"}, "AAA BBB", {"AAA 16": 0.02}),
        ("tushare/AAA.csv INDEX.csv", {}, "AAA.SH", {"AAA.SH 16": 0.02}),
        ("nse/AAA.csv INDEX.csv", {}, "AAA", {"AAA 16": 0.02}),
        ("closeadj.csv", {"index": "IDX"}, "AAA BBB CCC", {"AAA 18": 0.0297}),
        ("ticker_DATA.csv", {}, "AAA CCC DATA", {"DATA 16": -0.01}),
        ("bbg_na.csv", {}, "AAA BBB CCC", {"CCC 17": np.nan, "CCC 18": 0.0075}),
        ("yf_negative.csv", {"exclude": "ccc"}, "AAA BBB", {"BBB 16": -0.01}),
        ("base.csv", {"stocks": ["CCC,AAA"]}, "AAA CCC", {"CCC 16": 0.01}),
        ("datastream_error.xlsx", {}, None, {"CCC CORP 16": 0.01}),
        ("kaggle_no_index.csv", {"index": "equal"}, None, {"equal-weight index 16": 0.00667}),
        (
            "gbk_wide.csv",
            {"index": "\u6837\u672c\u6307\u6570"},
            None,
            {"\u6837\u672c\u6307\u6570 16": 0.01},
        ),
        (
            "crsp_clean.csv",
            {"returns": True, "index": "sprtrn"},
            "AAA BBB CCC",
            {"sprtrn 16": 0.01},
        ),
        (
            "crsp_codes.csv crsp_index.csv",
            {"returns": True},
            None,
            {"CCC 15": np.nan, "CCC 16": 0.01},
        ),
        ("crsp_ciz_members.csv crsp_index.csv", {"returns": True}, None, {"90001 16": 0.02}),
        (
            "crsp_ticker_reuse.csv crsp_index.csv",
            {"returns": True},
            "90001 90002 90003",
            {"90001 19": -0.009615},
        ),
        (
            "french_percent.csv",
            {"percent": True, "missing": -99.99},
            "AAA BBB CCC",
            {"BBB 17": 0.0202, "CCC 17": np.nan, "CCC 19": 0.0123},
        ),
    ],
)
def test_known_returns(files, options, stocks, known):
    returns = read_returns(files.split(), **options)
    assert stocks is None or list(returns.columns[1:]) == stocks.split()
    found = {cell: returns[cell[:-3]][f"2021-03-{cell[-2:]}"] for cell in known}
    assert found == pytest.approx(known, abs=5e-5, nan_ok=True)


def test_a_workbook_with_no_header_no_dates_and_its_index_on_a_sheet_of_its_own():
    returns = read_returns("bruni.xlsx", returns=True)
    assert (len(returns), *returns.iloc[0, :2], returns.columns[1]) == (7, 0.01, 0.02, "S1")


def test_two_digit_years_stay_in_order():
    assert list(read_returns("years_1968.csv").index[[0, -1]]) == ["1968-12-26", "1969-01-07"]


@pytest.mark.parametrize(
    ("files", "options", "message"),
    [
        ("row_counter.csv", {}, "which series is the index"),
        ("kaggle_no_index.csv", {}, "--index equal"),
        ("base.csv index_wide.csv two_indexes.csv", {}, r"--index: INDEX, \^IDX"),
        ("intraday", {"index": "IDX"}, "several rows a day"),
        ("base.csv members.csv", {}, "members.csv.*--members"),
        ("french_percent.csv", {"returns": True}, "--percent"),
        ("french_percent.csv", {"percent": True}, "row 4, column 'CCC': is -99.99.*--missing"),
        ("yf_negative.csv", {}, "--exclude"),
        ("yf_live_row.csv", {}, "for the same day"),
        ("mixed_folder", {"index": "IDX", "price_column": "Open"}, "has no column 'Open'"),
        ("base.csv", {"stocks": "AAB"}, "no series 'AAB' .--stocks.. Did you mean 'AAA'"),
        ("base.csv", {"date_column": "When"}, "has no column 'When'"),
    ],
)
def test_a_refusal_names_the_flag(files, options, message):
    with pytest.raises(InputError, match=message):
        read_returns(files.split(), **options)


@pytest.mark.parametrize(
    ("name", "options", "warning"),
    [
        ("two_indexes.csv", {"index": "IDXETF"}, r"like the index itself: \^IDX"),
        ("datastream_dead.csv", {}, "as if delisted: BBB CORP DEAD"),
        ("swapped_dates.xlsx", {}, "out of order.*on a weekend: 2021-10-03"),
        ("row_counter.csv", {"index": "IDX"}, "left out, as no prices: 'index'"),
    ],
)
def test_doubts_are_named(name, options, warning, caplog):
    read_returns(name, **options)
    assert re.search(warning, warnings(caplog))


def test_columns_that_are_no_stocks_are_named_in_any_layout(caplog):
    frame = price_frame(stocks=4)
    read_returns(frame)
    assert warnings(caplog) == ""
    volume = np.random.default_rng(0).lognormal(9, 0.5, len(frame))
    read_returns(frame.assign(V=volume, N=2.5 * np.arange(500, 581), T2=3 * frame["A2"]))
    assert re.search("counter or a date: N.*volume: V.*one stock: A2, T2", warnings(caplog))


def test_the_layout_is_said_and_each_part_has_a_flag(tmp_path, caplog):
    long = PRICES.rename_axis(columns="Papier").stack().rename("Kurs").reset_index()
    long = long.assign(Valuta=long["Date"] + pd.Timedelta(days=2), Art="x", Umsatz=long.index % 7)
    long.rename(columns={"Date": "Handel"}).to_csv(path := tmp_path / "x.csv", index=False)
    with pytest.raises(InputError, match=r"both hold dates.*--date-column"):
        read_returns(path)
    with pytest.raises(InputError, match="which of Kurs, Umsatz"):
        read_returns(path, date_column="Handel")
    flags = {"date_column": 1, "ticker_column": "papier", "price_column": "Kurs", "header_row": 1}
    np.testing.assert_allclose(read_returns(path, **flags), BASE)
    assert (
        "header in row 1; dates in 'Handel'; tickers in 'Papier'; values from 'Kurs'" in caplog.text
    )


def test_an_unknown_vendors_fields_are_not_taken_for_stocks(tmp_path):
    close = price_frame()["A1"]
    bars = pd.DataFrame({"Eerste": close.shift().bfill(), "Slot": close})
    bars = bars.assign(Hoog=1.01 * bars.max(axis=1), Laag=0.99 * bars.min(axis=1))
    bars.to_csv(path := tmp_path / "A1.csv")
    with pytest.raises(InputError, match=r"prices of one stock's day.*--price-column"):
        read_returns([path, price_frame()["INDEX"]])
    assert list(read_returns([path, price_frame()["INDEX"]], price_column="slot")) == [
        "INDEX",
        "A1",
    ]


def test_the_header_row_can_be_chosen():
    returns = read_returns("ticker_with_name_row.csv", header_row=2)
    assert list(returns) == ["Index", "Banks", "Energy", "Retail"]


def test_archives_old_workbooks_and_code_pages(tmp_path, caplog):
    with zipfile.ZipFile(tmp_path / "all.zip", "w") as archive:
        archive.writestr("data/INDEX.csv", PRICES["INDEX"].rename("Close").to_csv())
        archive.writestr("data/s.csv.gz", gzip.compress(PRICES.iloc[:, 1:].to_csv().encode()))
        archive.writestr("data/notes.pdf", "")
    book = xlwt.Workbook()
    sheet, as_date = book.add_sheet("Prices"), xlwt.easyxf(num_format_str="DD/MM/YYYY")
    for row, cells in enumerate([["Date", *PRICES], *PRICES.itertuples()]):
        for column, cell in enumerate(cells):
            sheet.write(row, column, cell, *[as_date] * (column == 0))
    book.save(tmp_path / "old.xls")
    for name in ("all.zip", "old.xls"):
        assert read_returns(tmp_path / name).equals(read_returns("base.csv"))
    assert "no kind of price file: notes.pdf" in warnings(caplog)

    name = "\u042f\u043d\u0434\u0435\u043a\u0441"
    PRICES.rename(columns={"CCC": name}).to_csv(path := tmp_path / "ru.csv", encoding="cp1251")
    assert name not in read_returns(path)
    assert "--encoding" in warnings(caplog)
    assert name in read_returns(path, encoding="cp1251")


def test_months_join_with_month_ends_and_a_day_without_a_year_is_refused(tmp_path):
    ends = pd.date_range("2021-01-01", periods=8, freq="BME", name="Date")
    PRICES["INDEX"].set_axis(ends).to_csv(index := tmp_path / "index.csv")
    stocks = PRICES.iloc[:, 1:]
    for spelling in ("%Y-%m", "%b %Y", "%m/%Y", "%Y%m"):
        stocks.set_axis(ends.strftime(spelling)).to_csv(tmp_path / "s.csv")
        np.testing.assert_allclose(read_returns([tmp_path / "s.csv", index]), BASE)
    PRICES.rename(index=lambda day: f"{day:%b-%d}").to_csv(tmp_path / "days.csv")
    with pytest.raises(InputError, match="a day without a year"):
        read_returns(tmp_path / "days.csv")


@pytest.mark.parametrize(
    "frames",
    [
        PRICES,
        PRICES.rename_axis(None),
        PRICES.reset_index(drop=True),
        PRICES.rename_axis(columns="ticker").stack().rename("close"),
        [PRICES.iloc[:, 1:], PRICES["INDEX"]],
    ],
    ids=["wide", "unnamed", "no dates", "long", "two"],
)
def test_data_frames(frames):
    np.testing.assert_allclose(read_returns(frames), BASE)


def test_a_window_holds_the_members_of_its_last_day(tmp_path):
    options = {"k": 1, "in_sample": 2, "step": 1, "band": "none", "format": "lp"}
    generate_instances(tmp_path, prices="base.csv", members="members.csv", **options)
    used = pd.read_csv(tmp_path / "columns.csv").groupby("model")["ticker"].agg(" ".join)
    assert list(used) == ["AAA BBB", "AAA BBB", "AAA CCC", "AAA CCC", "AAA CCC"]


def test_stocks_from_a_file(tmp_path):
    (tmp_path / "list.csv").write_text("Symbol,Sector\nCCC,Banks\nBBB,Energy\n")
    assert list(read_returns("base.csv", stocks=tmp_path / "list.csv")) == ["INDEX", "BBB", "CCC"]


def test_an_equal_weight_index_is_said_in_the_tables(small, tmp_path):
    stocks = price_frame().drop(columns="INDEX")
    run_experiment(DEFAULT_ONLY, tmp_path, **small | {"prices": stocks}, index="equal", windows=0)
    assert all("(equal-weight index)" in title for title in make_tables("table8", tmp_path))


def test_a_panel_beyond_the_licence_is_told_its_ways_out():
    with pytest.raises(InputError, match=r"--stocks, --exclude or --members.*scip.*reference"):
        run_experiment(DEFAULT_ONLY, prices=price_frame(505), in_sample=20, dry_run=True)


@pytest.mark.parametrize("order", [(0, 1), (1, 0)])
def test_unknown_fields_above_or_below_the_tickers(tmp_path, order):
    both = pd.concat({"Kurs": PRICES, "Umsatz": PRICES * 0 + 7}, axis=1)
    both.reorder_levels(order, axis=1).to_csv(tmp_path / "de.csv")
    with pytest.raises(InputError, match=r"which of Kurs.* Umsatz .*--price-column"):
        read_returns(tmp_path / "de.csv")
    assert np.allclose(read_returns(tmp_path / "de.csv", price_column="Kurs"), BASE)


def test_rows_that_share_their_days_need_a_column_that_tells_them_apart(tmp_path):
    long = PRICES.set_axis(range(1000, 1000 + PRICES.shape[1]), axis=1).rename_axis(columns="nr")
    long.stack().rename("close").to_csv(tmp_path / "long.csv")
    with pytest.raises(InputError, match="--ticker-column"):
        read_returns(tmp_path / "long.csv", index="1000")
    assert np.allclose(read_returns(tmp_path / "long.csv", index="1000", ticker_column="nr"), BASE)


def test_gross_returns_are_not_read_as_prices_in_silence(caplog):
    prices = price_frame(4, 100)
    read_returns(prices)
    assert warnings(caplog) == ""
    read_returns(prices.pct_change().iloc[1:] + 1)
    assert "1 + returns" in warnings(caplog)
