"""Neither a stock's scale nor its place may change an optimum, or weaken a proof."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from harness import run_experiment
from instances.portfolio import broken_rules
from instances.problem import Problem, second_moments
from instances.search.exact.effort import Effort
from instances.search.exact.preparing import weight_caps
from instances.search.heuristics.bands import tightest_band
from tests.instances.search.enumerating import (
    NO_SHORTCUTS,
    ended,
    enumerated_without_limits,
    finished,
    market,
    middling_problem,
)
from tests.support import least_band

CASES = Path(__file__).parent / "cases"
BOTH = {"settings": {"cplex": {}, "reference": {"solver": "reference"}}}


def with_jumps(seed, factor):
    """One price jumps up, or up and back, or down; or two prices jump."""
    assets, index = market(seed, size=9, days=[30, 7][seed % 8 == 7])
    kind = seed % 4
    assets[3, 0] = 1 / factor - 1 if kind == 2 else factor - 1
    if kind == 1:
        assets[4, 0] = 1 / factor - 1
    if kind == 3:
        assets[5, 1] = factor - 1
    return Problem(assets, index, k=2 + seed % 5 + seed // 20)


def assert_optimal(problem, optimum, seed=None):
    for effort in (Effort(), NO_SHORTCUTS):
        search = finished(problem, effort=effort)
        assert broken_rules(problem, search.weights) == [], seed
        found = problem.objective(search.weights), search.objective, search.bound
        assert found == pytest.approx([optimum] * 3, rel=2e-6, abs=problem.negligible), seed


@pytest.mark.parametrize("factor", [10, 1e3, 1e6])
def test_a_price_that_jumps_leaves_the_enumerated_optimum(factor):
    for seed in range(60):
        problem = with_jumps(seed, factor)
        assert_optimal(problem, enumerated_without_limits(problem), seed)


@pytest.mark.parametrize("same_day", [False, True])
def test_most_prices_may_jump(same_day):
    for seed in range(20):
        assets, index = market(seed, size=9, days=30)
        days = np.full(7, 3) if same_day else np.arange(7)
        assets[days, np.arange(7)] = (1 + assets[days, np.arange(7)]) * 1e5 - 1
        problem = Problem(assets, index, k=3)
        assert_optimal(problem, enumerated_without_limits(problem), seed)


def redenominated(assets, index):
    assets[3], index[3] = (1 + assets[3]) * 1e4 - 1, (1 + index[3]) * 1e4 - 1
    return assets, index


def with_an_index_like_cash(assets, index):
    assets[:, :2] *= 1e-6
    return assets, assets[:, :2].mean(axis=1) + 1e-7 * index


@pytest.mark.parametrize("change", [redenominated, with_an_index_like_cash])
def test_large_returns_make_no_objective_count_as_zero(change):
    for seed in range(20):
        problem = Problem(*change(*market(seed, size=9, days=30)), k=3)
        search, optimum = ended(problem), enumerated_without_limits(problem)
        assert problem.negligible < 1e-3 * optimum
        assert search.bound <= optimum * (1 + 1e-5), seed
        assert not search.is_proved or search.objective <= optimum * (1 + 1e-5), seed


def test_a_trace_of_an_outlier_is_held_where_it_mends_the_worst_day():
    assets, index = market(0, size=6, days=30)
    index[3] += 0.2
    assets[3, 0] = 1e6
    problem = Problem(assets, index, k=3)
    assert 1e-7 < finished(problem).weights[0] < 1e-6
    assert_optimal(problem, enumerated_without_limits(problem))


@pytest.mark.parametrize("distance", [1e-4, 1e-5, 1e-6])
def test_a_fund_that_all_but_is_the_index_leaves_the_enumerated_optimum(distance):
    for seed in range(10):
        assets, index = market(seed, size=9, days=30)
        assets[:, 4] = index + distance * np.random.default_rng(seed + 99).standard_normal(30)
        problem = Problem(assets, index, k=3)
        search, optimum = finished(problem, gap=1e-4), enumerated_without_limits(problem)
        assert optimum * (1 - 1.001e-4) <= search.bound <= optimum <= search.objective * (1 + 1e-9)


def test_what_rounding_leaves_in_doubt_is_not_called_proved():
    """The index jumps with its member, so the optimum is 1e-14 of the terms that cancel in it."""
    doubted = 0
    for seed in range(10):
        assets, _ = market(seed, size=7, days=30)
        assets[3, 0] = 1e6
        problem = Problem(assets, assets.mean(axis=1), k=3)
        search, optimum = ended(problem), enumerated_without_limits(problem)
        assert search.bound <= optimum * (1 + 1e-6)
        assert not search.is_proved or search.objective == pytest.approx(optimum, rel=2e-6)
        doubted += not search.is_proved
    assert doubted > 0


def test_no_portfolio_holds_more_than_its_cap():
    for seed in range(20):
        problem = with_jumps(seed, 1e3)
        moments = second_moments(problem.excess)
        for weights in np.random.default_rng(seed).dirichlet(np.full(9, 0.1), 50):
            assert (weights <= weight_caps(moments, problem.objective(weights))).all()
    hedged = np.array([[100.0, -10.0], [-10.0, 1.0]])  # One part in 11 of the first has no error.
    assert weight_caps(hedged, 0.0)[0] == pytest.approx(0.1, rel=1e-5)


def reordered(problem, random):
    return replace(problem, assets=problem.assets[:, random.permutation(problem.size)]), 1.0


def rescaled(problem, random):
    factor = 10.0 ** random.uniform(-4, 3)
    scaled = {"assets": factor * problem.assets, "index": factor * problem.index}
    return replace(problem, **scaled, band=problem.band and factor * problem.band), factor**2


def with_a_useless_stock(problem, random):
    """It has the optimum's errors many times over, so that any of it makes them larger."""
    search = finished(problem)
    errors = problem.errors(search.weights) if search.objective else problem.excess[:, 0]
    useless = problem.index + 10.0 ** random.uniform(3, 8) * errors
    return replace(problem, assets=np.column_stack([useless, problem.assets])), 1.0


