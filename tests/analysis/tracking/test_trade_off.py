"""Returns net of trading, and tracking error against turnover, by hand."""

import numpy as np
import pandas as pd
import pytest

from analysis.trade_off import root_of_ratio
from tests.support import price_frame
from trackbench import (
    ResultsError,
    load_holdings,
    make_tables,
    run_experiment,
    write_report,
)

TITLE = "Tracking error against turnover"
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
    table = make_tables("portfolios", folder, cost=50)["Table 5. Out of sample, step 10"]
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
