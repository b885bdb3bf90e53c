"""Tables under other headings and status words, wide tables, and several files."""

import pandas as pd
import pytest

from analysis import ResultsError, compare_settings
from analysis.tables import open_study

HEADER = "instance,setting,time,status"


@pytest.fixture
def read(tmp_path):
    def read(*texts, **options):
        paths = [tmp_path / f"{name}.csv" for name in ("old", "new")[: len(texts)]]
        for path, text in zip(paths, texts, strict=True):
            path.write_text(text)
        return open_study(paths, options, takes_table=True).results

    return read


def figures(results):
    runs = results.runs.astype({"time": object}).fillna({"time": "none"})
    return [tuple(run) for run in runs[["instance", "setting", "time", "status"]].to_numpy()]


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("Problem,Solver,Runtime (s),found\nm,a,2.5,True\nm,b,9,False", {}),
        ("x,y,z,w\nm,a,2.5,ok\nm,b,9,TLE", {"columns": "instance=x,setting=y,time=z,status=w"}),
        (
            "model,method,time_ms,timed_out\nm,a,2500,0\nm,b,9100,1",
            {"columns": {"status": "timed_out"}},
        ),
        (f"{HEADER}\nm,a,2.5,2\nm,b,9,9", {"statuses": "2=solved,9=time_limit"}),
        (f"{HEADER}\nm,a,2.5,TerminationCondition.optimal\nm,b,9,feasible", {}),
        (f"{HEADER},gap,gap (%)\nm,a,2.5,ok,0,0\nm,b,9,timeout,0.5,50", {}),
        ("instance,setting,time\nm,a,2.5\nm,b,90", {}),
        ("instance,a,b\nm,2.5,9", {}),
        (",a,b\nm,2.5,timeout", {}),
        ("Our results\n\nname;rows;a;b\nm;40;2,5;\nmean;40;2,5;9", {}),
        ("```\n| name | a | b |\n|---|---|---|\n| m | 2.5 | >9 |\n```", {}),
        ("name   a     b\n-------------\nm      2.5   inf", {}),
        ("name,a_time,a_nodes,b_time,b_status\nm,2.5,10,9.2,Time limit reached", {}),
        ("name,a,a_nodes,b,b_nodes\nm,2.5,10,9,70", {}),
        ("name,a_time,a_optimal,b_time,b_optimal\nm,2.5,True,9.2,False", {}),
        ("name,a_time,a_optimal,b_time,b_optimal\nm,2.5,1,9.2,0", {}),
        ("name,jobs,a (s),b (minutes)\nm,20,2.5,0.15", {}),
        ("name,a,b\nm,2.5,9\nShifted geom. mean (10s),2.5,9\nStd dev,0,0\nMax,3,9\nWins,1,0", {}),
        ("name,a,c,b\nm,2.5,7,-", {"columns": "time=a+b"}),
    ],
)
def test_one_solved_run_and_one_timeout(text, options, read):
    results = read(text, time_limit=9, **options)
    assert figures(results) == [("m", "a", 2.5, "solved"), ("m", "b", 9, "time_limit")]


def test_a_workbook_and_a_data_frame_are_tables_too(tmp_path):
    times = pd.DataFrame({"old": [4.0, 16.0], "new": [2.0, 2.0]}, index=["m", "n"])
    times.to_excel(tmp_path / "times.xlsx")
    for source in (times, tmp_path / "times.xlsx"):
        assert compare_settings(source, shift_time=0)["ratio"][0] == pytest.approx(2 / 8)


@pytest.mark.parametrize("options", [{}, {"columns": "setting=solver"}])
def test_the_configurations_of_a_solver_are_not_its_replicates(options, read):
    results = read("problem,solver,settings,runtime\nm,a,low,1\nm,a,high,2", **options)
    assert list(results.settings) == ["a/low", "a/high"]


def test_rows_that_an_unknown_column_tells_apart_draw_a_warning(read):
    rows = [f"{name},a,1,ok,{threads}" for name in "mn" for threads in (1, 8)]
    [warning] = read("\n".join([f"{HEADER},threads", *rows])).warnings
    assert "differ in 'threads' are TAKEN FOR REPLICATES" in warning


@pytest.mark.parametrize(
    "texts",
    [
        (f"{HEADER}\nm,old,4,ok", "problem;solver;runtime\nm;new;2"),
        ("instance,time\nm,4", "instance,time\nm,2"),
        (f"{HEADER}\nm,cplex,4,ok", f"{HEADER}\nm,cplex,2,ok"),
    ],
)
def test_several_files(texts, read):
    assert figures(read(*texts)) == [("m", "old", 4, "solved"), ("m", "new", 2, "solved")]


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("x,y,z,w\nm,a,1,5\nm,b,2,6", {}, "old.csv: .*lacks: instance, setting, time. .*: x, y, z"),
        ("instance,a,b\nm,1,\nn,1,2", {}, "old.csv, line 2, b: has no time.*--time-limit"),
        ("instance,a,b\nm,1,2\nn,1,oops", {}, "line 3, b: time: 'oops' is not a plain number"),
        ("m,1.5,2.5\nn,1,2", {}, "needs a header row, but begins with figures: m, 1.5, 2.5"),
        ("name,a,b (min)\nm,1,2", {}, "may be in minutes, or a minimum"),
        ("name,solver,time,exit_code\nm,a,1,139", {}, "'exit_code' looks like one"),
        (f"{HEADER}\nm,a,1,T", {}, "unknown status 'T'"),
        (f"{HEADER}\nm,a,0,timeout", {}, "has no time.*--time-limit"),
        ("instance,a,a\nm,1,2", {}, "two columns give one setting's time"),
        ("name,solver,cpu_time,wall_time\nm,a,1,2", {}, "could be the time: cpu_time, wall_time"),
        ("name,solver,time,end\nm,a,1,crashed", {}, "'end' looks like one"),
        (f"{HEADER}\nm,a,1,0", {}, "line 2: unknown status '0'.*--statuses"),
        (f"{HEADER}\nm,a,1,not optimal", {"time_limit": 5}, "unknown status 'not optimal'"),
        (f"{HEADER}\nm,a,1,ok", {"columns": "time=secs"}, "old.csv: has no column 'secs'"),
        (f"{HEADER}\nm,a,1,ok", {"columns": "problem=instance"}, "none of our columns"),
        (f"{HEADER}\nm,a,1,ok", {"columns": "time"}, "--columns: 'time' has no ="),
        (f"{HEADER}\nm,a,1,ok", {"time_limit": 0}, "--time-limit: must be a number of seconds"),
    ],
)
def test_what_is_unclear_is_refused(text, options, message, read):
    with pytest.raises(ResultsError, match=message):
        read(text, **options)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (f"{HEADER},termination\nm,a,1,ok,optimal\nm,b,2,ok,maxIterations", "(first: line 3)"),
        ("name,a_time,b_time,OptFound\nm,1,2,1\nn,3,4,0", "'OptFound' is not used, and seems to"),
        ("name,q,a,b\n" + "".join(f"m{n},{n},{n}.1,{n}.5\n" for n in range(6)), "SETTINGS: q."),
    ],
)
def test_a_column_that_may_be_misjudged_draws_a_warning(text, words, read):
    [warning] = read(text).warnings
    assert words in warning


def test_a_settings_name_is_no_unit(read):
    results = read("name,ga_HR,cplex (1 h),heur (600 s)\nm,1,2,3")
    assert [run[1:3] for run in figures(results)] == [
        ("ga_HR", 1),
        ("cplex (1 h)", 2),
        ("heur (600 s)", 3),
    ]
