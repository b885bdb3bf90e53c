import numpy as np
import pytest

from analysis import compare_settings, make_tables
from analysis.rendering.formats import render
from analysis.tables import build_tables
from tests.support import folder_with, noisy

BASE = np.geomspace(1, 20, 12)


def test_effects_are_judged_within_each_machine(tmp_path):
    here = {"default": BASE, "holds": noisy(BASE, 0.5), "flips": noisy(BASE, 0.7)}
    there = {
        "default": 2 * BASE,
        "holds": noisy(2 * BASE, 0.5, seed=2),
        "flips": noisy(2 * BASE, 2),
    }
    slow = {(name, n): {"ticks": 500 * there[name][n]} for name in there for n in range(12)}
    folders = (
        folder_with(tmp_path / "a", here, machine="a"),
        folder_with(tmp_path / "b", there, machine="b", changes=slow),
    )
    tables = make_tables("machines", folders)
    assert list(tables["Machines"].set_index("Fact").loc["CPLEX ticks a second"]) == pytest.approx(
        [1000, 500]
    )
    assert list(tables["Do the effects carry over?"]["Carries over"]) == ["yes", "no"]
    assert tables["Search paths against a"]["Same ticks too"][0] == 12
    assert tables["Ranking on each machine"].to_numpy().tolist() == [
        ["default", 3, 2],
        ["holds", 1, 1],
        ["flips", 2, 3],
    ]


def test_what_differs_is_said(tmp_path):
    times, contents = {"default": BASE, "b": BASE}, ["other", *(f"c{n}" for n in range(1, 12))]
    folders = (
        folder_with(tmp_path / "a", times),
        folder_with(tmp_path / "b", times, machine="n", limit=50, contents=contents),
    )
    text = " ".join(render(build_tables("machines", folders), "text").split())
    assert "Left out, as the same name on n is a DIFFERENT problem: i00" in text
    assert "differs in time: 100.0 on m, 50.0 on n" in text


def test_seconds_of_two_machines_are_never_paired_or_pooled(tmp_path):
    folder_with(tmp_path, {"default": BASE, "b": [None] * 12}, machine="slow")
    folder_with(tmp_path, {"default": [None] * 12, "b": BASE / 5}, machine="fast")
    assert compare_settings(tmp_path).empty
    folder_with(tmp_path, {"default": BASE, "b": BASE}, machine="slow")
    folder_with(tmp_path, {"default": BASE / 5, "b": BASE / 5}, machine="fast")
    assert {"Summary, on fast", "Summary, on slow"} <= make_tables("compare", tmp_path).keys()
    assert compare_settings(tmp_path)["ratio"][0] == 1
