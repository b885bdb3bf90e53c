"""HiGHS as a contestant. Each optimum is by hand."""

import pytest

from harness import run_experiment
from tests.harness.solving.test_solvers import MODELS
from tests.support import records
from trackbench import InputError

HIGHS = {"settings": {"highs": {"solver": "highs"}}}
TAKEN = {name: MODELS[name] for name in MODELS if name not in ("concave", "disc")} | {
    # Semi-continuous, as HiGHS would read it, x could be 2.5.
    "semi_integer": (
        "Minimize\n x\nSubject To\n x >= 2.5\nBounds\n 2 <= x <= 9\nGenerals\n x\n"
        "Semi-Continuous\n x\nEnd\n",
        3,
    ),
    "parabola": ("Minimize\n - 6 x + [ 2 x^2 ] / 2\nSubject To\n x <= 9\nEnd\n", -9),
}
REFUSED = {
    "quadratic objective together with integer": MODELS["concave"][0],
    "quadratic constraints": MODELS["disc"][0],
    "not convex": "Minimize\n [ x^2 + 4 x * y + y^2 ] / 2\nSubject To\n x + y = 1\nEnd\n",
    "indicator": "Minimize\n x\nSubject To\n i: b = 1 -> x >= 2\nBinaries\n b\nEnd\n",
    "ordered sets": "Maximize\n x + y\nSubject To\n x + y <= 3\nSOS\n s: S1:: x:1 y:2\nEnd\n",
}


def test_what_it_takes_is_solved_as_written_and_reordered(tmp_path):
    for name, (text, _) in TAKEN.items():
        (tmp_path / f"{name}.lp").write_text(text)
    runs = run_experiment(HIGHS, tmp_path / "out", instances=tmp_path, replicates=2, report=False)
    assert len(runs) == 2 * len(TAKEN)
    for run in runs.itertuples():
        expected = TAKEN[run.instance][1]
        if isinstance(expected, str):
            assert run.status == expected, run
        else:
            assert (run.status, run.verified) == ("solved", True), run
            assert (run.objective, run.bound) == pytest.approx((expected, expected), abs=1e-5)
    seeds = {record["parameters"].get("random_seed") for record in records(tmp_path / "out")}
    assert seeds == {None, *runs["seed"].dropna()}


@pytest.mark.parametrize("reason", REFUSED)
def test_the_rest_is_refused_before_anything_runs(reason, tmp_path):
    (tmp_path / "model.lp").write_text(REFUSED[reason])
    with pytest.raises(InputError, match=f"model.*{reason}.*highs"):
        run_experiment(HIGHS, tmp_path / "out", instances=tmp_path / "model.lp")
    assert not (tmp_path / "out").exists()


def test_a_window_is_taken_only_without_a_limit_on_its_stocks(small, tmp_path):
    with pytest.raises(InputError, match="integer variables"):
        run_experiment(HIGHS, tmp_path, **small)
    both = {"settings": {"cplex": {}, **HIGHS["settings"]}}
    runs = run_experiment(both, tmp_path, **small | {"k": "none"}, windows=0, gap=0)
    assert list(runs["status"]) == ["solved", "solved"]
    assert runs["objective"][1] == pytest.approx(runs["objective"][0], rel=1e-4)


@pytest.mark.parametrize(
    ("parameters", "message"),
    [({"presolv": "off"}, "presolve"), ({"mip_heuristic_effort": 7}, "7.* is not a value")],
)
def test_its_parameters_are_checked(parameters, message, small):
    with pytest.raises(InputError, match=message):
        run_experiment({"solver": "highs", **parameters}, **small, dry_run=True)
