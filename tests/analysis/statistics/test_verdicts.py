import itertools
import json

import numpy as np
import pytest
from scipy import stats

from analysis import ResultsError, compare_settings, load_runs, make_tables
from analysis.statistics.intervals import holm
from analysis.tables import open_study
from tests.support import folder_with, noisy

BASE = np.geomspace(1, 30, 12)


def verdicts(folder, times, **options):
    return compare_settings(folder_with(folder, {"default": BASE} | times, **options)).set_index(
        "setting"
    )


def table(folder, title, **options):
    [found] = [
        frame
        for name, frame in make_tables("compare", folder, **options).items()
        if name.startswith(title)
    ]
    return found.set_index(found.columns[0])


def test_each_verdict(tmp_path):
    base = BASE.repeat(8)
    times = {"default": base, "fast": noisy(base, 0.5), "slow": noisy(base, 2)}
    times |= {"alike": noisy(base, 1.02, 0.01), "wild": noisy(base, 0.9, 2.0)}
    times |= {"same": base * 1.01, "control": noisy(base, seed=2)}
    by_instance = {name: own.reshape(12, 8) for name, own in times.items()}
    same_tree = {("same", n): {"nodes": 1000} for n in range(12)}
    found = verdicts(tmp_path, by_instance, limit=1e5, changes=same_tree)
    assert list(found["verdict"]) == [
        "faster",
        "slower",
        "equivalent",
        "inconclusive",
        "identical search",
        "noise",
    ]
    assert found["ratio"]["fast"] == pytest.approx(
        (stats.gmean(times["fast"] + 0.1) - 0.1) / (stats.gmean(BASE + 0.1) - 0.1)
    )
    assert found["low"]["fast"] < 0.5 < found["high"]["fast"]
    assert found["detectable"]["wild"] > 0.4


def test_two_windows_get_a_verdict_from_enough_replicates(tmp_path):
    def found(replicates):
        base = np.repeat([2310.09, 1710.36], replicates)
        times = {"default": noisy(base, 1, 0.05), "probe": noisy(base, 0.7, 0.05, seed=2)}
        times = {name: values.reshape(2, -1) for name, values in times.items()}
        return compare_settings(folder_with(tmp_path / str(replicates), times, limit=3600)).iloc[0]

    assert (found(2)["verdict"], found(2)["instances"]) == ("too few instances", 2)
    assert (found(10)["verdict"], found(10)["beyond"]) == ("faster", "too few instances")


def test_runs_at_the_limit_move_the_verdict_to_the_gap(tmp_path):
    found = verdicts(tmp_path, {"narrower": noisy(BASE, 0.3)}, limit=0.2).iloc[0]
    assert (found["verdict"], found["basis"]) == ("faster", "integral")
    assert "rests on the integral and on the final gap" in found["explanation"]


def test_runs_without_any_solution_are_not_called_equivalent(tmp_path):
    empty = {"objective": None, "gap": None, "verified": False, "trace": [[0.2, None, 0.5]]}
    changes = {(name, n): empty for name in ("default", "other") for n in range(12)}
    assert (
        verdicts(tmp_path, {"other": BASE}, limit=0.2, changes=changes)["verdict"]["other"]
        == "inconclusive"
    )


def test_a_difference_within_the_margin_is_never_faster_however_much_is_censored(tmp_path):
    steady = np.tile([1.0, 2.0, 50.0], 150)
    times = {"default": steady, "slight": noisy(steady, 0.89, 0.005)}
    found = compare_settings(folder_with(tmp_path, times, limit=9)).iloc[0]
    assert (0.9 < found["low"] < found["high"] < 1, found["verdict"]) == (True, "inconclusive")


def test_a_shorter_limit_is_no_way_to_win(tmp_path):
    assert (
        verdicts(tmp_path, {"quitter": BASE}, limit={"default": 100, "quitter": 10})["ratio"][
            "quitter"
        ]
        == 1
    )


def test_a_run_at_the_tick_limit_is_charged_for_no_third_setting(tmp_path):
    changes = {("default", n): {"status": "tick_limit"} for n in range(12)}
    found = verdicts(tmp_path, {"close": 0.9 * BASE, "slow": 3 * BASE}, changes=changes)
    assert list(found["ratio"]) == pytest.approx([0.9, 1], rel=0.01)


def test_failures_and_preparation_count_against_a_setting(tmp_path):
    changes = {("crashes", n): {"status": "killed", "verified": False} for n in range(12)}
    changes |= {("prepares", n): {"prepare_time": 2 * BASE[n]} for n in range(12)}
    found = verdicts(tmp_path, {"crashes": BASE / 100, "prepares": BASE / 2}, changes=changes)
    assert list(found["verdict"]) == ["slower", "slower"]
    assert found["ratio"]["prepares"] == pytest.approx(2.5, rel=0.02)


