"""Every solver reads every file alike. A bare constant would be misread."""

import gzip
import itertools
import sys

import cplex
import gurobipy
import highspy
import numpy as np
import pyscipopt
import pytest
from scipy import sparse

from instances import generate_instances
from instances.model.formulations import FORMULATIONS
from tests.support import enumerated_optimum, price_frame, window_returns

KINDS = 2 if sys.platform == "win32" else 4
SHAPES = {"more days": (4, 12), "more assets": (5, 4)}


@pytest.fixture(scope="module", params=SHAPES)
def exported(request, tmp_path_factory):
    (stocks, days), folder = SHAPES[request.param], tmp_path_factory.mktemp("export")
    (frame := price_frame(stocks)).to_csv(folder / "prices.csv")
    options = {"k": 2, "in_sample": days, "windows": 0, "formulation": FORMULATIONS}
    manifest = generate_instances(
        folder, prices=folder / "prices.csv", format="lp,mps,lp.gz,mps.gz", **options
    )
    if sys.platform == "win32":  # There, only CPLEX is built to unpack them.
        manifest = manifest[~manifest["file"].str.endswith(".gz")].reset_index(drop=True)
    return folder, manifest, *window_returns(frame, 0, days)


def solved_by_cplex(path):
    with cplex.Cplex(path) as model:
        model.parameters.mip.tolerances.mipgap.set(0)
        model.solve()
        return model.solution.get_objective_value()


def solved_by_gurobi(path):
    with gurobipy.read(path) as model:
        model.Params.MIPGap = 0
        model.optimize()
        return model.ObjVal


def solved_by_scip(path):
    model = pyscipopt.Model()
    model.readProblem(path)
    model.optimize()
    return model.getObjVal()


@pytest.mark.parametrize("solve", [solved_by_cplex, solved_by_gurobi, solved_by_scip])
def test_three_solvers_reach_the_enumerated_optimum(exported, solve):
    folder, manifest, assets, index = exported
    optimum = enumerated_optimum(assets, index, 2, manifest["band"][0])
    found = [solve(str(folder / row.file)) / row.scale for row in manifest.itertuples()]
    assert found == pytest.approx([optimum] * KINDS * len(FORMULATIONS), rel=1e-4)


def read_by_highs(path):
    highs = highspy.Highs()
    assert highs.readModel(path) == highspy.HighsStatus.kOk
    lp, hessian = highs.getModel().lp_, highs.getModel().hessian_
    a, n = lp.a_matrix_, lp.num_col_
    rows = sparse.csc_array((a.value_, a.index_, a.start_), (lp.num_row_, n)).toarray()
    half = sparse.csc_array((hessian.value_, hessian.index_, hessian.start_), (n, n)).toarray()
    square = half - np.diag(half.diagonal()) / 2
    limits = zip(lp.row_names_, rows, lp.row_lower_, lp.row_upper_, strict=True)
    return lp.col_names_, np.array(lp.col_cost_), square, list(limits)


def read_by_gurobi(path):
    with gurobipy.read(path) as model:
        limits = [
            (
                c.ConstrName,
                row,
                -np.inf if c.Sense == "<" else c.RHS,
                np.inf if c.Sense == ">" else c.RHS,
            )
            for c, row in zip(model.getConstrs(), model.getA().toarray(), strict=True)
        ]
        return (
            model.getAttr("VarName"),
            np.array(model.getAttr("Obj")),
            model.getQ().toarray(),
            limits,
        )


def read_by_cplex(path):
    def dense(pair):
        return np.bincount(np.array(list(pair.ind), int), list(pair.val), len(names))

    with cplex.Cplex(path) as model:
        names, rows = list(model.variables.get_names()), model.linear_constraints
        limits = [
            (name, dense(row), -np.inf if sense == "L" else rhs, np.inf if sense == "G" else rhs)
            for name, row, sense, rhs in zip(
                rows.get_names(), rows.get_rows(), rows.get_senses(), rows.get_rhs(), strict=True
            )
        ]
        square = np.array([dense(row) for row in model.objective.get_quadratic()]) / 2
        return names, np.array(list(model.objective.get_linear())), square, limits


def rows_by_scip(path):
    model = pyscipopt.Model()
    model.readProblem(path)
    return {
        c.name: (model.getValsLinear(c), model.getLhs(c), model.getRhs(c))
        for c in model.getConss()
        if c.isLinear()
    }


@pytest.mark.parametrize("read", [read_by_cplex, read_by_gurobi, read_by_highs])
def test_four_readers_see_the_papers_objective_and_rows(exported, read):
    folder, manifest, assets, index = exported
    count = assets.shape[1]
    for row in manifest.itertuples():
        names, linear, square, limits = read(str(folder / row.file))
        for pair in itertools.combinations(range(count), 2):
            x = np.bincount(pair, [0.3, 0.7], count)
            values = {"one": 1.0} | {
                f"{v}{n + 1}": w for n in range(count) for v, w in (("x", x[n]), ("z", x[n] > 0))
            }
            point = np.array([values[name] for name in names], float)
            objective = (linear @ point + point @ square @ point) / row.scale
            assert objective == pytest.approx(np.mean((assets @ x - index) ** 2), rel=1e-9)
        by_scip = rows_by_scip(str(folder / row.file))
        assert len(limits) == len(by_scip) == 2 * len(index) + 2 + count
        for name, coefficients, lower, upper in limits:
            terms, *sides = by_scip[name]
            assert {n: c for n, c in zip(names, coefficients, strict=True) if c} == pytest.approx(
                terms
            )
            assert list(np.clip([lower, upper], -1e20, 1e20)) == pytest.approx(sides)
        assert by_scip["top1"][2] == pytest.approx(index[0] + row.band)


def test_gzipped_files_hold_the_same_bytes(exported):
    folder = exported[0]
    assert (
        gzip.decompress((folder / "w00_k2.lp.gz").read_bytes())
        == (folder / "w00_k2.lp").read_bytes()
    )
