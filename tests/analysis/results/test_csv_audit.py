"""A file's runs are held against each other, and nobody is blamed where it cannot be told."""

import pytest

from analysis import compare_settings
from analysis.results.plain_csv import load_csv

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
        (["a,optimal,100,,,min", "b,optimal,101"], "ok wrong"),
        (["a,optimal,100,,,Maximize", "b,optimal,101"], "wrong ok"),
        (["a,timeout,100,90", "b,optimal,101,101"], "ok wrong"),
        (["a,timeout,-100,-90", "b,optimal,-101,-101"], "ok wrong"),
        (["a,timeout,102", "b,optimal,101"], "ok ok"),
        (["a,timeout,,102,,min", "b,optimal,101"], "wrong ok"),
        (["a,optimal,100", "b,optimal,100", "c,optimal,90"], "ok ok wrong"),
        (["a,optimal,100,,,min", "b,optimal,100", "c,optimal,90"], "disputed disputed disputed"),
        (["a,optimal,100,,,min", "b,optimal,100", "c,optimal,90,,,,True"], "wrong wrong ok"),
        (["a,optimal,1e-9", "b,optimal,-1e-9"], "ok ok"),
    ],
)
def test_each_kind_of_contradiction(lines, rulings, tmp_path):
    (path := tmp_path / "runs.csv").write_text("\n".join([HEADER, *(f"m,1,{n}" for n in lines)]))
    runs = load_csv(path).runs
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
    assert "60 runs CONTRADICT EACH OTHER" in caplog.text
