"""The keys that release 0.2.0 added to format 1, and the false proof that it stored with them.

Commit 57650a0 wrote `format1_keys/results` and `format1_keys/instances` from the invented
`prices.csv` beside them, in which one price jumps a thousand times. Never write them again.

    python -m harness.run --params auto.json --out results --machine fixture --no-report
    python -m harness.run --params both.json --out results --machine fixture --no-report \
        --optima reference
    python -m instances.generate --prices prices.csv --k 6 --in-sample 40 --step 1 --band none \
        --format mps --optima reference --out instances
"""

import shutil
import sys
from pathlib import Path

import pandas as pd
import pytest

from analysis import compare_settings, load_runs, make_tables, write_report
from harness import run_experiment
from instances import generate_instances
from instances.search.exact import VERSION
from tests.support import DEFAULT_ONLY, records
from trackbench.optima import load_optima

FIXTURE = Path(__file__).parent / "format1_keys"
MODELS = {"prices": "prices.csv", "k": 6, "in_sample": 40, "step": 1, "band": "none"}
OPTIMUM = pytest.approx(4.071400e-7, rel=1e-6, abs=0)
MEASURED = ["setting", "replicate", "time", "ticks", "nodes", "objective", "bound", "run_id"]


@pytest.fixture(autouse=True)
def in_a_copy(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(FIXTURE, tmp_path / "copy"))


def stored_optimum(folder):
    [known] = load_optima(Path(folder)).values()
    return known


@pytest.mark.parametrize("experiment", ["auto", "both"])
def test_every_experiment_opens_with_what_was_measured(experiment):
    [view] = Path("results").glob(f"experiments/{experiment}-*/runs.csv")
    loaded = load_runs("results", experiment)[MEASURED]
    pd.testing.assert_frame_equal(loaded, pd.read_csv(view)[MEASURED], check_dtype=False)
    for kind in ("table7", "table8", "compare", "holdings"):
        assert make_tables(kind, "results", experiment=experiment)
    assert "UNCONFIRMED" in write_report("results", experiment=experiment).read_text("utf-8")


def test_its_schedule_is_followed():
    assert list(compare_settings("results", experiment="auto")["verdict"]) == ["identical search"]


def test_the_false_proof_now_conflicts_with_the_better_portfolio():
    runs = load_runs("results").set_index("setting")
    assert runs["bound_conflict"]["cplex"]
    assert runs["status"]["reference"] == "other_limit"
    assert runs["gap"]["reference"] == pytest.approx(1 - 3.135103 / 4.917217)
    assert runs["true_gap"].isna().all()


def test_a_new_run_proves_it_again_unasked_and_keeps_the_old_runs(caplog):
    before = records("results")
    runs = run_experiment(DEFAULT_ONLY, "results", **MODELS, gap=1e-6, report=False)
    known = stored_optimum("results")
    assert (known.objective, known.solver_version) == (OPTIMUM, VERSION)
    assert runs["true_gap"][0] == pytest.approx(0, abs=1e-6)
    assert "UNCONFIRMED" not in caplog.text
    assert all(record in records("results") for record in before)
    assert len(run_experiment("results", "again", experiment="both", report=False)) == 2


def test_without_the_reference_solver_a_new_run_does_not_use_it(monkeypatch, caplog):
    monkeypatch.setitem(sys.modules, "harness.solving.solvers.reference", None)
    runs = run_experiment(DEFAULT_ONLY, "results", **MODELS, report=False)
    assert (runs["true_gap"].isna().all(), runs["bound_conflict"].any()) == (True, False)
    assert "Until then it is not used" in caplog.text


def test_its_solu_file_is_not_believed():
    given = {"instances": "instances", "optima": "instances/optima.solu", "report": False}
    run_experiment(DEFAULT_ONLY, "out", **given)
    assert stored_optimum("out").objective == OPTIMUM


def test_generating_marks_it_until_it_is_proved_again(caplog):
    generate_instances("instances", **MODELS, format="mps")
    assert Path("instances/optima.solu").read_text().startswith("=best= w00_k6 ")
    assert "is unconfirmed" in caplog.text
    generate_instances("instances", **MODELS, format="mps", optima="reference")
    assert Path("instances/optima.solu").read_text().startswith("=opt= w00_k6 ")
    assert stored_optimum("instances").objective == OPTIMUM
