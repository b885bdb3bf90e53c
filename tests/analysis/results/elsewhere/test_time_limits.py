"""Timeouts as people store them. The ratios are by hand, or the published ones."""

from pathlib import Path

import pandas as pd
import pytest

from analysis import ResultsError, compare_settings
from analysis.tables import open_study
from tests.support import DATA, folder_with, needs_data

CASES = Path(__file__).parents[2] / "statistics" / "cases"
COLUMNS = ["instance", "setting", "time", "status", "time_limit"]


def ratio(rows, **options):
    return compare_settings(pd.DataFrame(rows, columns=COLUMNS), shift_time=0, **options)["ratio"][
        0
    ]


def test_ten_times_the_limit_costs_the_limit(caplog):
    found = compare_settings(CASES / "limit_par10.csv", time_limit=600)
    assert found["ratio"][0] == pytest.approx(0.87, abs=0.005)
    assert not caplog.text
    compare_settings(CASES / "limit_par10.csv")
    assert "If that is a PENALTY, give --time-limit" in caplog.text


def test_a_failure_costs_the_limit_of_its_own_instance():
    runs = pd.read_csv(CASES / "limit_per_instance.csv")
    runs["time_limit"] = runs["instance"].map({"i19": 100_000}).fillna(60)
    assert compare_settings(runs)["ratio"][0] == pytest.approx(0.98, abs=0.005)


def test_no_limit_is_taken_from_another_instance(caplog):
    rows = [("m", "a", 4, "ok", None), ("m", "b", None, "failed", None)]
    rows += [("n", "a", 8000, "ok", None), ("n", "b", 2000, "ok", None)]
    assert ratio(rows) == pytest.approx((1 * 1 / 4) ** 0.5)
    assert "NO TIME LIMIT is known for 1 run" in caplog.text


def test_each_pair_is_held_to_its_own_shorter_limit():
    rows = [("m", "a", 5, "ok", 10), ("m", "b", 10, "timeout", 10)]
    rows += [("n", "a", 50, "ok", 100), ("n", "b", 900, "ok", 1000)]
    assert ratio(rows) == pytest.approx(2)


def test_a_run_that_finished_after_the_limit_timed_out():
    rows = [("m", "a", 5, "ok", 100), ("m", "b", 80, "ok", 100)]
    assert ratio(rows, time_limit=20) == pytest.approx(4)
    assert ratio(rows, time_limit=500) == pytest.approx(16)


def test_bare_times_that_pile_up_draw_a_warning(caplog):
    compare_settings(pd.DataFrame({"name": ["m", "n"], "a": [3, 600], "b": [600, 600]}))
    assert "3 runs took about the longest time, 600 s, and COUNT AS SOLVED" in caplog.text


@pytest.mark.parametrize(("name", "solved"), [("refused_status", 7), ("refused_wide", 8)])
def test_files_that_were_once_refused(name, solved):
    [row] = compare_settings(CASES / f"{name}.csv").itertuples()
    assert (row.instances, row.baseline_solved) == (8, solved)


def test_a_results_folder_has_its_own_limit(tmp_path):
    folder = folder_with(tmp_path, {"default": [1.0], "b": [2.0]})
    with pytest.raises(ResultsError, match="--time-limit: goes with runs from elsewhere"):
        compare_settings(folder, time_limit=5)


@needs_data
def test_mittelmanns_table_gives_his_scores():
    table = DATA / "runs" / "tables" / "mittelmann_wide.csv"
    study = open_study(table, {"time_limit": 7200, "shift_time": 10}, takes_table=True)
    assert list(study.verdicts()["ratio"].round(2)) == [1.72, 5.15, 7.36, 8.45, 9.93]


def test_a_pile_is_sought_in_each_setting(caplog):
    compare_settings(pd.DataFrame({"name": [*"mno"], "a": [3, 600, 600], "b": [5, 700, 900]}))
    assert "2 runs took about the longest time, 600 s" in caplog.text


def test_a_bare_time_just_under_the_limit_is_a_timeout():
    times = pd.DataFrame({"name": [*"mn"], "a": [3, 4], "b": [3590, 3599.9]})
    assert compare_settings(times, time_limit=3600)["solved"][0] == 1


def test_no_gain_without_the_limit_is_claimed_from_a_rival_that_was_stopped_early(caplog):
    times = {"name": [f"m{n}" for n in range(24)], "a": 6 * [">100"], "b": [*range(50_000, 50_006)]}
    times["a"] += range(40, 58)
    times["b"] += [time / 10 for time in range(40, 58)]
    [row] = compare_settings(pd.DataFrame(times)).itertuples()
    assert row.verdict == "faster"
    assert "it went on long after a was stopped in 6 pairs" in row.explanation
    assert "at least" not in row.explanation
    assert "UNEQUAL LIMITS" in caplog.text
