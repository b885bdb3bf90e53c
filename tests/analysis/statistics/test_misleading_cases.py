"""Experiments that invite a wrong verdict, or none."""

import re

import numpy as np
import pytest
from scipy import stats

from analysis import compare_settings, load_runs, make_tables
from analysis.rendering.formats import render
from analysis.tables import build_tables
from tests.support import folder_with, noisy

EASY = np.geomspace(1, 30, 36)
CRASH = {"status": "killed", "verified": False, "objective": None, "gap": None, "trace": []}
EMPTY = {"objective": None, "gap": None, "verified": False, "trace": [[100.0, None, 0.5]]}


def with_hard(count):
    return np.r_[EASY[: 36 - count], [400.0] * count]


def on(setting, instances, change):
    return {(setting, instance): change for instance in instances}


SAME_TREE = on("b", range(36), {"nodes": 1000})


def found(folder, base, own, **options):
    return compare_settings(folder_with(folder, {"default": base, "b": own}, **options)).iloc[0]


def printed(kind, folder):
    return " ".join(render(build_tables(kind, folder), "text").split())


def test_identical_searches_need_not_be_the_majority(tmp_path):
    times = with_hard(20).repeat(4).reshape(36, 4)
    row = found(tmp_path, times, times, changes=SAME_TREE)
    assert (row["verdict"], row["identical"]) == ("identical search", 16)


def test_the_same_tree_in_twice_the_time_is_slower(tmp_path):
    changes = {("b", n): {"nodes": 1000, "ticks": 1000 * EASY[n]} for n in range(36)}
    assert found(tmp_path, EASY, noisy(EASY, 2), changes=changes)["verdict"] == "slower"


def test_windows_that_share_no_day_get_students_interval(tmp_path):
    ratios = np.array([0.56, 0.7, 0.95, 1.0, 1.05, 1.5, 2.37])
    windows = [(8 * n, 30) for n in range(7)]
    times = {"default": np.full((7, 3), 10), "b": np.outer(10 * ratios, np.ones(3))}
    folder = folder_with(tmp_path, times, at=windows)
    [row] = compare_settings(folder, shift_time=0).to_dict("records")
    expected = np.exp(stats.ttest_1samp(np.log(ratios), 0).confidence_interval())
    assert (row["beyond_low"], row["beyond_high"]) == pytest.approx(expected)


def test_the_more_windows_overlap_the_less_they_say_of_others(tmp_path):
    gains = np.array([0.9, 0.8, 0.6, 0.3, 0.12, 0.08, 0.05, 0.1])
    base = np.full((8, 3), 50.0)
    rows = [
        found(tmp_path / str(n), base, base * gains[:, None], at=[(n * w, 30) for w in range(8)])
        for n in (8, 5, 1)
    ]
    assert len({row["high"] for row in rows}) == 1
    assert rows[0]["beyond_high"] < rows[1]["beyond_high"] < 100 * rows[1]["beyond_low"]
    assert (rows[2]["beyond"], np.isnan(rows[2]["beyond_low"])) == ("too few instances", True)


def test_each_k_has_its_own_verdict(tmp_path):
    base, at = np.tile(EASY[:12], 2), [(w, k) for k in (20, 30) for w in range(12)]
    own = noisy(base, np.repeat([0.5, 2], 12))
    rows = compare_settings(folder_with(tmp_path, {"default": base, "b": own}, at=at))
    assert rows[["k", "verdict"]].to_numpy().tolist() == [[20, "faster"], [30, "slower"]]
    assert "b at K=30: slower" in printed("compare", tmp_path)


def test_crashing_is_not_like_timing_out_with_a_portfolio(tmp_path):
    row = found(tmp_path, with_hard(12), with_hard(12), changes=on("b", range(24, 36), CRASH))
    assert row["verdict"] == "fails more"
    assert "failed in 12 of 36 runs, against 0 for default" in row["explanation"]


def test_missing_what_the_baseline_just_solves_is_not_equivalent(tmp_path):
    base, own = (np.r_[EASY[:33], [last] * 3].repeat(3).reshape(36, 3) for last in (99, 101))
    row = found(tmp_path, base, own)
    assert row["verdict"] == "inconclusive"
    assert "finished 99 of 108 runs, against 108" in row["explanation"]