@pytest.mark.parametrize("change", [reordered, rescaled, with_a_useless_stock])
def test_what_must_not_matter_to_an_optimum(change):
    for seed in range(30):
        problem = middling_problem(seed)
        if change is with_a_useless_stock and not problem.min_weight:
            problem = replace(problem, min_weight=0.01)  # A trace of anything can help a little.
        changed, factor = change(problem, np.random.default_rng(seed))
        optimum = finished(problem).objective
        expected = optimum and pytest.approx(factor * optimum, rel=1e-6, abs=0)
        assert finished(changed).objective == expected, seed


def test_a_jump_does_not_move_the_least_band():
    assets, index = market(2, size=9, days=30)
    others = np.delete(np.arange(30), 3)
    assets[others, 0] = 0.0
    assets[3, 0] = 1e6
    band = tightest_band(Problem(assets, index, k=9), grid=1e-5)
    assert band.lower_bound <= least_band(assets[:, 1:], index) + 1e-5
    assert finished(Problem(assets, index, 9, band.width)).objective is not None
    assert finished(Problem(assets, index, 9, band.lower_bound - 1e-5)).objective is None


@pytest.mark.parametrize(
    ("name", "options", "optimum"),
    [
        ("outlier_x1000.csv", {"k": 6, "in_sample": 40, "band": "none"}, 4.071400e-7),
        ("doubt_250.csv.gz", {"k": "none", "in_sample": 260, "band": "none"}, 1.794975e-8),
        (
            "twins_doubt_987.csv",
            {"returns": True, "k": 5, "in_sample": 30, "band": 0.001650238096825039}
            | {"min_weight": 0.2, "max_weight": 0.2},
            None,
        ),
    ],
)
def test_cases_that_were_proved_wrongly_or_left_in_doubt(name, options, optimum, tmp_path):
    common = {"step": 1, "gap": 1e-6, "optima": "reference", "report": False, "jobs": 1}
    runs = run_experiment(BOTH, tmp_path, prices=CASES / name, **options, **common)
    assert set(runs["status"]) == {"solved" if optimum else "infeasible"}
    assert not runs["bound_conflict"].any()
    if optimum:
        assert list(runs["objective"]) == pytest.approx([optimum] * 2, rel=2e-6, abs=0)
        assert list(runs["true_gap"]) == pytest.approx([0, 0], abs=2e-6)


@pytest.mark.parametrize("formulation", ["paper", "lifted"])
def test_no_solver_is_believed_where_a_price_jumps_a_million_times(formulation, tmp_path):
    problem = with_jumps(4, 1e6)
    returns = np.vstack([np.column_stack([problem.index, problem.assets]), np.full(10, 0.01)])
    frame = pd.DataFrame(returns, pd.bdate_range("2021-01-04", periods=31), ["INDEX", *"ABCDEFGHI"])
    options = {"k": problem.k, "in_sample": 30, "step": 1, "band": "none", "gap": 1e-6}
    prices = (1 + frame).cumprod()
    prices.loc[pd.Timestamp("2021-01-01")] = 1.0
    runs = run_experiment(
        BOTH, tmp_path, prices=prices, formulation=formulation, **options, report=False
    )
    solved = runs[runs["status"] == "solved"]
    assert "reference" in set(solved["setting"])
    optimum = enumerated_without_limits(problem)
    assert list(solved["objective"]) == pytest.approx([optimum] * len(solved), rel=2e-6, abs=0)
