from dataclasses import replace

import numpy as np
import pytest

from harness.job import Instance, Job, Model, Setting
from harness.solving.check_model import check_model
from harness.solving.check_portfolio import Check, check_portfolio
from harness.solving.judging import judge
from harness.solving.models.conversion import describe_in_full
from harness.solving.solvers.interface import Outcome
from instances.problem import Problem
from trackbench.limits import Limits

PROBLEM = Problem(
    np.array([[0.01, 0.03, 0.0], [0.02, -0.02, 0.0]]), np.array([0.02, 0.01]), k=2, band=0.015
)


def test_a_portfolios_objective_comes_from_the_returns():
    check = check_portfolio(PROBLEM, {"x1": 0.5, "x2": 0.5})
    assert (check.objective, check.faults) == (pytest.approx(0.01**2 / 2), [])


@pytest.mark.parametrize(
    ("changes", "solution", "fault"),
    [
        ({}, {"x1": 0.5, "x2": 0.499}, "sum to 0.999"),
        ({}, {"x1": 0.5, "x2": 0.49999, "x3": 1e-5, "z3": 1e-5}, "3 assets are held"),
        ({}, {"x2": 1.0}, "the band is 0.015"),
        ({}, {"x1": 1.1, "x2": -0.1}, "a weight is -0.1"),
        ({"min_weight": 0.4}, {"x1": 0.7, "x2": 0.3}, "outside 0.4 to 1"),
        ({"max_weight": 0.6}, {"x1": 0.7, "x2": 0.3}, "outside 0 to 0.6"),
        ({}, {"x1": 0.5, "x2": 0.501}, "sum to 1.001"),
        ({}, {"x3": 1.0}, "the band is 0.015"),
    ],
)
def test_each_broken_rule_of_a_portfolio_is_named(changes, solution, fault):
    assert fault in check_portfolio(replace(PROBLEM, **changes), solution).faults[0]


def test_a_price_that_jumps_widens_no_tolerance_and_hides_no_holding():
    jumped = replace(PROBLEM, assets=np.array([[0.01, 0.03, 1e6], [0.02, -0.02, 0.0]]), band=None)
    check = check_portfolio(jumped, {"x1": 0.5, "x2": 0.5})
    assert check.tolerance == pytest.approx(1e-5 * check.objective, rel=0.01)
    assert "3 assets" in check_portfolio(jumped, {"x1": 0.5, "x2": 0.5, "x3": 1e-9}).faults[0]
    assert "is -1e-09" in check_portfolio(jumped, {"x1": 0.5, "x2": 0.5, "x3": -1e-9}).faults[0]


@pytest.mark.parametrize(
    ("body", "good", "bad"),
    [
        ("1e-9 x + 1e-9 y >= 2e-9", {"x": 1, "y": 1}, {"x": 1, "y": 0.9}),
        ("1e9 x + 1e9 y >= 2e9", {"x": 1, "y": 1 - 1e-8}, {"x": 1, "y": 0.9}),
        ("x - 1e7 y <= 0\nBinaries\n y", {"x": 1, "y": 1}, {"x": 1, "y": 1e-7}),
        ("x + y = 2", {"x": 1, "y": 1}, {"x": 1, "y": 0.9}),
        ("x + y = 2", {"x": 1, "y": 1}, {"x": 1, "y": 1.1}),
        ("x + y >= 0\nGenerals\n y", {"y": 2}, {"y": 1.5}),
        ("x + y >= 0\nGenerals\n y", {"y": 2}, {"y": 2.4}),
        ("x - 0 y <= 0", {"x": 1e-9, "y": 1}, {"x": 1e-3, "y": 1}),
        ("x + y >= 0\nBounds\n x <= 2", {"x": 2}, {"x": 2.01}),
        ("x + y >= 0\nBounds\n 2 <= x <= 3\nSemi-continuous\n x", {"x": 0}, {"x": 1}),
        ("q: [ x^2 + y^2 ] <= 2", {"x": 1, "y": 1}, {"x": 1, "y": 1.01}),
        ("x + y >= 0\n i: y = 1 -> x <= 1\nBinaries\n y", {"x": 5}, {"x": 5, "y": 1}),
        ("x + y >= 0\nSOS\n s: S1:: x:1 y:2", {"x": 1}, {"x": 1, "y": 1}),
        ("x + y >= 0\nLazy Constraints\n l: x <= 1\nGenerals\n y", {"x": 1}, {"x": 2}),
        ("x + y >= 0\nPwl\n p: y = x 0 (0, 0) (1, 2) 1", {"x": 2, "y": 3}, {"x": 2, "y": 4}),
        (
            "x + y >= 0\nPwl\n p: y = x 0 (0, 0) (1, 1e4) 0",
            {"x": 2, "y": 9999.99},
            {"x": 2, "y": 9999},
        ),
    ],
)
def test_any_model_is_checked_relative_to_its_own_size(body, good, bad, tmp_path):
    (path := tmp_path / "m.lp").write_text(f"Minimize\n x + 2 y\nSubject To\n {body}\nEnd\n")
    model = describe_in_full(path, tmp_path)
    check = check_model(model, good)
    assert (check.faults, check.objective) == (
        [],
        pytest.approx(good.get("x", 0) + 2 * good.get("y", 0)),
    )
    assert check_model(model, bad).faults


