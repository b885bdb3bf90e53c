"""Turnover and shrinkage, in every solver and formulation, against enumeration."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from instances.model.formulations import FORMULATIONS, lifted
from instances.portfolio import broken_rules
from instances.problem import Problem
from instances.search.exact.effort import Effort
from instances.turnover import least_trading, turnover_of
from tests.instances.fund.by_enumeration import fund_optimum, fund_problem, shrunk_matrix
from tests.instances.search.enumerating import NO_SHORTCUTS, finished, market
from tests.support import price_frame, window_returns
from trackbench import generate_instances, run_experiment

HOLDINGS = {"A1": 0.5, "A2": 0.3, "A3": 0.1, "A4": 0.1}
CONTESTANTS = {
    **{name: {"formulation": name} for name in FORMULATIONS},
    **{name: {"solver": name} for name in ("reference", "gurobi", "scip")},
}


@pytest.mark.parametrize(("size", "days"), [(6, 20), (20, 6)])
@pytest.mark.parametrize("shrinkage", [0.3, 1.0])
def test_the_matrix_is_that_of_the_formula(size, days, shrinkage):
    assets, index = market(0, size, days)
    risk = Problem(assets, index, shrinkage=shrinkage, factors=2).risk
    assert risk.matrix() == pytest.approx(shrunk_matrix(assets, index, shrinkage, 2), abs=1e-12)


@pytest.mark.parametrize("first", range(0, 160, 40))
def test_the_exact_search_finds_the_enumerated_optimum(first):
    feasible = 0
    for seed in range(first, first + 40):
        problem = fund_problem(seed)
        optimum = fund_optimum(problem)
        feasible += optimum < np.inf
        for options in ({}, {"effort": NO_SHORTCUTS, "seed": seed}):
            search = finished(problem, **options)
            assert (search.objective or np.inf) == pytest.approx(optimum, rel=1e-5), seed
            assert search.objective is None or broken_rules(problem, search.weights) == [], seed
    assert 20 < feasible < 40


def test_the_bounds_alone_never_rule_out_the_optimum():
    """Enumerating every set, which the test above holds against HiGHS, uses none of them."""
    for seed in range(300):
        problem = fund_problem(seed, sizes=(13, 19), ks=(3, 8))
        optimum = finished(problem, effort=Effort(cheap_enumeration=1e9)).objective
        found = finished(problem, effort=NO_SHORTCUTS).objective
        assert found == (optimum and pytest.approx(optimum, rel=1e-6, abs=0)), seed


def test_the_least_turnover_is_the_least_that_has_a_portfolio():
    for seed in range(25):
        problem = replace(fund_problem(seed), band=None)
        if problem.holdings is not None:
            least = turnover_of(least_trading(problem, problem.holdings), problem.holdings)
            assert fund_optimum(replace(problem, turnover=least + 1e-6)) < np.inf, seed
            if least > 1e-4:
                assert fund_optimum(replace(problem, turnover=least - 1e-4)) == np.inf, seed


@pytest.mark.parametrize(
    ("days", "options"),
    [
        (25, {"turnover": 0.25}),
        (25, {"turnover": 0.3, "min_weight": 0.2, "band": "tightest", "shrinkage": 0.5}),
        (5, {"shrinkage": 0.5}),
    ],
    ids=["turnover", "everything", "more stocks than days"],
)
def test_every_solver_and_formulation_finds_the_enumerated_optimum(days, options, small, tmp_path):
    flags = small | {"in_sample": days, "windows": 0, "gap": 0, "band": "none"} | options
    if "turnover" in options:
        flags["holdings"] = HOLDINGS
    if "shrinkage" in options:
        flags["factors"] = 2
    runs = run_experiment({"settings": CONTESTANTS}, tmp_path, **flags)
    problem = Problem(
        *window_returns(price_frame(), 0, days),
        k=3,
        band=runs["band"][0] if options.get("band") else None,
        min_weight=options.get("min_weight", 0.0),
        holdings=np.pad([*HOLDINGS.values()], (0, 4)) if "turnover" in options else None,
        turnover=options.get("turnover"),
        shrinkage=options.get("shrinkage", 0.0),
        factors=2,
    )
    assert list(runs["objective"]) == pytest.approx([fund_optimum(problem)] * len(runs), rel=1e-4)
    assert set(runs["status"]) == {"solved"}
    assert runs["verified"].all()


def test_the_check_refuses_a_portfolio_that_trades_too_much():
    problem = Problem(*market(0, 3, 10), holdings=np.array([0.5, 0.4, 0.0]), turnover=0.2)
    assert broken_rules(problem, np.array([0.5, 0.3, 0.2])) == []
    assert broken_rules(problem, np.array([0.45, 0.3, 0.25])) == [
        "the turnover is 0.250000, and the limit is 0.2"
    ]


def test_a_file_grows_with_the_stocks_and_not_with_their_square(tmp_path):
    sizes = []
    for stocks in (40, 160):
        options = {"k": 5, "in_sample": 10, "step": 60, "band": "none", "shrinkage": 0.5}
        folder = tmp_path / str(stocks)
        manifest = generate_instances(folder, prices=price_frame(stocks), format="mps", **options)
        sizes.append((folder / manifest["file"][0]).stat().st_size)
    assert sizes[1] < 4.4 * sizes[0]


def test_shrinkage_is_suggested_where_stocks_outnumber_days(tmp_path, caplog):
    options = {"prices": price_frame(), "k": 3, "windows": 0, "band": "none", "format": "lp"}
    generate_instances(tmp_path / "long", in_sample=8, **options)
    generate_instances(tmp_path / "shrunk", in_sample=7, shrinkage=0.5, **options)
    assert "--shrinkage" not in caplog.text
    generate_instances(tmp_path / "short", in_sample=7, **options)
    assert caplog.text.count("Try --shrinkage 0.5") == 1


def test_a_preparation_that_is_out_of_time_still_has_a_portfolio():
    problem = Problem(*market(0, 30, 40), k=5)
    hurried = lifted.prepare(problem, deadline=0.0)
    assert broken_rules(problem, hurried.portfolio) == []
    whole = lifted.prepare(problem, deadline=math.inf)
    assert problem.objective(whole.portfolio) <= problem.objective(hurried.portfolio)


def test_a_run_that_is_stopped_while_it_prepares_keeps_its_portfolio(small, tmp_path):
    flags = small | {"windows": 0, "band": "none", "time_limit": 1e-4}
    runs = run_experiment({"settings": {"lifted": {"formulation": "lifted"}}}, tmp_path, **flags)
    [run] = runs.itertuples()
    assert (run.status, run.verified) == ("time_limit", True)
    assert pd.notna(run.objective)