def test_a_bound_beyond_a_checked_solution_is_never_solved(tmp_path, caplog):
    changes = {
        ("liar", 0): {"objective": 1.02, "bound": 1.013},
        ("liar", 1): {"status": "infeasible", "verified": False},
    }
    verdicts(tmp_path, {"liar": BASE}, changes=changes)
    flagged = load_runs(tmp_path).query("bound_conflict")
    assert flagged[["instance", "setting", "status"]].to_numpy().tolist() == [
        ["i00", "liar", "error"],
        ["i01", "liar", "error"],
    ]
    assert "2 runs claimed a FALSE BOUND" in caplog.text


def test_a_busy_or_swapping_machine_draws_warnings(tmp_path, caplog):
    verdicts(
        tmp_path, {"b": BASE}, changes={("b", 5): {"cpu_time": 1.0}, ("b", 6): {"swapped": 10**8}}
    )
    assert "1 run took far more wall time" in caplog.text
    assert "1 run ran while the machine swapped" in caplog.text


def test_a_filling_folder_compares_complete_pairs_only(tmp_path):
    found = verdicts(tmp_path, {"half": [*BASE[:7], *[None] * 5]})
    assert (found["instances"]["half"], found["ratio"]["half"]) == (7, 1)


def test_holm_by_hand():
    assert holm([0.01, np.nan, 0.04, 0.03]) == pytest.approx(
        [0.03, np.nan, 0.06, 0.06], nan_ok=True
    )


def test_summary_and_tests_by_hand(tmp_path):
    folder = folder_with(
        tmp_path, {"default": [1, 4, 16, 64, 64, 64], "b": [2, 2, 2, 2, 4, 8]}, limit=32
    )
    summary = table(folder, "Summary", shift_time=0)
    assert list(summary["Solved of 6"]) == [3, 6, 6]
    assert list(summary["Time (s)"]) == pytest.approx([2**3.5, 2**1.5, 2 ** (8 / 6)])
    assert summary["Primal-dual integral"]["b"] == pytest.approx(0.1 * 20 / 6)
    tests = table(folder, "Paired tests", shift_time=0).loc["b"]
    assert (tests["Wins"], tests["Losses"], tests["McNemar p"]) == (5, 1, pytest.approx(2 * 0.5**3))
    assert list(table(folder, "Ratio of time").loc["(instances)"]) == [6, 6, 4]
    assert table(folder, "How often")["On each of the two"]["b"] == pytest.approx(10 / 15)


def test_a_solver_without_ticks_is_shown_none(tmp_path):
    changes = {("b", n): {"ticks": None} for n in range(12)}
    folder = folder_with(tmp_path, {"default": BASE, "b": 100 * BASE}, changes=changes)
    assert np.isnan(table(folder, "Summary")["Ticks"]["b"])


def test_planted_effects_and_interactions_are_recovered(tmp_path):
    levels = {f"{a}{b}": {"a": a, "b": b} for a, b in itertools.product((0, 1), repeat=2)}
    times = {
        name: BASE * 0.5 ** row["a"] * 4 ** (row["a"] * row["b"]) for name, row in levels.items()
    }
    effects = table(folder_with(tmp_path, times, levels=levels), "Main effects", shift_time=0)[
        "Ratio"
    ]
    assert effects.to_dict() == pytest.approx(
        {"a=1 against 0": 1, "b=1 against 0": 2, "a=1 with b=1": 4}
    )


def test_folders_of_different_limits_are_not_pooled(tmp_path):
    folders = [
        folder_with(tmp_path / str(limit), {"default": BASE}, limit=limit) for limit in (50, 60)
    ]
    with pytest.raises(ResultsError, match="cannot be pooled"):
        load_runs(folders)