JOB = Job(
    Instance("m", "c", {"paper": Model("m.lp", "")}),
    Setting("s", "cplex", "", "paper", {}, Limits(60, None, 0.05, 1)),
    0,
)


@pytest.mark.parametrize(
    ("outcome", "check", "status"),
    [
        (Outcome("gap_reached", "", 1.0, 0.96), Check(1.0, 1e-5, []), "solved"),
        (Outcome("optimal", "", 1.0, 1.0), Check(1.0, 1e-5, ["a fault"]), "error"),
        (Outcome("optimal", "", 1e-8, 1e-8), Check(2e-8, 1e-13, []), "error"),
        (Outcome("gap_reached", "", 2e-6, 1.1e-6), Check(2e-6, 1e-11, []), "other_limit"),
        (Outcome("gap_reached", "", 1.0, 0.9499), Check(1.0, 1e-5, []), "other_limit"),
        (Outcome("time_limit", "", 1.0, 0.9499), Check(1.0, 1e-5, []), "time_limit"),
        (Outcome("optimal", "", 1.0, 0.9), Check(1.0, 1e-5, []), "other_limit"),
        (Outcome("optimal", "", 1e-20, 0.0), Check(1e-20, 1e-13, []), "solved"),
        (Outcome("optimal", "", 1.0, 0.0), Check(1.0, 1e-5, []), "other_limit"),
        (Outcome("killed", "113 aborted", 1.0, 0.99), None, "killed"),
        (Outcome("time_limit", "", None, 0.5), None, "time_limit"),
    ],
)
def test_the_solvers_word_is_not_enough(outcome, check, status):
    assert judge(JOB, outcome, check, seconds=60).status == status


def test_a_closed_gap_on_an_epigraph_variable_is_not_the_solutions():
    outcome = Outcome("optimal", "", 1e-7, 1e-7, objective_may_be_slack=True)
    result = judge(JOB, outcome, Check(8e-7, 1e-12, []), seconds=1)
    assert (result.status, result.gap) == ("other_limit", pytest.approx(7 / 8))


@pytest.mark.parametrize("scale", [1, 1e-3, 1e-6])
def test_the_band_holds_at_any_scale_of_the_returns(scale):
    scaled = Problem(scale * PROBLEM.assets, scale * PROBLEM.index, k=2)
    solution = {"x1": 0.5, "x2": 0.5}  # Its worst day is off by 0.01.
    assert not check_portfolio(replace(scaled, band=scale * 0.009999), solution).faults
    assert check_portfolio(replace(scaled, band=scale * 0.0099), solution).faults


def test_a_time_limit_reached_too_soon_is_no_result():
    assert judge(JOB, Outcome("time_limit", "", None, 0.5), None, seconds=3).status == "killed"


@pytest.mark.parametrize(("prepare_time", "status"), [(9, "solved"), (11, "time_limit")])
def test_preparation_counts_toward_the_limit(prepare_time, status):
    outcome, check = Outcome("optimal", "", 1.0, 1.0), Check(1.0, 1e-5, [])
    assert judge(JOB, outcome, check, 50, prepare_time).status == status
