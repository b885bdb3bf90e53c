"""Returns net of trading, and tracking error against turnover, by hand."""

import json
import shutil

import numpy as np
import pandas as pd
import pytest

from analysis.trade_off import root_of_ratio
from tests.support import price_frame
from trackbench import (
    ResultsError,
    load_holdings,
    load_runs,
    make_tables,
    run_experiment,
    write_report,
)

TITLE = "Tracking error against turnover"
OUT_OF_SAMPLE = "Table 5. Out of sample, step 10"
PRICES = price_frame(days=141)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("trade_off")
    options = {"k": 3, "in_sample": 20, "step": 10, "turnover": "none,0.1", "report": False}
    run_experiment("turnover", folder, prices=PRICES, jobs=1, **options)
    return folder


def by_hand(folder, suffix, cost=0.0):
    """The daily returns of the portfolios whose instances end so, the index's, and each trade."""
    rows = load_holdings(folder)
    rows = rows[rows["instance"].str.endswith(suffix)]
    weights = rows.pivot_table("weight", "window", "ticker", fill_value=0)
    turnovers = weights.diff().abs().sum(axis=1).to_numpy() / 2
    returns = PRICES.pct_change()[21:]
    growths = 1 + (returns[weights.columns] * weights.to_numpy().repeat(10, axis=0)).sum(axis=1)
    growths.iloc[::10] *= 1 - 2 * cost * turnovers
    return growths - 1, returns["INDEX"], turnovers[1:]


def test_each_limit_has_its_turnover_and_its_error(folder):
    table = make_tables("portfolios", folder)[TITLE].set_index("Portfolio")
    errors = []
    for name, suffix in (("K=3", "tnone"), ("K=3, turnover 10%", "t10")):
        portfolio, index, turnovers = by_hand(folder, suffix)
        errors.append(np.sqrt(252 * np.mean((portfolio - index) ** 2)))
        row = table.loc[name]
        assert row["Turnover a step"] == pytest.approx(turnovers.mean(), abs=1e-5)
        assert row["Annual tracking error"] == pytest.approx(errors[-1], rel=1e-5)
        assert row["Its low"] < errors[-1] < row["Its high"]
    assert turnovers.max() <= 0.1 + 1e-5
    assert row["Ratio"] == pytest.approx(errors[1] / errors[0], rel=1e-5)
    assert row["95% low"] < row["Ratio"] < row["95% high"]


def test_a_cost_is_paid_on_what_is_bought_and_on_what_is_sold(folder):
    table = make_tables("portfolios", folder, cost=50)[OUT_OF_SAMPLE]
    found = table.set_index("Statistic").loc["Cumulative return", "K=3"]
    gross, net = (np.prod(1 + by_hand(folder, "tnone", cost)[0]) - 1 for cost in (0, 0.005))
    assert found == pytest.approx(net, abs=1e-5)
    assert net < gross - 0.01
    with pytest.raises(ResultsError, match="--cost: must be basis points"):
        make_tables("portfolios", folder, cost=-1)


def test_the_report_plots_it(folder):
    page = write_report(folder, cost=10).read_text()
    assert TITLE in page
    assert "net of 10 basis points" in page
    assert (folder / "figures" / "trade_off.svg").is_file()


def test_the_interval_of_a_ratio_covers_a_truth_that_drifts_with_the_windows():
    """Each period's log ratio is the mean of noise over its window's days, so the truth is 1."""
    random = np.random.default_rng(0)
    first_days = 20.0 * np.arange(36)
    spans = np.column_stack([first_days, first_days + 150])
    covered = 0
    for _ in range(100):
        drift = pd.Series(random.standard_normal(43)).rolling(8).mean().dropna().to_numpy()
        own, other = np.exp([0.3 * drift, -0.3 * drift]) * random.chisquare(20, (2, 36))
        ratio = root_of_ratio(own, other, spans)
        covered += ratio.low < 1 < ratio.high
    assert covered >= 90


def figures(folder, **options):
    table = make_tables("portfolios", folder, **options)[TITLE]
    return table[["Turnover a step", "Annual tracking error", "Annual return over the index"]]


def test_a_limit_that_cannot_bind_pays_what_no_limit_does(tmp_path):
    options = {"k": 3, "in_sample": 20, "step": 10, "jobs": 1, "report": False, "windows": "0,2,3"}
    run_experiment(
        "turnover", tmp_path, prices=PRICES, turnover="none,1", holdings={"A8": 1}, **options
    )
    free, limited = figures(tmp_path, cost=100).to_numpy()
    assert free == pytest.approx(limited)

    weights = load_holdings(tmp_path).query("instance.str.endswith('tnone')")
    weights = weights.pivot_table("weight", "window", "ticker", fill_value=0)
    path = pd.concat([pd.DataFrame([{"A8": 1.0}]), weights]).fillna(0)
    paid = 0.01 * path.diff().abs().sum(axis=1)
    growths = [
        1 + make_tables("portfolios", tmp_path, cost=cost)[OUT_OF_SAMPLE]["K=3"][1]
        for cost in (0, 100)
    ]
    assert growths[1] / growths[0] == pytest.approx(np.prod(1 - paid), rel=1e-5)


def test_the_rows_of_one_k_cover_the_same_periods(folder, tmp_path):
    copy = shutil.copytree(folder, tmp_path / "copy")
    runs = load_runs(copy)
    for run_id in runs.query("window >= 4 and instance.str.endswith('t10')")["run_id"]:
        path = next(copy.glob(f"runs/*/{run_id}.json"))
        lost = {"status": "time_limit", "objective": None, "gap": None, "verified": False}
        path.write_text(json.dumps(json.loads(path.read_text()) | lost))
    portfolio, index, turnovers = by_hand(folder, "tnone")
    excess = np.prod(1 + portfolio[:40]) ** 6.3 - np.prod(1 + index[:40]) ** 6.3
    error = np.sqrt(252 * np.mean((portfolio - index)[:40] ** 2))
    assert list(figures(copy).iloc[0]) == pytest.approx([turnovers[:3].mean(), error, excess], 1e-4)
    assert "LEFT OUT where any row of their K has no portfolio: 8 at K=3" in (
        write_report(copy).read_text()
    )


def test_cash_is_spent_and_not_sold(tmp_path):
    options = {"k": 3, "in_sample": 20, "step": 10, "report": False, "windows": 0, "turnover": 1}
    run_experiment("turnover", tmp_path, prices=PRICES, holdings={"CASH": 1}, **options)
    tables = [make_tables("portfolios", tmp_path, cost=cost)[OUT_OF_SAMPLE] for cost in (0, 100)]
    gross, net = (1 + table.iloc[1, -1] for table in tables)
    assert net / gross == pytest.approx(0.99)
