import numpy as np
import pandas as pd
import pytest

from analysis import ResultsError, compare_settings, load_runs
from tests.support import command, folder_with, noisy

BASE = np.geomspace(1, 150, 12).repeat(8)
TIMES = {"default": BASE, "fast": noisy(BASE, 0.5), "alike": noisy(BASE, 1, 0.01)}
SAME = ["setting", "verdict", "ratio", "low", "high", "beyond", "beyond_low", "beyond_high"]
HEADER = "instance,setting,time,status"


@pytest.fixture
def folder(tmp_path):
    times = {name: values.reshape(12, 8) for name, values in TIMES.items()}
    return folder_with(tmp_path / "r", times, at=[(4 * w, 20) for w in range(12)])


@pytest.mark.parametrize(
    "style",
    [
        {},
        {"sep": ";", "decimal": ",", "encoding": "utf-8-sig"},
        {"sep": "\t", "encoding": "utf-16"},
    ],
)
def test_a_file_of_runs_gives_the_verdicts_of_its_folder(style, folder, tmp_path):
    runs = load_runs(folder)[["status", "time", "setting", "instance", "window", "k", "replicate"]]
    runs = runs.replace({"solved": "Optimal", "time_limit": "TIME LIMIT"})
    runs.rename(columns=str.title).to_csv(tmp_path / "runs.csv", index=False, **style)
    found = compare_settings(tmp_path / "runs.csv")
    assert list(found["verdict"]) == ["faster", "equivalent"]
    pd.testing.assert_frame_equal(found[[*SAME, "k"]], compare_settings(folder)[[*SAME, "k"]])


def test_the_command_reads_four_columns(tmp_path):
    lines = [f"m{n},{name},{t},solved" for name in TIMES for n, t in enumerate(TIMES[name][::4])]
    (tmp_path / "mine.csv").write_text("\n".join([HEADER, *lines, "m99,fast,,crashed"]))
    done = command("analysis.compare", tmp_path / "mine.csv")
    assert done.returncode == 0, done.stderr
    assert "fast: faster." in done.stdout
    assert "Left out, as every run failed: m99." in done.stdout


def test_one_name_at_two_k_is_two_instances(tmp_path):
    times = {("a", 20): 2, ("b", 20): 1, ("a", 30): 2, ("b", 30): 4}
    lines = [f"w{n},{s},{t + n / 50},solved,{k}" for (s, k), t in times.items() for n in range(12)]
    (tmp_path / "r.csv").write_text("\n".join([f"{HEADER},k", *lines]))
    assert list(compare_settings(tmp_path / "r.csv")["verdict"]) == ["faster", "slower"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("instance,setting,seconds,status\na,b,1,solved", "lacks: time"),
        (HEADER, "holds no run"),
        (f"{HEADER}\na,b,1,feasible", "line 2: unknown status 'feasible'"),
        (f"{HEADER}\n\na,b,,solved", "line 3: has no time"),
        (f"{HEADER}\na,b,-1,solved", "line 2: time: must be a number from 0 up"),
        (f'{HEADER}\na,b,"1,234",solved', "line 2: time: '1,234' is not a plain number"),
        (f"{HEADER}\na,b,1,5,solved", "line 2: has more cells"),
        (f"{HEADER},gap\na,b,1,solved,4.9", "line 2: gap: must be a fraction"),
        (f"{HEADER},replicate\na,b,1,solved,1\na,b,2,solved,1", "line 3: repeats .* line 2"),
    ],
)
def test_a_bad_file_is_named_by_line(text, message, tmp_path):
    (tmp_path / "r.csv").write_text(text)
    with pytest.raises(ResultsError, match=f"r.csv.*{message}"):
        compare_settings(tmp_path / "r.csv")


def test_ticks_that_are_not_there_are_refused(tmp_path):
    (tmp_path / "r.csv").write_text(f"{HEADER}\nm,a,1,solved\nm,b,1,solved")
    with pytest.raises(ResultsError, match="a has no ticks on m"):
        compare_settings(tmp_path / "r.csv", metric="ticks")
