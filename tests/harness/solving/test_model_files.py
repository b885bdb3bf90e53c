"""The model that is solved is the one that its writer meant, for every solver and replicate."""

import gzip
import re
import shutil
import subprocess
import sys
import tracemalloc
from pathlib import Path

import cplex
import gurobipy
import numpy as np
import pytest

from harness import InputError, run_experiment
from harness.solving.models import conversion, files
from harness.solving.solvers import cplex as cplex_adapter
from harness.solving.solvers import gurobi as gurobi_adapter
from harness.solving.solvers.interface import SolverError
from tests.support import DEFAULT_ONLY, command, records

CASES = Path(__file__).parent / "cases"
THREE = CASES / "three.json"

# Each maximises 3 a + 2 b over whole a <= 2 and b with a + b <= 5.5: 12.
WRITERS = {
    "gurobi": """
import gurobipy
m = gurobipy.Model()
x = m.addVars(2, ub=[2, float("inf")], vtype="I", name="x")
m.addConstr(x[0] + x[1] <= 5.5, "cap[0]"); m.setObjective(3 * x[0] + 2 * x[1], -1)
m.write("gurobi_mps.mps"); m.write("gurobi_lp.lp")
import pyscipopt
m = pyscipopt.Model()
a, b = m.addVar("a", "I", ub=2), m.addVar("b", "I")
m.addCons(a + b <= 5.5); m.setObjective(3 * a + 2 * b, "maximize")
m.writeProblem("scip_mps.mps"); m.writeProblem("scip_lp.lp")
import highspy
m = highspy.Highs()
a, b = m.addIntegral(0, 2), m.addIntegral()
m.addConstr(a + b <= 5.5); m.maximize(3 * a + 2 * b)
m.writeModel("highs_mps.mps"); m.writeModel("highs_lp.lp")
import pulp
m = pulp.LpProblem("demo", pulp.LpMaximize)
a, b = pulp.LpVariable("a", 0, 2, "Integer"), pulp.LpVariable("b", 0, None, "Integer")
m += 3 * a + 2 * b; m += a + b <= 5.5
m.writeMPS("pulp_comment.mps"); m.writeMPS("pulp_section.mps", with_objsense=True)
m.writeLP("pulp_lp.lp")
""",
    # In a process of its own, since it brings another HiGHS.
    "ortools": """
from ortools.linear_solver import pywraplp
m = pywraplp.Solver.CreateSolver("SAT")
a, b = m.IntVar(0, 2, "a"), m.IntVar(0, m.infinity(), "b")
m.Add(a + b <= 5.5); m.Maximize(3 * a + 2 * b)
open("ortools_mps.mps", "w").write(m.ExportModelAsMpsFormat(False, False))
open("ortools_lp.lp", "w").write(m.ExportModelAsLpFormat(False))
""",
}


def solved(experiment, models, out, **options):
    return run_experiment(experiment, out, instances=models, jobs=1, report=False, **options)


def test_a_maximisation_as_each_package_writes_it(tmp_path):
    for script in WRITERS.values():
        subprocess.run(
            [sys.executable, "-c", script], cwd=tmp_path, check=True, capture_output=True
        )
    runs = solved(THREE, tmp_path, tmp_path / "out", replicates=2)
    assert runs["instance"].nunique() >= 10  # PuLP's two may come to the same bytes.
    assert runs.query("status != 'solved' or abs(objective - 12) > 1e-6")["instance"].tolist() == []


def test_awkward_files_give_their_writers_optima(tmp_path):
    optima = {
        "gurobi_written_max.mps": 22,
        "pulp_sense_comment.mps": 12,
        "utf8_name.lp": 4,
        "latin1_name.mps": 4,
        "brackets.lp": 22,
        "no_suffix.gz": 12,
        "qp_zero.lp": 0,
        "negative_upper.lp": "infeasible",
        "infeasible_with_ray.lp": "infeasible",
    }
    runs = solved(THREE, [CASES / name for name in optima], tmp_path, replicates=2)
    for name, optimum in optima.items():
        own = runs[runs["instance"] == name.split(".")[0]]
        if optimum == "infeasible":
            assert list(own["status"]) == [optimum] * 6, name
        else:
            assert list(own["status"]) == ["solved"] * 6, name
            assert list(own["objective"]) == pytest.approx([optimum] * 6, abs=1e-5), name
    assert sum("a\xe7\xe3o" in record["solution"] for record in records(tmp_path)) == 12


def test_names_in_any_alphabet(tmp_path):
    a, b = "\u91cd\u91cf", "\u0432\u0435\u0441"
    text = f"Minimize\n 2 {a} + 3 {b}\nSubject To\n \u884c: {a} + {b} >= 2\nEnd\n"
    (tmp_path / "m.lp").write_text(text, "utf-8")
    runs = solved(THREE, tmp_path, tmp_path / "out", replicates=2)
    assert list(runs["objective"]) == pytest.approx([4] * 6)
    assert all(record["solution"] == {"\u91cd\u91cf": 2} for record in records(tmp_path / "out"))


