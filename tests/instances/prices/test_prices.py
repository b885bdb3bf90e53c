import logging

import numpy as np
import pandas as pd
import pytest

from instances import InputError, generate_instances, read_returns
from instances.prices import cleaning, grid
from tests.support import DATA, PANEL, needs_data, price_frame

FRAME = price_frame(stocks=4, days=40)
CLEAN = FRAME.to_csv()
MONTHS = ["jan", "fev", "mar", "abr", "mai", "jun", "jul", "ago", "set", "out", "nov", "dez"]


def assert_clean(returns):
    np.testing.assert_array_equal(returns.to_numpy(), FRAME.pct_change().to_numpy()[1:])
    assert list(returns.index) == list(FRAME.index[1:].strftime("%Y-%m-%d"))
    assert [name.upper() for name in returns.columns] == list(FRAME.columns)


def written(tmp_path, content, name="prices.csv"):
    (path := tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def dated(spell):
    return FRAME.rename(index=spell).to_csv()


def long_form():
    return FRAME.reset_index().melt("date", var_name="ticker", value_name="price")


def yfinance():
    fields = {"Adj Close": FRAME, "Close": FRAME + 1, "Volume": FRAME * 0}
    return pd.concat(fields, axis=1, names=["Price", "Ticker"]).rename_axis("Date")


SPELLINGS = {
    "clean": CLEAN,
    "byte-order mark and CRLF": b"\xef\xbb\xbf" + CLEAN.replace("\n", "\r\n").encode(),
    "UTF-16 with tabs": FRAME.to_csv(sep="\t").encode("utf-16"),
    "UTF-16 without a mark": CLEAN.encode("utf-16-le"),
    "code page and titles": (
        "Cota\xe7\xf5es\nGerado em,2024-01-05\n\n" + CLEAN + "\nFonte: B3\n"
    ).encode("cp1252"),
    "semicolons and decimal commas": FRAME.to_csv(sep=";", decimal=",", date_format="%d/%m/%Y"),
    "a row of units": CLEAN.replace("\n", "\n,points,R$,R$,R$,R$\n", 1),
    "sep line": "sep=|\n" + FRAME.to_csv(sep="|"),
    "thousands commas": FRAME.map("{:,.4f}".format).to_csv(),
    "thousands points": FRAME.map(
        lambda v: f"R$ {v:_.4f}".replace(".", ",").replace("_", ".")
    ).to_csv(sep=";"),
    "month first": dated(lambda d: f"{d.month}/{d.day}/{d.year}"),
    "two-digit years": dated(lambda d: f"{d:%d.%m.%y}"),
    "compact dates": dated(lambda d: f"{d:%Y%m%d}"),
    "English months": dated(lambda d: f"{d:%a, %b %d, %Y}"),
    "Portuguese months": dated(lambda d: f"{d.day} de {MONTHS[d.month - 1]}. de {d.year}"),
    "times and zones": dated(lambda d: f"{d:%Y-%m-%d}T23:30:00-03:00"),
    "spreadsheet serials": dated(lambda d: (d - pd.Timestamp("1899-12-30")).days),
    "Unix times": dated(lambda d: int(d.timestamp())),
    "shuffled rows and columns": FRAME.sample(frac=1, random_state=0).iloc[:, ::-1].to_csv(),
    "lower case": CLEAN.lower(),
    "blank rows and spaces": CLEAN.replace(",", " , ").replace("\n", "\n,,\n"),
    "holidays": CLEAN + "2021-01-09,-,#N/A,,NA,null\n",
    "a holiday that repeats prices": CLEAN + CLEAN.split("\n")[5].replace("01-08", "01-09"),
    "an agreeing duplicate": CLEAN + CLEAN.split("\n")[3],
    "long": long_form().to_csv(index=False),
    "long with pandas' row numbers": long_form()[["ticker", "price", "date"]].to_csv(),
    "yfinance": yfinance().to_csv(),
    "yfinance by ticker": yfinance().swaplevel(axis=1).to_csv(),
}


@pytest.mark.parametrize("name", SPELLINGS)
def test_every_spelling_gives_the_clean_returns(name, tmp_path):
    assert_clean(read_returns(written(tmp_path, SPELLINGS[name])))


@pytest.mark.parametrize(
    "frame", [FRAME, yfinance(), long_form()], ids=["wide", "yfinance", "long"]
)
@pytest.mark.parametrize("suffix", ["xlsx", "parquet"])
def test_workbooks_and_parquet(frame, suffix, tmp_path):
    path = tmp_path / f"prices.{suffix}"
    frame.to_excel(path) if suffix == "xlsx" else frame.to_parquet(path)
    assert_clean(read_returns(path))


def test_one_file_a_ticker(tmp_path):
    for ticker, close in FRAME.items():
        pd.DataFrame({"Open": close + 1, "Close": close, "Volume": 0}).to_csv(
            tmp_path / f"{ticker}.csv"
        )
    assert_clean(read_returns(tmp_path))
    assert read_returns(tmp_path, price_column="open").iloc[0, 1] != FRAME.pct_change().iloc[1, 1]


def test_a_lone_series_beside_a_table_is_the_index(tmp_path):
    FRAME.drop(columns="INDEX").to_csv(tmp_path / "stocks.csv")
    FRAME["INDEX"].rename("XYZ").to_csv(tmp_path / "other.csv")
    assert_clean(read_returns(tmp_path).rename(columns={"XYZ": "INDEX"}))


def test_a_table_of_returns_gives_the_same_models(tmp_path):
    options = {"k": 2, "in_sample": 20, "step": 10}
    returns = written(tmp_path, FRAME.pct_change().to_csv(), "returns.csv")
    from_returns = generate_instances(tmp_path / "a", prices=returns, returns=True, **options)
    from_prices = generate_instances(tmp_path / "b", prices=written(tmp_path, CLEAN), **options)
    assert list(from_returns["sha256"]) == list(from_prices["sha256"])


HEAD = "date,INDEX,A,B\n"
REFUSED = {
    "row 2: '01/02/2021' can be read as dmy or mdy.*--date-order": HEAD
    + "01/02/2021,1,2,3\n01/03/2021,2,3,4\n",
    "row 3: '01/14/2021' is not a date in the order dmy, which row 2": HEAD
    + "13/01/2021,1,2,3\n01/14/2021,2,3,4\n",
    "row 3: '2021-02-30' is not a date": HEAD
    + "2021-01-04,1,2,3\n2021-02-30,2,3,4\n2021-03-01,2,3,4\n",
    "row 3, column 'A': is 0, but a price must be positive": HEAD
    + "2021-01-04,1,2,3\n2021-01-05,2,0,4\n",
    "row 2, column 'B': is -3": HEAD + "2021-01-04,1,2,-3\n2021-01-05,2,1,4\n",
    "row 3, column 'A': '1O' is not a number": HEAD + "2021-01-04,1,2,3\n2021-01-05,2,1O,4\n",
    "row 3, column 'B': is 4.0, but .*row 2, column 'B' gives 3.0": HEAD
    + "2021-01-04,1,2,3\n2021-01-04,1,2,4\n",
    "row 3, column 'INDEX': the mark in '1.001'.*--decimal": HEAD
    + "2021-01-04,999,2,3\n2021-01-05,1.001,2,4\n",
    "row 2, column 5: '5' has no heading": HEAD + "2021-01-04,1,2,3,5\n",
    "which series is the index.*--index": "date,A,B\n2021-01-04,1,2\n2021-01-05,2,3\n",
    "has no header": "2021-01-04,1,2\n2021-01-05,2,3\n",
    "has no column of dates.*--date-column": "when,INDEX,A\nQ1,1,2\nQ2,2,3\n",
    "is empty": "\n\n",
    "cannot be read as xlsx": b"PK\x03\x04 cut short",
    "declares an index and 2 stocks": "2 2\n1 2 3\n4 5 6\n",
}


@pytest.mark.parametrize("message", REFUSED)
def test_bad_files_are_refused_by_place_and_cause(message, tmp_path):
    with pytest.raises(InputError, match=f"prices.csv.*{message}"):
        read_returns(written(tmp_path, REFUSED[message]))


def test_flags_settle_what_a_file_leaves_open(tmp_path):
    path = written(
        tmp_path, HEAD + "01/02/2021,800,2,3\n01/03/2021,1.000,3,4\n01/04/2021,1.100,4,5\n"
    )
    returns = read_returns(path, date_order="dmy", decimal="comma")
    assert list(returns.index) == ["2021-03-01", "2021-04-01"]
    assert list(returns["INDEX"]) == pytest.approx([0.25, 0.1])


def test_sizes_beyond_the_limits_are_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(cleaning, "MOST_STOCKS", 3)
    with pytest.raises(InputError, match="4 stocks on 40 days is beyond the limits"):
        read_returns(written(tmp_path, CLEAN))
    monkeypatch.setattr(grid, "MOST_CELLS", 100)
    with pytest.raises(InputError, match="limit of 100 cells"):
        read_returns(written(tmp_path, CLEAN))


def test_windows_use_only_what_they_can_know(tmp_path, caplog):
    frame = price_frame(stocks=4, days=61)
    frame.iloc[:5, 1] = np.nan  # A1 lists late.
    frame.iloc[12:14, 2] = np.nan  # A2 pauses briefly.
    frame.iloc[23:, 3] = np.nan  # A3 stops just after window 0.
    frame.iloc[50:, 4] /= 2  # A4 splits.
    path = written(tmp_path, frame.to_csv())
    with caplog.at_level(logging.INFO, "trackbench"):
        generate_instances(tmp_path, prices=path, k=1, in_sample=20, step=10, band="none")
    used = pd.read_csv(tmp_path / "columns.csv").groupby("model")["ticker"].agg(" ".join)
    assert list(used) == ["A2 A3 A4", "A1 A2 A4", "A1 A2 A4", "A1 A2 A4"]
    assert "unadjusted split? A4 -" in caplog.text
    assert "Carried 7 missing" in caplog.text
    returns = read_returns(path)
    assert list(returns["A2"].iloc[11:14]) == [
        0,
        0,
        frame["A2"].iloc[14] / frame["A2"].iloc[11] - 1,
    ]
    assert (returns["A3"].iloc[22:] == 0).all()


@needs_data
@pytest.mark.parametrize(("number", "stocks"), [(1, 31), (2, 85), (5, 225), (6, 457), (7, 1319)])
def test_or_library(number, stocks):
    assert read_returns(DATA / "orlib" / f"indtrack{number}.txt").shape == (290, 1 + stocks)


@needs_data
def test_economatica_stocks_with_an_investing_index():
    returns = read_returns(DATA / "price-files")
    assert returns.shape[1] == 82
    # The index fell 14.78% on 12 March 2020, its worst day of the pandemic.
    assert returns.iloc[:, 0].idxmin() == "2020-03-12"
    assert returns.iloc[:, 0].min() == pytest.approx(-0.1478, abs=1e-4)


@needs_data
def test_the_panels():
    assert read_returns(PANEL).shape == (870, 67)
    assert read_returns(DATA / "ibovespa" / "ibov_close_68_members_with_gaps.csv").shape[1] == 69
