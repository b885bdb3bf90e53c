"""Checking a solution of any model file. CPLEX parses the file; all the arithmetic is done here."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from harness.solving.check_portfolio import Check
from harness.solving.conversion import as_mps
from harness.solving.model_files import opened
from trackbench.arrays import Floats

TOLERANCE = 1e-5
"""As a share of a constraint's own size, so that rescaling a row or a model changes nothing."""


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

    def violates_row(self, row: Any, sense: str, limit: float) -> bool:
        coefficients = np.array(row.val)
        return self.violates(coefficients * self.values[list(row.ind)], coefficients, sense, limit)


def check_model(path: Path, solution: Mapping[str, float], scratch: Path) -> Check:
    with opened(path) as model:
        has_lazy_rows = model.linear_constraints.advanced.get_num_lazy_constraints() > 0
        if not has_lazy_rows:
            return _check(model, solution)
    # CPLEX has no getter for lazy rows. Without their heading they are ordinary ones.
    mps, names = as_mps(path, scratch)
    ordinary = scratch / "ordinary.mps"
    ordinary.write_bytes(re.sub(rb"\n(LAZYCONS|USERCUTS)\s*?\n", b"\n", mps))
    with opened(ordinary) as model:
        model.variables.set_names(list(enumerate(names)))
        return _check(model, solution)


def _check(model: Any, solution: Mapping[str, float]) -> Check:
    names = list(model.variables.get_names())
    raw = np.array([solution.get(name, 0.0) for name in names])
    is_mip = "MI" in model.problem_type[model.get_problem_type()]
    kinds = np.array(list(model.variables.get_types()) if is_mip else ["C"] * len(names))
    values = np.where(np.isin(kinds, ["B", "I", "N"]), raw.round(), raw)
    point = _Point(values, min(1.0, float(np.abs(values).max())) or 1.0)

    faults = [f"{names[n]} is not an integer" for n in np.flatnonzero(~(abs(raw - values) <= 2e-5))]
    faults += _outside_bounds(model, point, names, kinds)
    faults += [f"{name} is violated" for name in _violated_rows(model, point)]
    faults += [f"{name} is violated" for name in _violated_special_constraints(model, point)]
    if len(faults) > 3:
        faults[3:] = [f"and {len(faults) - 3} more"]

    terms = [np.array(list(model.objective.get_linear())) * raw, [model.objective.get_offset()]]
    if model.objective.get_num_quadratic_nonzeros():
        for n, row in enumerate(model.objective.get_quadratic()):
            terms.append(0.5 * raw[n] * np.array(row.val) * raw[list(row.ind)])
    flat = np.concatenate(terms)
    objective = float(flat.sum())
    costs = np.abs(list(model.objective.get_linear()))
    noise = 1e-8 * float(np.abs(flat).sum()) + 1e-9 * point.unit * float(costs.max())
    return Check(objective, TOLERANCE * abs(objective) + noise, faults)


def _outside_bounds(model: Any, point: _Point, names: list[str], kinds: Any) -> list[str]:
    x = point.values
    lower = np.array(list(model.variables.get_lower_bounds()))
    upper = np.array(list(model.variables.get_upper_bounds()))
    slack = TOLERANCE * np.maximum(np.abs(x), point.unit)
    inside = (x >= lower - slack) & (x <= upper + slack)
    switched_off = np.isin(kinds, ["S", "N"]) & (np.abs(x) <= slack)
    return [f"{names[n]} is outside its bounds" for n in np.flatnonzero(~(inside | switched_off))]


def _violated_rows(model: Any, point: _Point) -> Iterator[str]:
    rows = model.linear_constraints
    if rows.get_num() == 0:
        return
    parts = rows.get_names(), rows.get_rows(), rows.get_senses(), rows.get_rhs()
    for name, row, sense, limit, span in zip(*parts, rows.get_range_values(), strict=True):
        low, high = sorted((limit, limit + span))
        sides = [("G", low), ("L", high)] if sense == "R" else [(sense, limit)]
        if any(point.violates_row(row, *side) for side in sides):
            yield f"row {name}"


def _violated_special_constraints(model: Any, point: _Point) -> Iterator[str]:
    x = point.values
    quadratic = model.quadratic_constraints
    for n in range(quadratic.get_num()):
        linear, square = quadratic.get_linear_components(n), quadratic.get_quadratic_components(n)
        coefficients = np.r_[linear.val, square.val]
        factors = np.r_[x[list(linear.ind)], x[list(square.ind1)] * x[list(square.ind2)]]
        sense, limit = quadratic.get_senses(n), quadratic.get_rhs(n)
        if point.violates(coefficients * factors, coefficients, sense, limit):
            yield f"quadratic constraint {n + 1}"

    rules = model.indicator_constraints
    for n in range(rules.get_num()):
        is_on = x[rules.get_indicator_variables(n)] == 1 - rules.get_complemented(n)
        row = rules.get_linear_components(n)
        binds = is_on and rules.get_types(n) != rules.type_.onlyif
        if binds and point.violates_row(row, rules.get_senses(n), rules.get_rhs(n)):
            yield f"indicator constraint {n + 1}"

    for n in range(model.SOS.get_num()):
        members = model.SOS.get_sets(n)
        ordered = x[np.array(members.ind)[np.argsort(members.val)]]
        used = np.flatnonzero(np.abs(ordered) > TOLERANCE * point.unit)
        if len(used) and used[-1] - used[0] >= int(model.SOS.get_types(n)):
            yield f"special ordered set {n + 1}"

    for n in range(model.pwl_constraints.get_num()):
        y, at, before, after, xs, ys = model.pwl_constraints.get_definitions(n)
        slack = TOLERANCE * max(abs(x[at]), point.unit)
        near = np.array([x[at] - slack, x[at] + slack])
        beyond = before * np.minimum(near - xs[0], 0) + after * np.maximum(near - xs[-1], 0)
        reach, margin = np.interp(near, xs, ys) + beyond, TOLERANCE * max(abs(x[y]), point.unit)
        if not reach.min() - margin <= x[y] <= reach.max() + margin:
            yield f"piecewise-linear constraint {n + 1}"
