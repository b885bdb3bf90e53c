"""Settings without a bound. Every figure here is by hand."""

import pytest

from tests.support import folder_with
from trackbench import compare_settings, make_tables, write_report

INSTANCES = 12
LIMIT = 10.0


def folder_of(path, objective, seconds, changes=None):
    """The solver finds the optimum, 1, after 1 s, and proves it after 2."""
    of_solver = {"trace": [[1.0, 1.0, 0.5], [2.0, 1.0, 0.95]]}
    of_heuristic = {"status": "other_limit", "objective": objective, "bound": None, "gap": None}
    of_heuristic |= {"ticks": None, "nodes": None, "trace": [[seconds, objective, None]]}
    records = {("default", n): of_solver for n in range(INSTANCES)}
    records |= {("own", n): of_heuristic | (changes or {}).get(n, {}) for n in range(INSTANCES)}
    times = {"default": [2.0] * INSTANCES, "own": [seconds] * INSTANCES}
    return folder_with(path, times, limit=LIMIT, changes=records, solvers={"own": "own.py:solve"})


def test_a_poor_answer_at_once_is_no_win(tmp_path):
    folder = folder_of(tmp_path, objective=2.0, seconds=0.01)
    [row] = compare_settings(folder).itertuples()
    assert (row.verdict, row.basis, row.solved) == ("slower", "quality", 0)
    assert row.ratio == pytest.approx(0.01 + 0.5 * 9.99)

    tables = make_tables("compare", folder)
    quality = tables["Quality of the solutions"].set_index("Setting")
    assert list(quality.loc["own"]) == pytest.approx([12, 0.5, 0.5, 5.005])
    summary = tables["Summary"].set_index("Setting")
    assert summary["Time (s)"]["own"] == pytest.approx(0.01)
    assert list(summary.index) == ["default", "own"]  # It is no part of a virtual best.
    assert "Ratio of time, by difficulty" not in tables
    assert "slower to reach good solutions" in write_report(folder).read_text()


def test_a_good_answer_at_once_wins_with_what_it_lacks_in_the_sentence(tmp_path):
    [row] = compare_settings(folder_of(tmp_path, objective=1 / 0.99, seconds=0.1)).itertuples()
    assert (row.verdict, row.ratio) == ("faster", pytest.approx(0.1 + 0.01 * 9.9))
    assert "further from the best known solution (1.00% against 0.00%)" in row.explanation
    assert "it proves no bound" in row.explanation


def test_as_the_baseline_it_gives_the_inverse_ratio(tmp_path):
    folder = folder_of(tmp_path, objective=2.0, seconds=0.01)
    [row] = compare_settings(folder, baseline="own").itertuples()
    assert (row.verdict, row.ratio) == ("faster", pytest.approx(1 / 5.005))


def test_a_run_without_an_answer_costs_the_whole_limit(tmp_path):
    nothing = {"objective": None, "verified": False, "trace": []}
    folder = folder_of(tmp_path, 1.0, 0.1, changes=dict.fromkeys(range(INSTANCES), nothing))
    [row] = compare_settings(folder).itertuples()
    assert (row.verdict, row.ratio) == ("slower", pytest.approx(LIMIT))


def test_a_solution_with_a_bound_of_zero_is_a_solution(tmp_path):
    weak = {"status": "time_limit", "bound": 0.0, "gap": 1.0, "trace": [[0.0, 1.0, 0.0]]}
    changes = {("weak", n): weak for n in range(6)}
    folder = folder_with(tmp_path, {"default": [99.0] * 6, "weak": [100.0] * 6}, changes=changes)
    assert "no solution" not in compare_settings(folder)["explanation"][0]


def test_the_time_in_the_sentence_is_the_one_that_passed(tmp_path):
    folder = folder_of(tmp_path, 2.0, 0.01, changes={0: {"status": "error", "verified": False}})
    assert "after 0.010 s, and default" in compare_settings(folder)["explanation"][0]
