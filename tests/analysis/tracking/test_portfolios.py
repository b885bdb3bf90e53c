import json

import numpy as np
import pandas as pd
import pytest

from analysis import make_tables
from analysis.rendering.formats import render
from analysis.tables import build_tables
from analysis.tracking.strategies import longest_breach
from harness import run_experiment
from tests.support import DEFAULT_ONLY, PANEL, PROBE_OFF, needs_data, price_frame

NO_PORTFOLIO = {"status": "time_limit", "objective": None, "gap": None, "verified": False}


@pytest.fixture
def halves(tmp_path):
    """An index that is half of each of two stocks in its one window, and flat afterwards."""
    returns = pd.DataFrame(
        {"A": [0.02, -0.01, 0.1, 0.1], "B": [0.0, 0.03, -0.1, 0.0]},
        pd.bdate_range("2021-01-04", periods=4),
    )
    returns.assign(INDEX=[0.01, 0.01, 0, 0.01]).to_csv(tmp_path / "r.csv")
    options = {"returns": True, "k": 2, "in_sample": 2, "step": 2, "band": "none", "report": False}
    run_experiment(DEFAULT_ONLY, tmp_path, prices=tmp_path / "r.csv", **options)
    return tmp_path


@pytest.mark.parametrize(("drift", "growth"), [(False, 1.0 * 1.05), (True, 0.5 * 1.21 + 0.5 * 0.9)])
def test_tracking_error_by_hand(halves, drift, growth):
    table = next(iter(make_tables("table8", halves, drift=drift).values())).set_index(
        ["Measure", "Statistic"]
    )
    assert table["default"]["Tracking error", "Mean"] == pytest.approx(growth - 1.01, abs=1e-5)


def test_settings_are_compared_on_the_windows_where_all_have_a_portfolio(small, tmp_path):
    runs = run_experiment(PROBE_OFF, tmp_path, **small, gap=0)
    path = next(tmp_path.glob(f"runs/*/{runs['run_id'][1]}.json"))
    path.write_text(json.dumps(json.loads(path.read_text()) | NO_PORTFOLIO))
    [table, *_] = build_tables("table8", tmp_path)
    errors = table.frame().set_index(["Measure", "Statistic"]).loc["Tracking error"]
    assert list(errors["default"]) == pytest.approx(list(errors["probe_off"]))
    assert table.notes[-1].endswith("has no portfolio: w00_k3.")


def test_the_longest_spell_beyond_the_limit():
    assert longest_breach(pd.Series([0.05, 0.0, -0.05, -0.05, 0.041, 0.04, 0.05])) == 3


def test_a_window_without_a_portfolio_is_shown(tmp_path):
    price_frame(stocks=4, days=341).to_csv(tmp_path / "p.csv")
    runs = run_experiment(
        DEFAULT_ONLY,
        tmp_path,
        prices=tmp_path / "p.csv",
        k=2,
        in_sample=40,
        band="none",
        report=False,
    )
    assert make_tables("portfolios", tmp_path)["The ETF's rule, step 60"]["Verdict"][0] in (
        "met",
        "broken",
    )
    path = next(tmp_path.glob(f"runs/*/{runs['run_id'][3]}.json"))
    path.write_text(json.dumps(json.loads(path.read_text()) | NO_PORTFOLIO))
    text = render(build_tables("portfolios", tmp_path, out=""), "text")
    assert "K=2, step 20: NO PORTFOLIO in window 3" in text
    assert "cannot be judged" in text
    assert sorted(path.name for path in tmp_path.glob("figures/*")) == [
        "figure1.svg",
        "figure2.svg",
    ]


@needs_data
def test_the_panel_gives_the_known_figures(tmp_path):
    run_experiment("portfolios", tmp_path, prices=PANEL, k="none", report=False)
    tables = make_tables("portfolios", tmp_path)
    turnover = (
        tables["Table 1. No limit"]
        .set_index(["Measure", "Statistic"])
        .loc["Monthly turnover", "Mean"]
    )
    assert list(turnover) == pytest.approx([0.1922, 0.1341, 0.1103], abs=1e-4)
    five = tables["Table 5. Out of sample, step 20"].set_index("Statistic")
    known = {
        "Cumulative return": -0.03757,
        "Skewness": -0.393,
        "Excess kurtosis": 1.747,
    }
    assert five["Index"][list(known)].to_dict() == pytest.approx(known, rel=2e-3)
    assert np.round(five["Index"]["Daily volatility"], 4) == 0.0125
    assert np.round(five["No limit"]["Correlation"], 3) == 0.987
