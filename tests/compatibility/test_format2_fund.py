"""Format 2 of both kinds of folder, with turnover and shrinkage.

`format2/fund_instances` and `fund_results` come from these commands. Never write them again.

    python -m instances.generate --prices ../format1/prices.csv --k 2 --in-sample 4 --step 4
        --windows 1 --band none --turnover 0.1 --drift --shrinkage 0.5 --factors 1 --format lp
        --out fund_instances
    python -m harness.run --params '{"settings": {"default": {}}}' --instances fund_instances
        --gap 0 --out fund_results --machine fixture --no-report
"""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from instances.problem import Problem
from tests.instances.fund.by_enumeration import fund_optimum
from tests.support import window_returns
from trackbench import load_runs, make_tables, run_experiment

HERE = Path(__file__).parent


@pytest.fixture(scope="module")
def optimum():
    returns = window_returns(pd.read_csv(HERE / "format1/prices.csv", index_col=0), 4, 4)
    holdings = np.array([0.65874354, 0, 0.34125646, 0, 0])
    problem = Problem(*returns, 2, holdings=holdings, turnover=0.1, shrinkage=0.5, factors=1)
    return pytest.approx(fund_optimum(problem), rel=1e-5)


def test_the_results_open_and_repeat(optimum, tmp_path):
    folder = shutil.copytree(HERE / "format2" / "fund_results", tmp_path / "results")
    assert load_runs(folder)["objective"][0] == optimum
    table = make_tables("portfolios", folder)["Tracking error against turnover"]
    assert list(table["Portfolio"]) == ["K=2, turnover 10%, shrinkage 0.5"]
    assert run_experiment(folder, tmp_path / "mine", report=False)["objective"][0] == optimum


def test_the_instances_are_solved_from_their_details_too(optimum, tmp_path):
    folder = shutil.copytree(HERE / "format2" / "fund_instances", tmp_path / "instances")
    settings = {"settings": {"cplex": {}, "reference": {"solver": "reference"}}}
    runs = run_experiment(settings, tmp_path / "out", instances=folder, gap=0, jobs=1, report=False)
    assert list(runs["objective"]) == [optimum, optimum]
