"""Best weights for a given set of assets: the continuous steps of the local searches."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import solve_triangular
from scipy.optimize import linprog, nnls

from instances.problem import Problem, usual_mean
from instances.turnover import SLACK, turnover_of
from trackbench.arrays import Floats, Indices

_RIDGE = 1e-9
_INFEASIBLE = 1e-5
"""The residual of the non-negative least squares is zero if the constraints cannot be met."""
_TOLERANCE = 1e-8
_MOST_ROWS_OF_TURNOVER = 10
"""For each asset. One or two are usual."""


@dataclass(frozen=True)
class Fit:
    held: Indices
    weights: Floats
    objective: float
    day_prices: Floats
    """Lagrange multipliers of the band: positive on days at its top, negative at its bottom."""

    def portfolio(self, size: int) -> Floats:
        """Return a weight for every asset."""
        weights = np.zeros(size)
        weights[self.held] = self.weights
        return weights


def gram_matrix(excess: Floats, day_weights: Floats | None = None) -> Floats:
    """Weighted second moments, with a ridge so that twin assets can still be factorised."""
    weighted = excess if day_weights is None else excess * day_weights[:, None]
    gram = weighted.T @ excess / len(excess)
    gram[np.diag_indices_from(gram)] += _RIDGE * usual_mean(gram.diagonal(), excess) + 1e-30
    return np.asarray(gram)


def objective_gram(problem: Problem, day_weights: Floats | None = None) -> Floats:
    """The objective's matrix. A day's weight above 1 adds so much of its squared error."""
    if not problem.shrinkage:
        return gram_matrix(problem.excess, day_weights)
    extra_weights = np.zeros(problem.days) if day_weights is None else day_weights - 1
    gram = problem.risk.matrix()
    gram[np.diag_indices_from(gram)] += _RIDGE * usual_mean(gram.diagonal(), problem.excess) + 1e-30
    days = np.flatnonzero(extra_weights)
    errors = problem.excess[days]
    return gram + (errors.T * extra_weights[days]) @ errors / problem.days if len(days) else gram


def least_worst_error(problem: Problem, held: Indices, floor: float) -> tuple[float, Floats]:
    """Minimise the worst day's error over `held`, by an LP. Return it, and the weights.

    Each weight is at least `floor`.
    """
    # The variables are weights times scales, so that the LP's tolerances suit an outlier too.
    excess = problem.excess / problem.scales
    scales = problem.scales[held]
    unit = float(np.abs(excess).mean()) or 1.0
    errors = excess[:, held] / unit
    minus_worst = -np.ones((problem.days, 1))
    rows = np.block([[errors, minus_worst], [-errors, minus_worst]])
    limits = np.zeros(2 * problem.days)
    bounds: list[tuple[float, float | None]] = [
        (floor * scale, problem.max_weight * scale) for scale in scales
    ]
    bounds.append((0.0, None))
    if problem.holdings is not None and problem.turnover is not None:
        # One more variable for each holding: what is kept of it.
        places = np.flatnonzero(problem.holdings[held])
        bounds += [(0.0, holding) for holding in problem.holdings[held[places]]]
        within_weights = np.zeros((len(places), len(held) + 1))
        within_weights[np.arange(len(places)), places] = -1 / scales[places]
        rows = np.block(
            [
                [rows, np.zeros((len(rows), len(places)))],
                [within_weights, np.eye(len(places))],
                [np.zeros((1, len(held) + 1)), -np.ones((1, len(places)))],
            ]
        )
        limits = np.r_[limits, np.zeros(len(places)), problem.turnover + SLACK - 1]
    others = np.zeros(len(bounds) - len(held) - 1)
    result = linprog(
        c=np.r_[np.zeros(len(held)), 1.0, others],
        A_ub=rows,
        b_ub=limits,
        A_eq=np.r_[1 / scales, 0.0, others][None, :],
        b_eq=[1.0],
        bounds=bounds,
        options={"presolve": False},
    )
    if not result.success:
        return np.inf, np.full(len(held), 1 / len(held))
    return float(result.fun) * unit, result.x[: len(held)] / scales


def worth_holding(problem: Problem, held: Indices, weights: Floats) -> Indices:
    """Drop the assets that are nearer to no weight than to the least one allowed."""
    count = int((weights > problem.min_weight / 2 + 1e-12).sum())
    count = min(max(count, problem.fewest_held), problem.most_held)
    return held[np.argsort(-weights.round(10), kind="stable")[:count]]


def best_fit(problem: Problem, gram: Floats, held: Indices) -> Fit | None:
    """A feasible portfolio of `held`, or of most of them if there is a least weight."""
    fit = least_squares(problem, gram, held, 0.0)
    if fit is None or not problem.min_weight:
        return fit
    kept = worth_holding(problem, held, fit.weights)
    return least_squares(problem, gram, kept, problem.min_weight)


def least_squares(
    problem: Problem, gram: Floats, held: Indices, floor: float, stiffness: float | None = None
) -> Fit | None:
    """Solve the paper's QP over `held`, each weight at least `floor`. None if none is found.

    With a `stiffness`, the band may widen by s at a cost of stiffness * s^2.

    A limit on turnover is a row for each set of assets that might be bought. The row of those that
    are bought is added, until the weights keep the limit.
    """
    rows_of_turnover: list[Floats] = []
    for _ in range(_MOST_ROWS_OF_TURNOVER * len(held)):
        fit = _least_squares(problem, gram, held, floor, stiffness, rows_of_turnover)
        if fit is None or problem.holdings is None or problem.turnover is None:
            return fit
        holdings = problem.holdings[held]
        if turnover_of(fit.weights, holdings) <= problem.turnover + _TOLERANCE:
            return fit
        is_bought = fit.weights > holdings
        most_in_all = problem.turnover + SLACK + holdings[is_bought].sum()
        # This is sum_bought x <= most_in_all * sum x, in the form a'x >= 0.
        rows_of_turnover.append(np.where(is_bought, most_in_all - 1, most_in_all))
    return None


def _least_squares(
    problem: Problem,
    gram: Floats,
    held: Indices,
    floor: float,
    stiffness: float | None,
    more_rows: list[Floats],
) -> Fit | None:
    """`more_rows` are further constraints a'x >= 0.

    With G = LL' and u = L'x, the QP asks for the shortest u with Au >= b. Lawson and Hanson reduce
    that to one non-negative least-squares problem (Solving Least Squares Problems, chapter 23),
    which at this size costs a small part of a call to a QP solver.
    """
    count = len(held)
    block = gram[np.ix_(held, held)]
    unit = np.sqrt(usual_mean(block.diagonal()))
    factor = np.linalg.cholesky(block) / unit
    constraints = _homogeneous_constraints(problem, held, floor, unit, more_rows)
    band_rows = slice(-2 * problem.days, None)

    # A column for each constraint. The rows are those of u, then that of s, and then b.
    system = np.zeros((count + 2, len(constraints)))
    system[:count] = solve_triangular(factor, constraints.T, lower=True, check_finite=False)
    if stiffness and problem.band is not None:
        system[count, band_rows] = stiffness**-0.5
    system[-1, 0] = 1.0
    target = np.r_[np.zeros(count + 1), 1.0]
    try:
        multipliers, residual = nnls(system, target, maxiter=20 * system.shape[1])
    except RuntimeError:
        return None
    if residual < _INFEASIBLE:
        return None
    solution = system[:-1] @ multipliers / residual**2
    weights = solve_triangular(factor.T, solution[:count], check_finite=False)
    weights /= weights.sum()

    above_floor = (weights - floor) * problem.scales[held]
    slack = min(above_floor.min(), problem.max_weight - weights.max())
    day_prices = np.zeros(problem.days)
    if problem.band is not None:
        of_top, of_bottom = multipliers[band_rows].reshape(2, -1)
        day_prices = (of_top - of_bottom) * unit / residual**2
        if not stiffness:
            worst_error = np.abs(problem.excess[:, held] @ weights).max()
            slack = min(slack, problem.band - worst_error)
    if slack < -_TOLERANCE:
        return None
    cost_of_widening = (unit * solution[count]) ** 2
    return Fit(held, weights, float(weights @ block @ weights + cost_of_widening), day_prices)


def _homogeneous_constraints(
    problem: Problem, held: Indices, floor: float, unit: float, more_rows: list[Floats]
) -> Floats:
    """A row a for each: first the budget, as a'x >= 1, and then the others, as a'x >= 0.

    Each of the others has its constant multiplied by sum x. So they hold at any multiple of x, and
    the budget need only be an inequality.
    """
    count = len(held)
    rows = [np.ones((1, count)), np.eye(count) - floor, *more_rows]
    if problem.max_weight < 1:
        rows.append(problem.max_weight - np.eye(count))
    if problem.band is not None:
        errors = problem.excess[:, held]
        rows += [(problem.band - errors) / unit, (problem.band + errors) / unit]
    return np.vstack(rows)
