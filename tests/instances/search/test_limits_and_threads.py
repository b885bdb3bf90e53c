"""The exact search under limits on the weights, on many assets, on threads, and when halted."""

import itertools
from pathlib import Path

import numpy as np
import pytest

from instances.problem import Problem
from instances.search.exact.search import ExactSearch
from instances.search.exact.team import Worker
from tests.instances.fund.by_enumeration import fund_optimum, fund_problem
from tests.instances.search.enumerating import NO_SHORTCUTS, finished, market
from trackbench import read_returns, run_experiment


def test_equal_weights_have_the_enumerated_optimum():
    for seed in range(40):
        k = 3 + seed % 5
        problem = Problem(*market(seed, 15, 25), k, max_weight=1 / k)
        sets = np.array(list(itertools.combinations(range(15), k)))
        optimum = np.mean(problem.excess[:, sets].mean(axis=2) ** 2, axis=0).min()
        assert finished(problem, effort=NO_SHORTCUTS).objective == pytest.approx(optimum), seed


def test_a_band_that_no_equal_weights_can_keep_is_refuted_in_few_nodes():
    """CPLEX proves the same."""
    returns = read_returns(Path(__file__).parent / "cases/slow_infeasible_21.csv").to_numpy()[:26]
    problem = Problem(returns[:, 1:], returns[:, 0], 7, 0.004424933621190026, max_weight=1 / 7)
    search = finished(problem)
    assert search.objective is None
    assert search.nodes < 3000


def test_a_least_weight_without_k_has_the_enumerated_optimum():
    for seed in range(12):
        problem = Problem(*market(seed, 8, 20), min_weight=[0.08, 0.15, 0.3][seed % 3])
        found = finished(problem, effort=NO_SHORTCUTS).objective
        assert found == pytest.approx(fund_optimum(problem), rel=1e-5), seed


def test_an_index_that_can_be_tracked_exactly_is():
    for seed in range(150):
        assets, _ = market(seed, 14, 30)
        problem = Problem(assets, assets[:, :4].mean(axis=1), 5, min_weight=0.1)
        assert finished(problem, effort=NO_SHORTCUTS).objective < problem.negligible, seed


def test_a_holding_whose_price_jumps_is_sold_and_weakens_no_proof():
    assets, index = market(0, 10, 40)
    holdings = np.r_[np.full(4, 0.25), np.zeros(6)]
    without_it = Problem(assets[:, 1:], index, 4, holdings=holdings[1:], turnover=0.5)
    assets[5, 0] = 1e6
    search = finished(Problem(assets, index, 4, holdings=holdings, turnover=0.5))
    assert search.objective == pytest.approx(fund_optimum(without_it), rel=1e-5)


def test_a_k_that_hardly_binds_takes_little_work():
    assert finished(Problem(*market(0, 100, 250), 90)).ticks < 30


def test_a_working_set_never_rules_out_the_optimum():
    of_few = NO_SHORTCUTS._replace(cheap_enumeration=1e9)
    on_a_working_set = NO_SHORTCUTS._replace(most_for_newton=0)
    problems = (fund_problem(seed, sizes=(20, 36), ks=(2, 5)) for seed in range(200))
    for seed, problem in enumerate(problems):
        if problem.shrinkage:
            optimum = finished(problem, effort=of_few).objective
            found = finished(problem, effort=on_a_working_set).objective
            assert found == (optimum and pytest.approx(optimum, rel=1e-6, abs=0)), seed


@pytest.fixture(scope="module")
def problem():
    return Problem(*market(1, 40, 60), 10, band=0.01)


@pytest.fixture(scope="module")
def optimum(problem):
    return finished(problem).objective


@pytest.mark.parametrize(("threads", "most_bytes"), [(2, 1e7), (3, 1e7), (2, 0)])
def test_threads_find_the_optimum_and_repeat_exactly(threads, most_bytes, problem, optimum):
    options = {"effort": NO_SHORTCUTS, "threads": threads, "most_bytes": most_bytes}
    first, second = (finished(problem, **options) for _ in range(2))
    assert first.objective == pytest.approx(optimum, rel=2e-7)
    assert (first.nodes, first.ticks, first.bound) == (second.nodes, second.ticks, second.bound)
    assert np.array_equal(first.weights, second.weights)


def test_every_thread_works_and_all_their_work_is_counted(problem, monkeypatch):
    spent = {}
    take_turn = Worker.take_turn

    def counted_turn(worker, length):
        take_turn(worker, length)
        spent[worker] = worker.work

    monkeypatch.setattr(Worker, "take_turn", counted_turn)
    search = finished(problem, effort=NO_SHORTCUTS, threads=2)
    assert search.ticks == pytest.approx(sum(spent.values()) / 1e6)
    assert min(spent.values()) > 0.25 * sum(spent.values())


def test_wherever_it_is_halted_its_bound_is_valid_and_no_node_is_lost(problem, optimum):
    search = ExactSearch(problem, 1e-7, effort=NO_SHORTCUTS)
    search.run(seconds=0)
    assert (search.objective, search.bound, search.is_over) == (None, 0, False)
    random = np.random.default_rng(0)
    for _ in range(200):
        search.run(seconds=random.uniform(0, 4e-4))
        assert search.bound <= optimum
    search.run()
    assert search.is_proved
    assert search.objective == pytest.approx(optimum, rel=2e-7)


def test_the_flag_reaches_the_search(tmp_path):
    experiment = {"settings": {"reference": {"solver": "reference"}}}
    options = {"k": 35, "windows": 0, "band": "none", "gap": 1e-6, "jobs": 1, "report": False}
    one, two = (run_experiment(experiment, tmp_path, threads=n, **options) for n in (1, 2))
    assert two["objective"][0] == pytest.approx(one["objective"][0], rel=2e-6)
    assert two["ticks"][0] != one["ticks"][0]
