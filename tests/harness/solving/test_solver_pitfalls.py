"""Ways in which a solver gives a wrong answer in silence, or none."""

import cplex
import numpy as np
import pandas as pd
import pytest

from harness import run_experiment
from tests.support import DATA, DEFAULT_ONLY, PANEL, needs_data, price_frame, records


@pytest.mark.parametrize(("stocks", "twins"), [(225, 0), (10, 100)], ids=["wide", "twins"])
def test_a_large_singular_matrix_stays_convex(stocks, twins, tmp_path):
    """Written as computed, the first has eigenvalues below zero, and CPLEX refuses it."""
    frame = price_frame(stocks, days=147)
    copies = pd.DataFrame({f"T{n}": frame["A1"] * (n + 2) for n in range(twins)}, frame.index)
    frame.join(copies).to_csv(tmp_path / "p.csv")
    options = {"k": 10, "in_sample": 145, "step": 1, "band": "none", "tick_limit": 200}
    runs = run_experiment(
        DEFAULT_ONLY, tmp_path, prices=tmp_path / "p.csv", **options, report=False
    )
    assert runs["status"][0] in ("tick_limit", "solved")
    with cplex.Cplex(str(next(tmp_path.glob("generated/*/*.mps")))) as model:
        matrix = [list(row.val) for row in model.objective.get_quadratic()[: stocks + twins]]
    assert np.linalg.eigvalsh(matrix)[0] > 0


def test_a_small_objective_does_not_end_the_search(hard, tmp_path):
    """In the paper's units, CPLEX's absolute gap of 1e-6 is met at once."""
    model = next(hard.glob("*.mps"))
    [run] = run_experiment(
        DEFAULT_ONLY, tmp_path, instances=model, tick_limit=400, report=False
    ).itertuples()
    assert (run.status, run.gap > 0.1) == ("tick_limit", True)
    assert records(tmp_path)[0]["parameters"]["mip.tolerances.absmipgap"] == 0
    assert 0.1 < run.objective * pd.read_csv(hard / "manifest.csv")["scale"][0] < 100


@needs_data
def test_no_false_bound_on_the_window_that_gave_one_unscaled(tmp_path):
    """Unscaled, this 'proved' 1.4357e-6 in 2 s, though a portfolio of 1.4178e-6 exists."""
    options = {"prices": PANEL, "windows": 27, "k": 25, "band": 0.003, "gap": 0, "tick_limit": 3000}
    [run] = run_experiment(DEFAULT_ONLY, tmp_path, **options, report=False).itertuples()
    assert 1e-6 < run.bound < 1.4178e-6


@needs_data
def test_the_hang_seng_optimum(tmp_path):
    options = {"k": 5, "in_sample": 145, "step": 145, "band": "none", "gap": 0, "report": False}
    experiment = {"settings": {"paper": {}, "lifted": {"formulation": "lifted"}}}
    runs = run_experiment(experiment, tmp_path, prices=DATA / "orlib" / "indtrack1.txt", **options)
    assert list(runs["objective"]) == pytest.approx([4.134875e-5] * 2, rel=1e-6)
    for record in records(tmp_path):
        held = {
            name for name, value in record["solution"].items() if name[0] == "x" and value > 1e-6
        }
        assert held == {"x11", "x12", "x15", "x27", "x28"}
