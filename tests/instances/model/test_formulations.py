import numpy as np
import pytest

from harness import run_experiment
from instances.model.formulations import FORMULATIONS, lifted
from instances.problem import Problem
from instances.search.heuristics.start import starting_portfolio
from tests.support import enumerated_optimum, price_frame, window_returns

ALL = {"settings": {name: {"formulation": name} for name in FORMULATIONS}}


@pytest.mark.parametrize(
    ("days", "options"),
    [
        (25, {}),
        (25, {"band": "none"}),
        (5, {}),
        (25, {"min_weight": 0.3}),
        (25, {"min_weight": 0.1, "max_weight": 0.35}),
    ],
    ids=["tightest", "no band", "singular", "least weight", "both weights"],
)
def test_every_formulation_finds_the_enumerated_optimum(days, options, small, tmp_path):
    runs = run_experiment(
        ALL, tmp_path, **small | options | {"in_sample": days, "windows": 1, "gap": 0}
    )
    band = None if options.get("band") else runs["band"][0]
    weights = options.get("min_weight", 0), options.get("max_weight", 1)
    optimum = enumerated_optimum(*window_returns(price_frame(), 10, days), 3, band, *weights)
    assert list(runs["objective"]) == pytest.approx([optimum] * len(FORMULATIONS), rel=1e-5)
    assert (runs["status"] == "solved").all()
    assert runs["verified"].all()
    assert list(runs["prepare_time"] > 0) == list(runs["formulation"] == "lifted")


def test_every_formulation_finds_an_impossible_band_infeasible(small, tmp_path):
    runs = run_experiment(ALL, tmp_path, **small, windows=0, band=1e-5)
    assert list(runs["status"]) == ["infeasible"] * len(FORMULATIONS)


@pytest.mark.parametrize("seed", range(3))
def test_lifting_is_convex_zero_on_portfolios_and_positive_between(seed):
    assets, index = window_returns(price_frame(stocks=12, seed=seed), 0, 60)
    term = lifted.prepare(Problem(assets, index, k=4), deadline=np.inf).vanishing_term

    def value(x, z):
        return (v := np.r_[x, z]) @ term.matrix @ v + term.linear @ v + term.constant

    assert np.linalg.eigvalsh(np.pad(assets.T @ assets / 60, (0, 12)) + term.matrix)[0] > 0
    random = np.random.default_rng(seed)
    held = random.permutation(12) < 4
    x = random.random(12) * held
    assert value(x / x.sum(), held) == pytest.approx(0, abs=1e-17)
    assert value(np.full(12, 1 / 12), np.full(12, 4 / 12)) > 1e-6


def test_the_start_is_optimal_on_a_small_window():
    assets, index = window_returns(price_frame(), 0, 30)
    start = starting_portfolio(Problem(assets, index, k=3, band=0.012), 0.0)
    assert start.objective == pytest.approx(enumerated_optimum(assets, index, 3, 0.012), rel=1e-5)
