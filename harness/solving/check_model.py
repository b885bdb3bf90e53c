"""Checking a solution of any model. CPLEX parsed the file; all the arithmetic is done here."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from harness.solving.check_portfolio import Check
from harness.solving.models.description import Description, Piecewise, Row
from trackbench.arrays import Floats

TOLERANCE = 1e-5
"""As a share of a constraint's own size, so that rescaling a row or a model changes nothing."""

_INTEGRALITY = 2e-5
_ONLY_IF = 2
"""The kind of indicator whose switch follows from its row, and so forces nothing."""
_MOST_FAULTS = 3


@dataclass(frozen=True)
class _Point:
    values: Floats
    """With integers rounded, so that a big-M row cannot hide behind an integrality tolerance."""
    unit: float
    """What counts as an ordinary size of a variable, where a constraint's terms are all zero."""

    def violates(self, terms: Floats, coefficients: Floats, sense: str, limit: float) -> bool:
        excess = float(terms.sum()) - limit
        violation = {"L": excess, "G": -excess, "E": abs(excess)}[sense]
        sizes = np.abs(coefficients[coefficients != 0])
        least = self.unit * float(sizes.min()) if len(sizes) else 0.0
        return not violation <= TOLERANCE * max(abs(limit), float(np.abs(terms).sum()), least)

    def violates_row(self, row: Row) -> bool:
        terms = row.coefficients * self.values[row.columns]
        return self.violates(terms, row.coefficients, row.sense, row.limit)


def check_model(model: Description, solution: Mapping[str, float]) -> Check:
    raw = np.array([solution.get(name, 0.0) for name in model.names])
    values = np.where((model.kinds == "I") | (model.kinds == "N"), raw.round(), raw)
    point = _Point(values, min(1.0, float(np.abs(values).max())) or 1.0)

    fractional = np.flatnonzero(~(abs(raw - values) <= _INTEGRALITY))
    faults = [f"{model.names[column]} is not an integer" for column in fractional]
    faults += _outside_bounds(model, point)
    faults += [f"{name} is violated" for name in _violated_rows(model, point)]
    faults += [f"{name} is violated" for name in _violated_special_constraints(model, point)]
    if len(faults) > _MOST_FAULTS:
        faults[_MOST_FAULTS:] = [f"and {len(faults) - _MOST_FAULTS} more"]

    objective = model.constant + model.costs @ raw
    size_of_terms = abs(model.constant) + abs(model.costs) @ abs(raw)
    if model.hessian.nnz:
        objective += raw @ (model.hessian @ raw) / 2
        size_of_terms += abs(raw) @ (abs(model.hessian) @ abs(raw)) / 2
    noise = 1e-8 * size_of_terms + 1e-9 * point.unit * abs(model.costs).max()
    return Check(float(objective), float(TOLERANCE * abs(objective) + noise), faults)


def _outside_bounds(model: Description, point: _Point) -> list[str]:
    x = point.values
    slack = TOLERANCE * np.maximum(np.abs(x), point.unit)
    inside = (x >= model.lower - slack) & (x <= model.upper + slack)
    switched_off = ((model.kinds == "S") | (model.kinds == "N")) & (np.abs(x) <= slack)
    outside = np.flatnonzero(~(inside | switched_off))
    return [f"{model.names[column]} is outside its bounds" for column in outside]


def _violated_rows(model: Description, point: _Point) -> Iterator[str]:
    matrix = model.matrix
    activities = matrix @ point.values
    # Each row's own tolerance is at least this, so most rows need no closer look.
    slack = TOLERANCE * (abs(matrix) @ abs(point.values))
    is_inside = (activities >= model.row_lower - slack) & (activities <= model.row_upper + slack)
    for number in np.flatnonzero(~is_inside):
        entries = slice(matrix.indptr[number], matrix.indptr[number + 1])
        columns = matrix.indices[entries]
        coefficients = matrix.data[entries]
        if activities[number] < model.row_lower[number]:
            row = Row(columns, coefficients, "G", model.row_lower[number])
        else:
            row = Row(columns, coefficients, "L", model.row_upper[number])
        if point.violates_row(row):
            yield f"row {model.row_names[number]}"


def _violated_special_constraints(model: Description, point: _Point) -> Iterator[str]:
    x = point.values
    for number, quadratic in enumerate(model.quadratic_rows, start=1):
        linear = quadratic.linear
        coefficients = np.r_[linear.coefficients, quadratic.coefficients]
        factors = np.r_[x[linear.columns], x[quadratic.firsts] * x[quadratic.seconds]]
        if point.violates(coefficients * factors, coefficients, linear.sense, linear.limit):
            yield f"quadratic constraint {number}"

    for number, rule in enumerate(model.indicators, start=1):
        binds = x[rule.switch] == rule.value and rule.kind != _ONLY_IF
        if binds and point.violates_row(rule.row):
            yield f"indicator constraint {number}"

    for number, members in enumerate(model.sets, start=1):
        used = np.flatnonzero(np.abs(x[members.columns]) > TOLERANCE * point.unit)
        if len(used) and used[-1] - used[0] >= members.kind:
            yield f"special ordered set {number}"

    for number, function in enumerate(model.piecewise, start=1):
        if not _lies_on(function, point):
            yield f"piecewise-linear constraint {number}"


def _lies_on(function: Piecewise, point: _Point) -> bool:
    x, y = point.values[[function.x, function.y]]
    slack = TOLERANCE * max(abs(x), point.unit)
    near = np.array([x - slack, x + slack])
    heights = np.interp(near, function.xs, function.ys)
    heights += function.slope_before * np.minimum(near - function.xs[0], 0)
    heights += function.slope_after * np.maximum(near - function.xs[-1], 0)
    margin = TOLERANCE * max(abs(y), point.unit)
    return bool(heights.min() - margin <= y <= heights.max() + margin)
