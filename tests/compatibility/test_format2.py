"""Format 2 of a results folder, which has a user's function among its settings.

`format2/results` was written with the command below. Never write it again.

    python -m harness.run --params own.json --out results --machine fixture --no-report
"""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from tests.support import enumerated_optimum, window_returns
from trackbench import compare_settings, load_runs, make_tables, run_experiment, write_report

HERE = Path(__file__).parent


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(HERE / "format2" / "results", tmp_path / "results")


@pytest.fixture
def objectives():
    assets, index = window_returns(pd.read_csv(HERE / "format1/prices.csv", index_col=0), 0, 8)
    return [
        enumerated_optimum(assets, index, 2),
        np.mean((assets[:, :2].mean(axis=1) - index) ** 2),
    ]


def test_it_opens_and_is_judged_on_quality(folder, objectives):
    assert list(load_runs(folder)["objective"]) == pytest.approx(objectives, rel=1e-5)
    assert list(compare_settings(folder)["basis"]) == ["quality"]
    for kind in ("table7", "table8", "compare", "portfolios", "holdings"):
        assert not next(iter(make_tables(kind, folder).values())).empty
    assert "first_two.py:solve" in write_report(folder).read_text()


def test_it_repeats_from_its_own_copy_of_the_code(folder, objectives, tmp_path):
    runs = run_experiment(folder, tmp_path / "mine", trust=True, jobs=1, report=False)
    assert list(runs["objective"]) == pytest.approx(objectives, rel=1e-5)