def spread_out(pairs):
    """Times against a constant 10 s, and the half width of their interval at a level, by hand."""
    logs = np.tile([0.5, -0.5], pairs // 2)
    seen, unseen = stats.sem(logs), np.log(8) / pairs
    error = np.hypot(seen, unseen)
    freedom = (pairs - 1) * (error / seen) ** 4
    return 10 * np.exp(logs), lambda level: stats.t.ppf(1 - level / 2, freedom) * error


def test_the_settings_and_each_k_share_the_level_and_the_control_takes_none(tmp_path):
    own, half_width = spread_out(20)
    times = {"default": [10] * 40} | dict.fromkeys(["a", "b", "c", "control"], np.tile(own, 2))
    at = [(window, k) for k in (20, 30) for window in range(20)]
    found = compare_settings(folder_with(tmp_path, times, at=at), shift_time=0)
    assert list(np.log(found["high"])) == pytest.approx([half_width(0.05 / 6)] * 8)


@pytest.mark.parametrize(("look", "share"), [(1, 0.0005), (2, 0.25), (4, 0.64), (6, 0.0395 / 6)])
def test_each_look_spends_only_its_share_of_the_level(look, share, tmp_path):
    own, half_width = spread_out(20)
    folder = folder_with(tmp_path, {"default": [10] * 20, "b": own})
    plan = json.loads((folder / "plan.json").read_text())
    once = {instance["name"]: 1 for instance in plan["instances"]}
    plan["schedule"] = {
        "replicates": {"default": once, "b": once},
        "looks": {"default": {"None": look}, "b": {"None": look}},
    }
    (folder / "plan.json").write_text(json.dumps(plan))
    high = compare_settings(folder, shift_time=0)["high"][0]
    assert np.log(high) == pytest.approx(half_width(0.05 * share))


def test_preparation_is_charged_in_ticks_at_the_machines_pace(tmp_path):
    changes = {("prepares", n): {"prepare_time": 2 * BASE[n]} for n in range(12)}
    folder = folder_with(tmp_path, {"default": BASE, "prepares": BASE / 2}, changes=changes)
    assert compare_settings(folder, metric="ticks", shift_ticks=0)["ratio"][0] == pytest.approx(2.5)


def test_the_machines_pace_is_not_taken_from_a_failed_run(tmp_path):
    changes = {("prepares", n): {"prepare_time": 2 * BASE[n]} for n in range(12)}
    changes["third", 0] = {"status": "error", "ticks": 1e9}
    times = {"default": BASE, "prepares": BASE / 2, "third": BASE}
    folder = folder_with(tmp_path, times, changes=changes)
    assert compare_settings(folder, metric="ticks", shift_ticks=0)["ratio"][0] == pytest.approx(2.5)


def test_instances_on_which_the_searches_part_are_not_counted_as_identical(tmp_path):
    changes = {("b", n): {"nodes": 1000} for n in range(5)}
    folder = folder_with(tmp_path, {"default": BASE, "b": BASE}, changes=changes)
    assert compare_settings(folder)["identical"][0] == 5


def test_a_poor_solution_has_no_wider_a_gap_than_none(tmp_path):
    poor = {"objective": 1.0, "bound": -6.0, "gap": 7.0, "trace": [[0.0, 1.0, -6.0]]}
    changes = {("b", n): poor for n in range(6)}
    folder = folder_with(tmp_path, {"default": [400] * 6, "b": [400] * 6}, changes=changes)
    summary = table(folder, "Summary")
    assert (summary["Gap"]["b"], summary["Primal-dual integral"]["b"]) == (1.0, 100.0)


def test_the_integrals_by_hand(tmp_path):
    trace = [[1.0, None, 0.5], [2.0, 2.0, 0.5], [6.0, 1.25, 1.0], [10.0, 1.0, 0.95]]
    changes = {("b", 0): {"trace": trace, "prepare_time": 3.0}}
    summary = table(folder_with(tmp_path, {"default": [1], "b": [10]}, changes=changes), "Summary")
    assert summary["Primal integral"]["b"] == pytest.approx(3 + 2 + 4 * 0.5 + 4 * 0.2)
    assert summary["Primal-dual integral"]["b"] == pytest.approx(3 + 2 + 4 * 0.75 + 4 * 0.2)


def test_every_ratio_is_free_of_the_shift(tmp_path):
    levels = {"0": {"a": 0}, "1": {"a": 1}}
    folder = folder_with(tmp_path, {"0": [0.004] * 12, "1": [0.008] * 12}, levels=levels)
    assert table(folder, "Main effects")["Ratio"].iloc[0] == pytest.approx(2)
    tests = table(folder, "Paired tests").iloc[0]
    assert (tests["Ratio of time"], tests["Losses"]) == (pytest.approx(2), 12)


def test_a_clear_interval_without_a_verdict_says_what_is_in_the_way(tmp_path):
    times = {"default": [[0.01, 0.01]] * 4, "slow": [[18.5, 18.5]] * 4}
    [sentence] = open_study(folder_with(tmp_path, times), {}).answers()
    assert sentence.startswith("slow has no verdict yet on these 4 instances: its time is 1,850 ")
    assert sentence.endswith("but the runs in other orders of variables do not yet bear that out.")
