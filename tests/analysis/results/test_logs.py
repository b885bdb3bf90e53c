"""Figures read from the solvers' logs."""

import pytest

from analysis import make_tables
from analysis.results.logs import LogFacts, log_facts
from harness import run_experiment

CPLEX = """MIP Presolve eliminated 3 rows and 1 columns.
Aggregator did 2 substitutions.
MIP Presolve eliminated 1 rows and 0 columns.
Root relaxation solution time = 0.02 sec. (16.08 ticks)
Performing restart 1
MIP Presolve eliminated 50 rows and 50 columns.
Flow cuts applied:  2
Mixed integer rounding cuts applied:  5
Lazy constraints applied:  123
Root node processing (before b&c):
  Real time             =    0.07 sec. (127.34 ticks)
Sequential b&c:
  Real time             =    0.37 sec. (769.65 ticks)
"""
GUROBI = """Presolve removed 4 rows and 9 columns
Root relaxation: objective 1.2e+00, 31 iterations, 0.03 seconds (0.01 work units)

Cutting planes:
  Gomory: 3
  Lazy constraints: 8

Explored 1 nodes (40 simplex iterations) in 0.05 seconds
"""


def test_each_figure_is_read_and_a_restart_or_a_lazy_row_is_not_counted():
    cuts = {"Flow": 2, "Mixed integer rounding": 5}
    assert log_facts("cplex", CPLEX) == LogFacts(0.07, 0.02, 6, 3, cuts)
    assert log_facts("gurobi", GUROBI) == LogFacts(None, 0.03, 4, 9, {"Gomory": 3})
    assert log_facts("cplex", CPLEX[:200]) == log_facts("reference", CPLEX) == LogFacts()


@pytest.mark.parametrize(
    ("solver", "off"),
    [
        ("cplex", {"presolve": 0}),
        ("gurobi", {"Presolve": 0}),
        ("scip", {"presolving/maxrounds": 0}),
    ],
)
def test_real_logs_show_what_presolve_removes(solver, off, tmp_path):
    (model := tmp_path / "fixed.lp").write_text(
        "Maximize\n obj: 3 a + 4 b + 5 c + d\nSubject To\n room: 2 a + 3 b + 4 c <= 6\n"
        " none: d <= 0\nBinaries\n a b c d\nEnd\n"
    )
    settings = {"on": {"solver": solver}, "off": {"solver": solver, **off}}
    run_experiment({"settings": settings}, tmp_path / "out", instances=model, jobs=1, report=False)
    table = make_tables("compare", tmp_path / "out")["From the solvers' logs"].set_index("Setting")
    assert table.loc["on", "Columns removed"] >= 1
    assert table.loc["off", "Columns removed"] == 0