@pytest.mark.parametrize(
    ("model", "settings", "status", "objective"),
    [
        (
            "infeasible_with_ray.lp",
            [{"preprocessing.presolve": 0}, {"solver": "gurobi", "Presolve": 0}],
            "infeasible",
            np.nan,
        ),
        (
            "small_max.lp",
            [{"mip.tolerances.lowercutoff": 100}, {"solver": "gurobi", "Cutoff": 100}],
            "other_limit",
            np.nan,
        ),
        ("qp_zero.lp", [{}, {"qpmethod": 1}], "solved", 0),
        ("nonconvex_qp.lp", [{"optimalitytarget": 3, "mipgap": 0.2}], "solved", -7.518145),
        ("pwl.lp", [{}], "solved", 3.5),
    ],
)
def test_a_status_says_no_more_than_is_known(model, settings, status, objective, tmp_path):
    experiment = {"settings": dict(zip("ab", settings, strict=False))}
    runs = solved(experiment, CASES / model, tmp_path, replicates=2)
    assert set(runs["status"]) == {status}
    assert list(runs["objective"]) == pytest.approx([objective] * len(runs), abs=1e-5, nan_ok=True)
    assert runs["bound"].notna().all() or status != "solved"


def test_a_checked_point_is_kept_through_numerical_trouble(tmp_path):
    experiment = {"settings": {"tight": {"barrier.qcpconvergetol": 1e-10}}}
    [run] = solved(experiment, CASES / "numbest.lp", tmp_path).itertuples()
    assert (run.status in ("solved", "other_limit"), run.verified) == (True, True)
    assert run.objective == pytest.approx(3.95133e7, rel=1e-4)


def test_every_documented_status_is_mapped():
    statuses = vars(type(cplex.Cplex().solution.status))
    documented = [code for name, code in statuses.items() if not name.startswith("_")]
    assert {code for code in documented if isinstance(code, int)} <= {*cplex_adapter._TERMINATIONS}
    documented = [code for name, code in vars(gurobipy.GRB.Status).items() if name.isupper()]
    assert {*documented} <= {*gurobi_adapter._TERMINATIONS}


@pytest.mark.parametrize(
    ("model", "message"),
    [("multiobj.lp", "multiobj has several objectives"), ("pwl.lp", "piecewise-linear.*gurobi")],
)
def test_what_a_solver_cannot_take_is_refused_before_solving(model, message, tmp_path):
    with pytest.raises(InputError, match=message):
        solved(THREE, CASES / model, tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_a_whole_matrix_under_quadobj_is_named(tmp_path):
    assert "QUADOBJ" in solved(DEFAULT_ONLY, CASES / "quadobj_both.mps", tmp_path)["cause"][0]


def test_a_conversion_that_changes_the_model_is_caught(tmp_path):
    mps, _ = conversion.as_mps(CASES / "negative_upper.lp", tmp_path)
    with pytest.raises(SolverError, match=r"would change the lower bound of .* from 0 to -inf"):
        conversion.refuse_a_changed_model(
            CASES / "negative_upper.lp", re.sub(rb" LO .*\n", b"", mps), tmp_path
        )


def test_miplibs_lists(tmp_path):
    (tmp_path / "instances").mkdir()
    (tmp_path / "testset").mkdir()
    shutil.copy(CASES / "no_suffix.gz", tmp_path / "instances" / "v1.5.gz")
    (listed := tmp_path / "testset" / "easy.test").write_text("# easy\n./instances/v1.5.gz\n")
    runs = solved(DEFAULT_ONLY, listed, tmp_path / "out")
    assert runs[["instance", "objective"]].to_numpy().tolist() == [["v1.5", 12]]
    listed.write_text("./instances/v1.5.gz\nabsent.mps.gz\n")
    with pytest.raises(InputError, match=r"easy\.test, line 2: there is no model absent"):
        solved(DEFAULT_ONLY, listed, tmp_path / "out")


@pytest.mark.skipif(sys.platform != "linux", reason="uses Linux's limit on address space")
def test_a_small_model_runs_in_2_gb_of_address_space(tmp_path):
    import resource

    def limit():
        resource.setrlimit(resource.RLIMIT_AS, (2_048_000_000,) * 2)

    flags = "--instances", CASES / "no_suffix.gz", "--jobs", 1, "--no-report"
    done = command("harness.run", "--params", "probe=-1", *flags, cwd=tmp_path, preexec_fn=limit)
    assert done.returncode == 0, done.stderr


def test_a_file_that_unpacks_beyond_the_limit_is_never_held(tmp_path, monkeypatch):
    monkeypatch.setattr(files, "MOST_BYTES", 30_000_000)
    (path := tmp_path / "bomb.mps.gz").write_bytes(gzip.compress(bytes(40_000_000), 1))
    tracemalloc.start()
    with pytest.raises(InputError, match="unpacks to more than the limit of 30 MB"):
        files.model_bytes(path)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < 10_000_000
