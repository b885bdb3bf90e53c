"""A file's runs are held against each other, and nobody is blamed where it cannot be told."""

import pytest

from analysis import compare_settings
from analysis.results.elsewhere.hints import Hints
from analysis.results.elsewhere.loading import load_foreign

HEADER = "instance,time,setting,status,objective,bound,gap,sense,verified"


@pytest.mark.parametrize(
    ("lines", "rulings"),
    [
        (["a,optimal,100", "b,optimal,100.005"], "ok ok"),
        (["a,optimal,100", "b,infeasible"], "ok wrong"),
        (["a,optimal", "b,infeasible"], "ok wrong"),
        (["a,timeout,100", "b,infeasible"], "ok wrong"),
        (["a,timeout,1e20", "b,infeasible"], "ok ok"),
        (["a,optimal,100", "b,unbounded"], "disputed disputed"),
        (["a,optimal,100", "b,optimal,101"], "disputed disputed"),
        (["a,optimal,100", "b,optimal,101,,0.02"], "ok ok"),
        (["a,optimal,100", "b,optimal,101,99"], "ok ok"),
        (["a,optimal,100,,,min", "b,optimal,0"], "disputed disputed"),
        (["a,optimal,100,,,min,yes", "b,optimal,101"], "ok wrong"),
        (["a,optimal,100,,,Maximize", "b,optimal,101,,,,yes"], "wrong ok"),
        (["a,timeout,100,90,,,yes", "b,optimal,101,101"], "ok wrong"),
        (["a,timeout,-100,-90,,,yes", "b,optimal,-101,-101"], "ok wrong"),
        (["a,timeout,100,90", "b,timeout,100.5,90", "c,optimal,101,101"], "ok ok wrong"),
        (["a,timeout,102", "b,optimal,101"], "ok ok"),
        (["a,timeout,,102,,min", "b,optimal,101", "c,optimal,101"], "wrong ok ok"),
        (["a,optimal,100", "b,optimal,100", "c,optimal,90"], "ok ok wrong"),
        (["a,optimal,100,,,min", "b,optimal,100", "c,optimal,90"], "ok ok disputed"),
        (["a,optimal,100,,,min", "b,optimal,100", "c,optimal,90,,,,True"], "wrong wrong ok"),
        (["a,infeasible", "b,infeasible", "c,timeout,7", "d,timeout,8"], "wrong wrong ok ok"),
        (["a,optimal,100,100,,min", "b,optimal,50,100"], "ok wrong"),
        (["a,optimal,100", "b,optimal,1e20"], "ok wrong"),
        (["a,optimal,100,100", "b,optimal,150,75"], "disputed disputed"),
        (["a,optimal,100,75", "b,optimal,120,90"], "ok ok"),
        (["a,optimal,100,,,satisfy", "b,optimal,100"], "ok ok"),
        (["a,optimal,1e-9", "b,optimal,-1e-9"], "ok ok"),
    ],
)
def test_each_kind_of_contradiction(lines, rulings, tmp_path):
    (path := tmp_path / "runs.csv").write_text("\n".join([HEADER, *(f"m,1,{n}" for n in lines)]))
    runs = load_foreign([path], Hints()).runs
    found = [
        "disputed" if run.disputed else "wrong" if run.status == "error" else "ok"
        for run in runs.itertuples()
    ]
    assert found == rulings.split()


def test_disputed_answers_win_nothing_and_are_said(tmp_path, caplog):
    lines = [f"m{n},{10 + n},default,optimal,100" for n in range(80)]
    lines += [f"m{n},{10 + n},new,optimal,100" for n in range(30, 80)]
    lines += [f"m{n},0.1,new,optimal,90" for n in range(30)]
    (path := tmp_path / "runs.csv").write_text("\n".join([HEADER, *lines]))
    [row] = compare_settings(path).itertuples()
    assert (row.verdict, row.ratio, row.solved) == ("inconclusive", 1, 50)
    assert "some answers contradict each other" in row.explanation
    assert "60 runs CONTRADICT OTHER RUNS" in caplog.text


def test_a_file_of_contradictions_is_not_told_to_run_longer(tmp_path):
    lines = [f"m{n},{10 + n},default,optimal,100,,,min" for n in range(20)]
    lines += [f"m{n},0.1,new,optimal,0" for n in range(20)]
    (path := tmp_path / "runs.csv").write_text("\n".join([HEADER, *lines]))
    [row] = compare_settings(path).itertuples()
    assert row.verdict == "inconclusive"
    assert row.explanation.endswith("more runs will not settle that.")


def test_runs_that_cannot_be_audited_are_named(tmp_path):
    (path := tmp_path / "runs.csv").write_text(f"{HEADER}\nm,9,a,optimal,100\nm,1,b,optimal")
    [warning] = load_foreign([path], Hints()).warnings
    assert "NOT BE AUDITED" in warning
    assert "line 3" in warning
