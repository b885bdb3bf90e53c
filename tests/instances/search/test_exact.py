"""The exact search, against enumeration with another QP solver, and against published optima."""

import itertools
from fractions import Fraction

import highspy
import numpy as np
import pandas as pd
import pytest

from harness.solving.check_portfolio import check_portfolio
from instances import read_returns
from instances.problem import Problem
from instances.search.exact.branching import fix_by_reduced_cost
from instances.search.exact.effort import Effort
from instances.search.exact.search import ExactSearch
from instances.search.exact.subproblem import FREE, IN, OUT
from tests.instances.search.enumerating import NO_SHORTCUTS, ended, finished, middling_problem
from tests.support import DATA, PANEL, least_band, needs_data


def best_weights(problem, held):
    """The objective of the best portfolio of exactly these assets, by HiGHS."""
    excess, count = 100 * problem.excess[:, held], len(held)
    solver = highspy.Highs()
    solver.silent()
    solver.setOptionValue("qp_regularization_value", 1e-10)
    solver.addVars(count, np.full(count, problem.min_weight), np.full(count, problem.max_weight))
    columns = np.arange(count, dtype=np.int32)
    solver.addRow(1, 1, count, columns, np.ones(count))
    for day in excess if problem.band else ():
        solver.addRow(-100 * problem.band, 100 * problem.band, count, columns, day)
    column, row = np.triu_indices(count)
    starts = np.searchsorted(column, columns).astype(np.int32)
    values = (2 * excess.T @ excess)[row, column]
    solver.passHessian(count, len(values), 1, starts, row.astype(np.int32), values)
    solver.run()
    if solver.getModelStatus() == highspy.HighsModelStatus.kInfeasible:
        return np.inf
    return np.mean((excess @ solver.getSolution().col_value) ** 2) / 1e4


def enumerated(problem):
    counts = range(1, problem.most_held + 1) if problem.min_weight else [problem.most_held]
    sets = (held for n in counts for held in itertools.combinations(range(problem.size), n))
    return min(best_weights(problem, list(held)) for held in sets)


def random_problem(seed):
    random = np.random.default_rng(seed)
    size, days = random.integers(4, 10), random.choice([4, 7, 15, 30])
    assets = 0.01 * (random.standard_normal((days, 1)) + random.standard_normal((days, size)))
    index = assets @ random.dirichlet(np.ones(size)) + 0.002 * random.standard_normal(days)
    if random.random() < 0.3:
        assets[:, 1] = assets[:, 0] * random.choice([1, 1 + 1e-13])
    k = int(random.integers(1, 7))
    band = max(least_band(assets, index), 0.002) * random.choice([0.9, 1.05, 1.3, 2, 3])
    greatest = random.choice([1, 1, min(1.3 / min(k, size), 1)])
    least = random.choice([0, 0, 0.6 / k, 0.05])
    return Problem(assets, index, k, band if random.random() < 0.7 else None, least, greatest)


@pytest.mark.parametrize("first", range(0, 240, 40))
def test_random_problems_of_every_kind_have_the_enumerated_optimum(first):
    for seed in range(first, first + 40):
        problem = random_problem(seed)
        optimum = enumerated(problem)
        for options in ({}, {"effort": NO_SHORTCUTS, "seed": seed, "most_bytes": 0}):
            search = finished(problem, **options)
            if optimum == np.inf:
                assert search.objective is None, seed
                continue
            solution = {f"x{n + 1}": x for n, x in enumerate(search.weights)}
            check = check_portfolio(problem, solution)
            assert check.faults == [], seed
            found = check.objective, search.objective, search.bound
            assert found == pytest.approx([optimum] * 3, rel=2e-6, abs=1e-12), seed


@pytest.mark.parametrize("first", range(0, 900, 300))
def test_the_bounds_alone_never_rule_out_the_optimum(first):
    """Enumerating every set, which the test above holds against HiGHS, uses none of them."""
    for seed in range(first, first + 300):
        problem = middling_problem(seed)
        optimum = finished(problem, effort=Effort(cheap_enumeration=1e9)).objective
        found = finished(problem, effort=NO_SHORTCUTS).objective
        assert found == (optimum and pytest.approx(optimum, rel=1e-6, abs=0)), seed


