"""Folders written by a release open, whole, in every later one.

Commit 4fb91f6 wrote `format1/results` and `format1/instances` from the simulated `prices.csv`
beside them, with the commands below. Never write them again.

    python -m harness.run --params experiment.json --out results --machine fixture --no-report
    python -m instances.generate --prices prices.csv --k 2 --in-sample 8 --step 4 \
        --formulation paper,lifted --out instances
"""

import json
import shutil
from pathlib import Path

import cplex
import pandas as pd
import pytest

from analysis import load_runs, make_tables, write_report
from harness import run_experiment
from instances import generate_instances
from tests.support import DEFAULT_ONLY, enumerated_optimum, records, window_returns

FIXTURE = Path(__file__).parent / "format1"
MODELS = {"prices": "prices.csv", "k": 2, "in_sample": 8, "step": 4, "formulation": "paper,lifted"}
CPLEX_VERSION = "22.2.0.0"


@pytest.fixture(autouse=True)
def in_a_copy(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(FIXTURE, tmp_path / "copy"))


@pytest.fixture
def on_the_machine_that_wrote_it(monkeypatch):
    """A run's id covers the hardware and the solver's version."""
    monkeypatch.setattr("harness.machine._cpu_model", lambda: "AMD EPYC (cpu family 25, model 17)")
    monkeypatch.setattr("platform.system", lambda: "Linux")
    monkeypatch.setattr("platform.machine", lambda: "x86_64")
    monkeypatch.setattr("harness.experiment.settings._version", lambda solver: CPLEX_VERSION)


def contents(folder, pattern="**/*.*"):
    """But for the summary of how the prices were read, which that release did not keep."""
    paths = (path for path in Path(folder).glob(pattern) if not path.match("returns-*.txt"))
    return {path.relative_to(folder): path.read_bytes() for path in paths}


def test_every_run_reads_as_the_release_wrote_it():
    written = pd.read_csv("results/runs.csv", dtype={"cause": object})
    loaded = load_runs("results")[list(written)]
    assert len(written) == 12
    pd.testing.assert_frame_equal(
        loaded.astype(object).where(loaded.notna(), None),
        written.astype(object).where(written.notna(), None),
    )


def test_every_table_and_the_report_can_be_made():
    for kind in ("table7", "table8", "compare", "portfolios"):
        assert not next(iter(make_tables(kind, "results").values())).empty
    assert "lifted" in write_report("results").read_text()


@pytest.mark.usefixtures("on_the_machine_that_wrote_it")
def test_the_same_command_solves_nothing_again():
    runs = run_experiment("experiment.json", "results", machine="fixture", report=False)
    assert contents("results", "runs/*/*") == contents(FIXTURE / "results", "runs/*/*")
    assert sorted(runs["run_id"]) == [record["id"] for record in records("results")]


def test_the_results_folder_repeats_on_another_machine():
    repeated = run_experiment("results", "mine", machine="mine", jobs=1, report=False)
    same = ["instance", "setting", "replicate", "seed", "status"]
    assert repeated[same].equals(load_runs("results")[same])


def test_the_instance_folder_is_not_generated_again():
    generate_instances("instances", **MODELS)
    assert contents("instances") == contents(FIXTURE / "instances")


@pytest.mark.skipif(cplex.__version__ != CPLEX_VERSION, reason="another CPLEX writes the files")
def test_the_same_input_still_gives_the_same_bytes():
    generate_instances("fresh", **MODELS)
    assert contents("fresh") == contents(FIXTURE / "instances")


def test_the_instance_folder_solves_to_the_enumerated_optima():
    runs = run_experiment(DEFAULT_ONLY, "out", instances="instances", gap=0, jobs=1, report=False)
    prices = pd.read_csv("prices.csv", index_col=0)
    band = json.loads(Path("instances/details/w00_k2.json").read_text())["band"]
    optima = [enumerated_optimum(*window_returns(prices, day, 8), 2, band) for day in (0, 4)]
    assert list(runs["window"]) == [0, 1]
    assert list(runs["objective"]) == pytest.approx(optima, rel=1e-5)
