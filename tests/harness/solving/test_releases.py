"""Other releases of a solver. These tests install a small one from the package index."""

import json
import sys

import highspy
import pytest

from harness import run_experiment
from harness.solving.releases.installing import Release
from tests.harness.solving.test_solvers import MODELS
from tests.support import command, folder_with
from trackbench import InputError, ResultsError, compare_settings, load_runs, write_report

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="its cache cannot be moved")

RELEASES = {"settings": {"old": {"solver": "highs==1.12"}, "new": {"solver": "highs"}}}


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    monkeypatch.setenv("PIP_RETRIES", "1")
    return tmp_path / "cache" / "trackbench"


def test_a_release_is_installed_once_and_is_the_one_that_runs(cache, tmp_path):
    (tmp_path / "knapsack.lp").write_text(MODELS["knapsack"][0])
    (tmp_path / "e.json").write_text(json.dumps(RELEASES))
    flags = "--params", "e.json", "--instances", "knapsack.lp", "--no-report", "--jobs", 1
    first = command("harness.run", *flags, cwd=tmp_path)
    assert first.returncode == 0, first.stderr
    assert first.stderr.count("Installing  highs==1.12") == 1
    assert "Installing" not in command("harness.run", *flags, "--dry-run", cwd=tmp_path).stderr

    folder = tmp_path / "results" / "e"
    runs = load_runs(folder)
    assert list(runs["objective"]) == [18, 18]
    assert list(runs["solver_version"]) == ["1.12.0", highspy.Highs().version()]
    for run in runs.itertuples():
        log = next(folder.glob(f"logs/*/{run.run_id}.log")).read_text()
        assert f"HiGHS {run.solver_version}" in log

    # A colleague reads the folder, and tries to repeat it.
    cache.rename(tmp_path / "gone")
    assert "--trust" in write_report(folder).read_text()
    with pytest.raises(InputError, match=r"would install 'highs==1\.12'.*--trust"):
        run_experiment(folder, tmp_path / "again")
    assert not cache.exists()


def test_a_release_that_does_not_exist_stops_everything(small, tmp_path):
    with pytest.raises(InputError, match=r"highs==0\.99 cannot be installed.*highspy"):
        run_experiment({"solver": "highs==0.99"}, tmp_path / "out", **small)
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    "solver",
    ["numpy==2.0", "reference==2", "cplex==", "cplex==22.1 --pre", "cplex==../1"],
)
def test_only_a_known_package_and_a_version_reach_the_installer(solver):
    with pytest.raises(InputError, match="release"):
        Release.named(solver)


def test_ticks_of_two_releases_are_not_compared(tmp_path):
    folder = folder_with(tmp_path, {"old": [1.0] * 8, "new": [0.5] * 8})
    assert compare_settings(folder, metric="ticks")["ratio"][0] == pytest.approx(0.5)
    plan = folder / "plan.json"
    plan.write_text(plan.read_text().replace('"solver_version": "22"', '"solver_version": "20"', 1))
    with pytest.raises(ResultsError, match="each release"):
        compare_settings(folder, metric="ticks")
