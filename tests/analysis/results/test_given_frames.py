"""`compare_settings` on a DataFrame of runs."""

import shutil

import numpy as np
import pandas as pd
import pytest

from tests.support import PROBE_OFF, folder_with, noisy
from trackbench import ResultsError, compare_settings, load_runs, run_experiment, write_report

BASE = np.geomspace(1, 50, 12)


@pytest.fixture
def folder(tmp_path):
    times = {"default": BASE, "half": BASE / 2, "double": noisy(BASE, 2)}
    return folder_with(tmp_path / "results", times, limit=1000.0)


def test_the_frame_of_a_run_is_judged_as_its_folder_is(tmp_path, small):
    runs = run_experiment(PROBE_OFF, tmp_path, replicates="auto", **small)
    pd.testing.assert_frame_equal(compare_settings(runs), compare_settings(tmp_path))


def test_some_of_the_rows_are_judged_alone(folder):
    runs = load_runs(folder)
    some = runs[(runs["setting"] != "double") & (runs["instance"] < "i08")]
    [verdict] = compare_settings(some, shift_time=0).itertuples()
    assert (verdict.setting, verdict.instances) == ("half", 8)
    assert verdict.ratio == pytest.approx(0.5)


def test_changed_times_are_judged_as_given_and_not_as_stored(folder, caplog):
    runs = load_runs(folder)
    runs.loc[runs["setting"] == "half", "time"] *= 6
    verdicts = compare_settings(runs, shift_time=0).set_index("setting")
    assert verdicts.loc["half", "ratio"] == pytest.approx(3)
    assert "judged as a CSV file is" in caplog.text


def test_a_frame_outlives_its_folder(folder):
    runs = load_runs(folder)
    shutil.rmtree(folder)
    assert list(compare_settings(runs)["verdict"]) == ["faster", "slower"]


def test_functions_that_need_the_folder_say_so(folder):
    with pytest.raises(ResultsError, match="Give the results folder"):
        write_report(load_runs(folder))


@pytest.fixture(scope="module")
def on_ticks(tmp_path_factory, prices):
    experiment = {"settings": {"default": {}, "no_cuts": {"mip.limits.cutpasses": -1}}}
    options = {"k": 3, "in_sample": 20, "step": 10, "replicates": "auto", "metric": "ticks"}
    out = tmp_path_factory.mktemp("ticks")
    return run_experiment(experiment, out, prices=prices, jobs=1, report=False, **options)


@pytest.mark.parametrize(
    "reshaped",
    [
        lambda runs: runs.convert_dtypes(),
        lambda runs: runs.drop(columns=["gap", "machine"]),
        lambda runs: runs.set_index(["instance", "setting", "replicate"]),
        lambda runs: runs.astype({"setting": "category"}).iloc[::-1],
    ],
)
def test_another_shape_is_the_same_runs(reshaped, on_ticks, caplog):
    pd.testing.assert_frame_equal(compare_settings(reshaped(on_ticks)), compare_settings(on_ticks))
    assert "CSV" not in caplog.text


def test_changed_figures_keep_the_metric_the_baseline_and_the_looks(on_ticks):
    [stored] = compare_settings(on_ticks).itertuples()
    [changed] = compare_settings(on_ticks.assign(time=1.0).iloc[::-1]).itertuples()
    assert (changed.setting, changed.basis) == ("no_cuts", "ticks")
    assert changed.high / changed.low >= 0.999 * stored.high / stored.low


def test_a_frame_that_lost_its_folder_says_what_is_assumed(on_ticks, caplog):
    compare_settings(pd.DataFrame(on_ticks.iloc[::-1].to_dict("list")))
    assert "the metric is time and the baseline is 'no_cuts'" in caplog.text
    with pytest.raises(ResultsError, match="Several DataFrames"):
        compare_settings([on_ticks, on_ticks])
