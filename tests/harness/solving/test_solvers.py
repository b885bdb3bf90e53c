"""One contract for every solver, and any model file."""

import csv
import gzip

import pytest

from harness import run_experiment
from harness.solving.solvers import SOLVERS
from tests.support import (
    DATA,
    DEFAULT_ONLY,
    command,
    enumerated_optimum,
    needs_data,
    price_frame,
    records,
    window_returns,
)

# Each optimum is by hand.
MODELS = {
    "knapsack": (
        "Maximize\n 5 a + 4 b + 3 c + 10\nSubject To\n 2 a + 3 b + c <= 4\nBinaries\n a b c\nEnd\n",
        18,
    ),
    "concave": ("Maximize\n 5 x + [ -2 x^2 ] / 2\nSubject To\n x <= 9\nGenerals\n x\nEnd\n", 6),
    "disc": (
        "Minimize\n - x - 2 y\nSubject To\n q: [ x^2 + y^2 ] <= 10\nGenerals\n x y\nEnd\n",
        -7,
    ),
    "plain.lp": ("Minimize\n x + 3 y\nSubject To\n x + y >= 1.5\nBounds\n x <= 1\nEnd\n", 2.5),
    "zero": ("Minimize\n x\nSubject To\n x + y >= 1\nBinaries\n x y\nEnd\n", 0),
    "lazy": (
        "Maximize\n x\nSubject To\n x <= 9\nLazy Constraints\n cap: x <= 4\nGenerals\n x\nEnd\n",
        4,
    ),
    "infeasible": ("Minimize\n x\nSubject To\n 2 x = 1\nGenerals\n x\nEnd\n", "infeasible"),
    "unbounded": ("Maximize\n x + y\nSubject To\n x - y <= 1\nGenerals\n x\nEnd\n", "unbounded"),
}


OF_WINDOWS = [solver for solver in SOLVERS if solver != "highs"]
"""HiGHS solves no MIQP, and has tests of its own."""


@pytest.fixture(params=OF_WINDOWS)
def experiment(request):
    return {"settings": {request.param: {"solver": request.param}}}


@pytest.mark.parametrize("experiment", [s for s in OF_WINDOWS if s != "reference"], indirect=True)
def test_any_model_as_written_and_reordered(experiment, tmp_path):
    for name, (text, _) in MODELS.items():
        (tmp_path / f"{name}.lp.gz").write_bytes(gzip.compress(text.encode()))
    runs = run_experiment(
        experiment,
        tmp_path / "out",
        instances=tmp_path / "*.gz",
        replicates=2,
        jobs=1,
        report=False,
    )
    assert len(runs) == 2 * len(MODELS)
    assert runs["window"].isna().all()
    for run in runs.itertuples():
        expected = MODELS[run.instance][1]
        if isinstance(expected, str):
            assert (run.status, run.verified) == (expected, False), run
        else:
            assert (run.status, run.verified) == ("solved", True), run
            assert (run.objective, run.bound, run.gap) == pytest.approx(
                (expected, expected, 0), abs=1e-5
            )


def test_the_enumerated_optimum_in_each_formulation(experiment, small, tmp_path):
    experiment["matrix"] = {
        "solver": list(experiment["settings"]),
        "formulation": ["lazy", "lifted"],
    }
    runs = run_experiment(experiment, tmp_path, **small, windows=2, gap=0)
    optimum = enumerated_optimum(*window_returns(price_frame(), 20, 20), 3, runs["band"][0])
    assert list(runs["status"]) == ["solved"] * 3
    assert list(runs["objective"]) == pytest.approx([optimum] * 3, rel=1e-4)


def test_the_gap_target_means_the_same_to_all(experiment, tmp_path):
    price_frame(stocks=16).to_csv(tmp_path / "p.csv")
    options = {"k": 5, "in_sample": 40, "windows": 0, "band": "none", "gap": 0.5, "report": False}
    [run] = run_experiment(experiment, tmp_path, prices=tmp_path / "p.csv", **options).itertuples()
    assert run.status == "solved"
    # Above 1/3, which is where an untranslated 0.5 would stop SCIP.
    assert 1 / 3 < run.gap == pytest.approx((run.objective - run.bound) / run.objective)
    assert run.gap <= 0.5
    [record] = records(tmp_path)
    assert record["trace"][-1] == [run.time, run.objective, run.bound]
    assert len(record["trace"]) > 1
    assert len(next(tmp_path.glob("logs/*/*")).read_text()) > 200


def test_the_time_limit(experiment, hard, tmp_path):
    limits = {"time_limit": 1e-3 if "reference" in experiment["settings"] else 0.3}
    runs = run_experiment(experiment, tmp_path, instances=hard, windows=0, **limits, report=False)
    assert list(runs["status"]) == ["time_limit"]


def test_a_settings_own_early_stop_is_not_solved(hard, tmp_path):
    experiment = {"settings": {"early": {"mip.tolerances.absmipgap": 1000}}}
    assert list(
        run_experiment(experiment, tmp_path, instances=hard, windows=0, report=False)["status"]
    ) == ["other_limit"]


def test_bad_files_spoil_only_their_own_runs(tmp_path):
    (tmp_path / "good.lp").write_text(MODELS["knapsack"][0], "utf-8-sig")
    (tmp_path / "unreadable.lp").write_text(
        "Minimize\n x + [ x y ] / 2\nSubject To\n x >= 1\nEnd\n"
    )
    (tmp_path / "saddle.lp").write_text(
        "Minimize\n [ x * y - y^2 ] / 2\nSubject To\n x + y + n "
        "<= 4\n x - y >= -2\nGenerals\n n\nEnd\n"
    )
    flags = "--instances", tmp_path, "--replicates", 1
    done = command("harness.run", "--params", "probe_off", *flags, cwd=tmp_path)
    assert done.returncode == 1, done.stderr
    assert "unreadable.lp: cannot be read: CPLEX Error 1614: Line 2" in done.stderr
    assert "not convex" in done.stderr
    assert "Traceback" not in done.stderr
    assert (
        sorted(r["status"] for r in records(tmp_path / "results/probe_off"))
        == ["error"] * 6 + ["solved"] * 3
    )


@needs_data
def test_public_models_give_their_published_results(tmp_path):
    runs = run_experiment(
        DEFAULT_ONLY, tmp_path, instances=DATA / "models", report=False
    ).set_index("instance")
    with (DATA / "models" / "SOURCES.tsv").open() as file:
        published = {
            row["file"].rpartition(".")[0]: row["published_optimum"]
            for row in csv.DictReader(file, delimiter="\t")
        }
    for name, status in {
        "stein27_inf": "infeasible",
        "nonconvexmiqp": "error",
        "meanvarxsc": "error",
    }.items():
        assert runs["status"][name] == status
        del published[name]
    for name, optimum in published.items():
        assert (runs["status"][name], runs["verified"][name]) == ("solved", True), name
        assert runs["objective"][name] == pytest.approx(float(optimum), rel=1e-4, abs=1e-9), name
