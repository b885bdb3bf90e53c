"""A fund's optimum by trying every set of stocks with HiGHS, from the formulas as published."""

import itertools

import highspy
import numpy as np
from scipy import sparse

from instances.problem import Problem
from tests.instances.search.enumerating import market
from tests.support import least_band


def shrunk_matrix(assets, index, shrinkage, factors):
    """G = (1 - s) S + s (F + diag(S - F)), where F is S along its largest eigenvectors."""
    excess = assets - index[:, None]
    sample = excess.T @ excess / len(index)
    values, vectors = np.linalg.eigh(sample)
    common = (vectors[:, -factors:] * values[-factors:]) @ vectors[:, -factors:].T
    return (1 - shrinkage) * sample + shrinkage * (common + np.diag(np.diag(sample - common)))


def _best_of_set(problem, matrix, held):
    """The columns are the weights, and then what is bought of each: the weak form of turnover."""
    count = len(held)
    solver = highspy.Highs()
    solver.silent()
    solver.setOptionValue("qp_regularization_value", 1e-10)
    solver.addVars(count, np.full(count, problem.min_weight), np.full(count, problem.max_weight))
    weights = np.arange(count, dtype=np.int32)
    solver.addRow(1, 1, count, weights, np.ones(count))
    for day in 100 * problem.excess[:, held] if problem.band else ():
        solver.addRow(-100 * problem.band, 100 * problem.band, count, weights, day)
    if problem.holdings is not None:
        solver.addVars(count, np.zeros(count), np.ones(count))
        solver.addRow(0, problem.turnover, count, count + weights, np.ones(count))
        for place, holding in enumerate(problem.holdings[held]):
            solver.addRow(-1, holding, 2, np.array([place, count + place], np.int32), [1.0, -1.0])
    own = matrix[np.ix_(held, held)]
    hessian = sparse.csc_array(np.tril(np.pad(2e4 * own, (0, solver.getNumCol() - count))))
    solver.passHessian(
        solver.getNumCol(), hessian.nnz, 1, hessian.indptr[:-1], hessian.indices, hessian.data
    )
    solver.run()
    if solver.getModelStatus() == highspy.HighsModelStatus.kInfeasible:
        return np.inf
    x = np.array(solver.getSolution().col_value[:count])
    return x @ own @ x


def fund_optimum(problem):
    """It is infinite if there is no portfolio."""
    matrix = shrunk_matrix(problem.assets, problem.index, problem.shrinkage, problem.factors)
    most = min(problem.k or problem.size, problem.size)
    counts = range(1, most + 1) if problem.min_weight else [most]
    sets = (held for n in counts for held in itertools.combinations(range(problem.size), n))
    return min(_best_of_set(problem, matrix, list(held)) for held in sets)


def fund_problem(seed, sizes=(5, 9), ks=(2, 5)):
    """It may hold more than K stocks today, or some that the window lacks."""
    random = np.random.default_rng([2, seed])
    size, k = int(random.integers(*sizes)), int(random.integers(*ks))
    assets, index = market(seed, size, int(random.choice([size - 1, 2 * size, 40])))
    holdings = np.zeros(size)
    held = random.permutation(size)[: k + random.integers(-1, 2)]
    holdings[held] = random.dirichlet(np.full(len(held), 3.0)) * random.choice([1, 1, 0.9])
    is_limited = random.random() < 0.8
    return Problem(
        assets,
        index,
        k,
        band=random.choice([None, 3 * max(least_band(assets, index), 0.003)], p=[0.7, 0.3]),
        min_weight=random.choice([0, 0, 0.5 / k]),
        max_weight=random.choice([1, 1, min(1.6 / k, 1)]),
        holdings=holdings if is_limited else None,
        turnover=float(random.choice([0.05, 0.2, 0.35, 0.6])) if is_limited else None,
        shrinkage=float(random.choice([0, 0, 0.5, 1] if is_limited else [0.5, 1])),
        factors=2,
    )
