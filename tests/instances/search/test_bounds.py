"""Each bound and rule of the exact search by itself, as plain Python, against enumeration.

Each must be just what enumeration gives, so one that is a little too bold fails here.
"""

import itertools

import numpy as np
import pytest
from scipy.optimize import linprog

from instances.problem import Problem
from instances.search.exact import branching, dual_bound, working_set
from instances.search.exact.effort import Effort
from instances.search.exact.preparing import prepare
from instances.search.exact.state import BUDGET_PENALTY
from instances.search.exact.subproblem import FREE, IN, OUT, Node, Subproblem
from tests.instances.fund.by_enumeration import fund_optimum, fund_problem
from tests.instances.search.enumerating import market
from tests.support import least_band


@pytest.fixture(autouse=True)
def uncompiled(monkeypatch):
    """Compiled code that is internal cannot be called from Python."""
    for module in (branching, dual_bound):
        for name, value in vars(module).items():
            if hasattr(value, "py_func"):
                monkeypatch.setattr(module, name, value.py_func)


def data_of(problem):
    steps = prepare(problem, problem.risk, Effort())
    while True:
        try:
            next(steps)
        except StopIteration as end:
            return end.value


def least_term(data, asset, d, profit, keeping):
    """Over a fine grid of the asset's range, and its holding."""
    holding = data.holdings[asset]
    y = np.r_[np.linspace(data.min_weight, data.caps[asset], 20_001), holding]
    y = y[(y >= data.min_weight) & (y <= data.caps[asset])]
    return (d * y**2 - 2 * profit * y - 2 * keeping * np.minimum(y, holding)).min()


def test_the_dual_bound_is_the_least_of_its_lagrangian_over_every_set():
    for seed in range(60):
        problem = fund_problem(seed)
        data, unit = data_of(problem)
        if (data.caps < data.min_weight).any():
            continue
        random = np.random.default_rng(seed)
        size, in_count = problem.size, seed % 2
        multipliers = 0.01 * random.random(data.band_days)
        weighted = data.gram + (data.limits * multipliers) @ data.limits.T
        d = np.linalg.eigvalsh(weighted)[0] * random.random(size) * (np.arange(size) >= in_count)
        x = random.dirichlet(np.ones(size))
        half_gradient = weighted @ x - d * x
        price = np.median(half_gradient)
        keeping = 0.1 * random.random() if problem.turnover else 0.0
        node = Node(None, d, x, np.array([price - BUDGET_PENALTY, 0, keeping]), multipliers)
        subproblem = Subproblem(np.arange(size), in_count, data.k - in_count)
        found = dual_bound.dual_bound(data, node, subproblem, half_gradient).value

        terms = [least_term(data, i, d[i], price - half_gradient[i], keeping) for i in range(size)]
        counts = range(subproblem.places + 1)
        sets = (held for n in counts for held in itertools.combinations(terms[in_count:], n))
        least = sum(terms[:in_count]) + min(map(sum, sets))
        least += 2 * price + 2 * keeping * (1 - data.turnover) - half_gradient @ x
        least -= multipliers.sum() + BUDGET_PENALTY
        assert least - 1e-7 < found <= least, seed
        if in_count == 0:
            assert found * unit <= fund_optimum(problem), seed


@pytest.mark.parametrize(("k", "greatest"), [(4, 0.25), (4, 0.3), (4, 0.34), (3, 0.4), (2, 0.9)])
def test_the_implied_least_weight_is_the_least_that_any_portfolio_has(k, greatest):
    data, _ = data_of(Problem(*market(0, 6, 20), k, max_weight=greatest))
    least = linprog(np.eye(k)[0], A_eq=np.ones((1, k)), b_eq=[1], bounds=(0, greatest)).fun
    assert data.min_weight == pytest.approx(least, abs=1e-12)


def test_under_a_limit_on_turnover_a_cap_is_the_most_that_can_be_reached():
    holdings = np.array([0.5, 0.3, 0.2, 0.0])
    problem = Problem(*market(0, 4, 20), holdings=holdings, turnover=0.03)
    data, _ = data_of(problem)
    assert (data.caps >= holdings + 0.03).all()
    assert data.caps == pytest.approx(holdings + 0.03, abs=1e-7)


def test_a_node_is_closed_on_its_weights_just_where_no_set_can_sum_to_1():
    data, _ = data_of(Problem(*market(0, 6, 20), 6))
    for least, greatest in itertools.product([0, 0.2, 0.25, 0.251], [0.249, 0.25, 0.5]):
        for size, in_count in itertools.combinations_with_replacement(range(6, -1, -1), 2):
            limited = data._replace(min_weight=least, max_weight=greatest)
            subproblem = Subproblem(np.arange(size), in_count, 6 - in_count)
            is_open = branching.can_meet_budget(limited, subproblem)
            assert is_open == (in_count * least <= 1 <= size * greatest)


def test_turnover_fixes_an_asset_just_where_the_other_choice_keeps_too_little():
    sets = list(itertools.combinations(range(7), 3))
    for seed in range(50):
        random = np.random.default_rng(seed)
        holdings = random.dirichlet(np.ones(7))
        problem = Problem(*market(0, 7, 20), 3, holdings=holdings, turnover=1.0)
        turnover = random.uniform(0.1, 0.6)
        data = data_of(problem)[0]._replace(turnover=turnover)
        enough = [held for held in sets if holdings[list(held)].sum() >= 1 - turnover]
        status = np.full(7, FREE, np.int8)
        assert branching.fix_by_turnover(data, status) == bool(enough), seed
        if enough:
            uses = np.bincount(np.ravel(enough), minlength=7)
            assert list(status) == list(
                np.select([uses == 0, uses == len(enough)], [OUT, IN], FREE)
            )


def test_the_diagonal_of_shrinkage_is_one_that_leaves_the_matrix_convex():
    problem = Problem(*market(0, 30, 8), 3, shrinkage=0.5, factors=2)
    data, _ = data_of(problem)
    share = working_set._SHARE_OF_SPECIFIC_RISK
    assert np.linalg.eigvalsh(data.gram - np.diag(share * data.specific))[0] > 0
    assert np.linalg.eigvalsh(data.gram - np.diag(1.001 * data.specific))[0] < 0


@pytest.mark.parametrize("shrinkage", [0, 0.5, 1])
def test_the_ceiling_is_above_every_portfolio_that_keeps_the_band(shrinkage):
    """With every stock and the least band, the one portfolio that is left is at the band's edge."""
    for seed in range(10):
        assets, index = market(seed, 4, 6)
        band = 1.001 * least_band(assets, index)
        problem = Problem(assets, index, band=band, shrinkage=shrinkage, factors=1)
        data, unit = data_of(problem)
        assert fund_optimum(problem) < data.ceiling * unit, seed