def test_15_percent_slower_is_not_equivalent_where_most_runs_are_cut_off(tmp_path):
    base = np.geomspace(25, 25_000, 36).repeat(3)
    row = found(tmp_path, base.reshape(36, 3), noisy(base, 1.15, 0.01).reshape(36, 3))
    assert row["verdict"] in ("inconclusive", "slower")


@pytest.mark.parametrize(
    ("change", "why"), [(EMPTY, "no solution in 68 of 144"), ({"gap": 0.5}, "mean final gap")]
)
def test_the_same_trees_with_worse_endings_are_not_identical(change, why, tmp_path):
    changes = SAME_TREE | on("b", range(19, 36), change)
    times = with_hard(17).repeat(4).reshape(36, 4)
    row = found(tmp_path, times, times, changes=changes)
    assert row["verdict"] == "inconclusive"
    assert why in row["explanation"]


def test_the_baselines_crashes_make_no_setting_faster(tmp_path):
    row = found(tmp_path, EASY, noisy(EASY), changes=on("default", range(9), CRASH))
    assert (row["verdict"], "at least" in row["explanation"]) == ("fails less", False)
    assert "against 9 for default (i00, i01, i02 and 6 more)" in row["explanation"]


def test_at_least_is_said_of_the_intervals_end(tmp_path):
    row = found(tmp_path, 5 * EASY, noisy(EASY, noise=0.4))
    claimed = float(re.search(r"at least ([\d.]+) times", row["explanation"])[1])
    assert 1 / row["high"] - 0.01 < claimed <= 1 / row["high"]


def test_the_gap_means_one_thing_in_every_table(tmp_path):
    times = {"default": [400] * 6, "b": [400] * 6}  # A gap of 10% at the limit.
    folder = folder_with(tmp_path, times, changes=on("b", range(2), EMPTY))
    eight = make_tables("table8", folder)["Table 8. 6 models"].set_index(["Measure", "Statistic"])
    summary = make_tables("compare", folder)["Summary"].set_index("Setting")
    assert [eight["b"]["Gap", "Mean"], summary["Gap"]["b"]] == pytest.approx([0.4, 0.4])
    assert "(40.0% against 10.0%)" in compare_settings(folder)["explanation"][0]


def test_a_stored_run_that_overran_with_its_preparation_is_not_solved(tmp_path):
    changes = on("b", [0], {"prepare_time": 20.0})
    folder = folder_with(tmp_path, {"default": [90] * 6, "b": [90] * 6}, changes=changes)
    assert list(load_runs(folder)["status"][:2]) == ["solved", "time_limit"]
    assert make_tables("compare", folder)["Summary"]["Solved of 6"][1] == 5
    assert ">100.00" in printed("table7", folder)


@pytest.mark.parametrize("kind", ["table8", "compare"])
def test_what_is_left_out_is_named(kind, tmp_path):
    times = {"default": [[1, 1]] * 8, "b": [[2, 2]] * 6 + [[2, None], [None, None]]}
    changes = on("default", [0], CRASH) | on("b", [0], CRASH)
    text = printed(kind, folder_with(tmp_path, times, changes=changes))
    assert "Left out, as every run failed: i00." in text
    assert "Left out, as runs are missing: i07." in text
    assert "partners are missing: i06 (default, replicate 1)." in text


def test_an_undecided_verdict_says_how_much_more_would_settle_it(tmp_path):
    own = 10 * np.exp(-0.2 + np.tile([1.2, -1.2], 50))
    explanation = found(tmp_path, [10] * 100, own)["explanation"]
    # The shifted geometric mean is 8.27, a log ratio of -0.190 with an error of 0.120. Finding it
    # takes (1.98 + 0.85) errors, and so 3.19 times the 2,482 s spent.
    minutes = float(re.search(r"About ([\d.]+) min more", explanation)[1])
    assert minutes == pytest.approx(2.19 * 2482 / 60, rel=0.05)
