"""A folder remembers its experiments, and `status` lists them."""

import shutil

import pandas as pd
import pytest

from analysis import ResultsError, compare_settings, load_runs, write_report
from analysis.tables.status import status_tables
from harness import run_experiment
from harness.scheduling import replication
from tests.support import DEFAULT_ONLY, PROBE_OFF, ROOT, command, folder_with

OTHER = {"settings": {"default": {}, "emphasis": {"mipemphasis": 1}}}


def listed(folder):
    return status_tables(folder, None)[0].frame().set_index("Experiment")


def test_a_quick_look_loses_nothing(small, tmp_path):
    run_experiment(PROBE_OFF, tmp_path, **small | {"report": True})
    report = (tmp_path / "report.html").read_text("utf-8")
    run_experiment(PROBE_OFF, tmp_path, **small, only="default", windows="0-1")
    first, second = listed(tmp_path).index
    assert (first, second[:11]) == ("experiment", "experiment-")
    assert [len(load_runs(tmp_path, name)) for name in (first, second, None)] == [12, 2, 2]
    [kept] = tmp_path.glob("experiments/*/report.html")
    assert kept.read_text("utf-8") == report
    assert len(pd.read_csv(kept.with_name("runs.csv"))) == 12
    assert list(compare_settings(tmp_path, experiment=first)["setting"]) == ["probe_off"]
    assert write_report(tmp_path, experiment=first) == kept
    assert len(run_experiment(tmp_path, tmp_path / "again", experiment=first, report=False)) == 12
    with pytest.raises(ResultsError, match=f"no experiment 'x'. It has: experiment, {second}"):
        load_runs(tmp_path, "x")


@pytest.mark.parametrize("replicates", [1, "auto"])
def test_a_runner_reports_its_own_whatever_another_does(small, tmp_path, monkeypatch, replicates):
    solve = replication.Runner.solve_missing

    def and_then_another(runner, *arguments):
        solve(runner, *arguments)
        monkeypatch.setattr(replication.Runner, "solve_missing", solve)
        run_experiment(OTHER, tmp_path, **small, machine="b")

    monkeypatch.setattr(replication.Runner, "solve_missing", and_then_another)
    monkeypatch.setattr(replication, "USUAL_LOOKS", 1)
    runs = run_experiment(PROBE_OFF, tmp_path, **small, machine="a", replicates=replicates)
    pairs = 30 if replicates == "auto" else 6
    assert runs.groupby(["machine", "setting"]).size().to_dict() == {
        ("a", "default"): pairs,
        ("a", "probe_off"): pairs,
    }
    assert sorted(listed(tmp_path)["Done"]) == [12, 2 * pairs]


def test_folders_merge_by_copying(small, tmp_path):
    run_experiment(PROBE_OFF, tmp_path / "a", **small)
    run_experiment(OTHER, tmp_path / "b", **small, windows="0-1")
    shutil.copytree(tmp_path / "b", tmp_path / "a", dirs_exist_ok=True)
    assert list(listed(tmp_path / "a")["Done"]) == [12, 4]


def test_the_experiment_of_a_released_folder_stays_when_another_is_run(small, tmp_path):
    folder = shutil.copytree(ROOT / "tests/compatibility/format1/results", tmp_path / "old")
    before, table = load_runs(folder), (folder / "runs.csv").read_bytes()
    write_report(folder, experiment="experiment")
    run_experiment(DEFAULT_ONLY, folder, **small)
    assert load_runs(folder, listed(folder).index[0]).equals(before)
    assert table in [path.read_bytes() for path in folder.glob("experiments/*/runs.csv")]


def test_status_counts_the_runs_and_reckons_the_time_left(tmp_path):
    times = {"default": [10] * 7 + [40, 30], "other": [5] * 7 + [None, 1]}
    folder_with(tmp_path, times, changes={("other", 8): {"status": "error"}})
    assert list(listed(tmp_path).loc["chosen"])[:4] == [17, 18, 1, "about 40 s of one core"]
    done = command("trackbench", "status", tmp_path)
    assert done.returncode == 0
    assert "chosen: verdicts so far against default" in done.stdout