def test_an_asset_is_fixed_just_where_the_other_choice_would_reach_the_cutoff():
    random = np.random.default_rng(0)
    sets = list(itertools.combinations(range(7), 3))
    for _ in range(50):
        gains, cutoff_minus_bound = random.random(7), 0.5 * random.random()
        totals = {held: gains[list(held)].sum() for held in sets}
        below = [held for held in sets if max(totals.values()) - totals[held] < cutoff_minus_bound]
        uses = np.bincount(np.ravel(below), minlength=7)
        expected = np.select([uses == 0, uses == len(below)], [OUT, IN], FREE)

        status = np.full(7, FREE, np.int8)
        last_gain, next_gain = np.sort(gains)[[-3, -4]]
        fix_by_reduced_cost.py_func(
            status, np.arange(7), gains, last_gain, next_gain, cutoff_minus_bound
        )
        assert list(status) == list(expected)


def synthetic(k, stocks=30, days=60, **limits):
    returns = read_returns().to_numpy()[:days]
    return Problem(returns[:, 1 : 1 + stocks], returns[:, 0], k, **limits)


@pytest.mark.parametrize(
    "problem",
    [
        synthetic(7),
        synthetic(8, band=0.0075),
        synthetic(9, min_weight=0.08, max_weight=0.14),
        synthetic(4, stocks=40, days=30),
    ],
    ids=["plain", "band", "weights", "more assets than days"],
)
def test_every_bound_on_the_way_is_valid_whatever_the_effort_and_the_room(problem):
    optimum = finished(problem, effort=Effort(cheap_enumeration=1e9)).objective
    search, bounds = (
        ExactSearch(problem, 1e-7, 5, Effort(cheap_enumeration=1e4, enumeration_growth=0.0), 5000),
        [],
    )
    while not search.is_over:
        search.take_turn()
        bounds.append(search.bound)
    assert search.objective == pytest.approx(optimum, rel=2e-7)
    assert bounds == sorted(bounds)
    assert optimum * (1 - 3e-7) <= bounds[-1] <= optimum


def test_a_bound_lies_below_the_optimum_in_exact_arithmetic():
    """The index is almost half of each of two assets, so the objective is mostly cancellation."""
    for seed in range(20):
        assets = np.random.default_rng(seed).standard_normal((12, 2)) / 100
        index = assets.mean(axis=1) + 10.0 ** -(3 + seed % 5) * np.cos(np.arange(12))
        a, b = (
            [Fraction(r) - Fraction(i) for r, i in zip(own, index, strict=True)] for own in assets.T
        )
        aa, ab, bb = (
            sum(p * q for p, q in zip(*pair, strict=True)) for pair in ((a, a), (a, b), (b, b))
        )
        optimum = (aa * bb - ab**2) / (aa - 2 * ab + bb) / 12
        assert optimum - 1e-13 < ended(Problem(assets, index), gap=0).bound <= optimum


def test_it_repeats_exactly():
    first, second = (finished(synthetic(10, band=0.007), seed=3) for _ in range(2))
    assert (first.nodes, first.ticks, first.bound) == (second.nodes, second.ticks, second.bound)
    assert np.array_equal(first.weights, second.weights)


@needs_data
@pytest.mark.parametrize(("window", "k"), [(1, 20), (7, 20), (13, 20), (9, 10), (17, 5), (35, 5)])
def test_the_panels_known_optima(window, k):
    known = pd.read_csv(DATA / "ibovespa" / "optima.csv").set_index(["window", "k"]).loc[window, k]
    returns = read_returns(PANEL).to_numpy()[20 * window :][:150]
    search = finished(Problem(returns[:, 1:], returns[:, 0], k, known["band"]))
    assert search.objective == pytest.approx(known["optimum"], rel=2e-6)


@needs_data
def test_the_hang_seng_optimum():
    returns = read_returns(DATA / "orlib" / "indtrack1.txt").iloc[:145]
    search = finished(Problem(returns.to_numpy()[:, 1:], returns.to_numpy()[:, 0], 5))
    assert search.objective == pytest.approx(4.134875e-5, rel=1e-6)
    assert set(returns.columns[1:][search.weights > 0]) == {"S11", "S12", "S15", "S27", "S28"}
