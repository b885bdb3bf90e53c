"""A model file as CPLEX reads it."""

import io
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from harness.solving.models.convexity import has_convex_objective
from harness.solving.models.description import (
    Description,
    Indicator,
    OrderedSet,
    Piecewise,
    QuadraticRow,
    Row,
    with_infinities,
)
from harness.solving.solvers.cplex import plain_errors, read_model
from harness.solving.solvers.cplex_parameters import quiet_cplex
from harness.solving.solvers.interface import (
    INDICATORS,
    INTEGER_QUADRATIC,
    NOT_CONVEX,
    ORDERED_SETS,
    PIECEWISE,
    QUADRATIC_ROWS,
    SEVERAL_OBJECTIVES,
    TWO_WAY,
    Size,
)
from trackbench.arrays import Floats


@contextmanager
def opened(path: Path, warnings: io.StringIO | None = None) -> Iterator[Any]:
    with quiet_cplex() as reader, plain_errors():
        reader.set_warning_stream(warnings)
        reader.set_error_stream(warnings)  # Some of its errors do not stop the reading.
        read_model(reader, path)
        yield reader


def size_of(model: Any, description: Description) -> Size:
    quadratic_rows = len(description.quadratic_rows)
    indicators = description.indicators
    rows = len(description.row_names) + len(indicators) + quadratic_rows
    has_quadratic_objective = description.hessian.nnz > 0
    is_continuous = bool((description.kinds == "C").all())
    features = {
        SEVERAL_OBJECTIVES: model.multiobj.get_num() > 1,
        PIECEWISE: description.piecewise,
        TWO_WAY: any(rule.kind != model.indicator_constraints.type_.if_ for rule in indicators),
        INDICATORS: indicators,
        ORDERED_SETS: description.sets,
        QUADRATIC_ROWS: quadratic_rows,
        INTEGER_QUADRATIC: has_quadratic_objective and not is_continuous,
        NOT_CONVEX: is_continuous and not has_convex_objective(description),
    }
    present = frozenset(name for name, is_there in features.items() if is_there)
    is_quadratic = has_quadratic_objective or quadratic_rows > 0
    return Size(len(description.names), rows, is_quadratic, present)


def count_lazy_rows(model: Any) -> int:
    return int(model.linear_constraints.advanced.get_num_lazy_constraints())


def describe(model: Any) -> Description:
    """Without its lazy rows, for which CPLEX has no getter."""
    columns = model.variables
    rows = model.linear_constraints
    objective = model.objective
    size = columns.get_num()
    is_mip = "MI" in model.problem_type[model.get_problem_type()]
    kinds = np.array(list(columns.get_types()) if is_mip else ["C"] * size)
    lower = with_infinities(list(columns.get_lower_bounds()))
    upper = with_infinities(list(columns.get_upper_bounds()))
    is_binary = kinds == "B"
    has_rows = rows.get_num() > 0
    row_lower, row_upper = _limits(rows) if has_rows else (np.empty(0), np.empty(0))
    hessian = sparse.csr_array((size, size))
    if objective.get_num_quadratic_nonzeros():
        hessian = _matrix(list(objective.get_quadratic()), size)
    return Description(
        maximise=objective.get_sense() == objective.sense.maximize,
        constant=objective.get_offset(),
        costs=np.array(list(objective.get_linear())),
        hessian=hessian,
        names=list(columns.get_names()),
        kinds=np.where(is_binary, "I", kinds),
        binaries=is_binary,
        lower=np.where(is_binary, np.maximum(lower, 0), lower),
        upper=np.where(is_binary, np.minimum(upper, 1), upper),
        row_names=list(rows.get_names()) if has_rows else [],
        matrix=_matrix(list(rows.get_rows()) if has_rows else [], size),
        row_lower=row_lower,
        row_upper=row_upper,
        quadratic_rows=list(_quadratic_rows(model.quadratic_constraints)),
        indicators=list(_indicators(model.indicator_constraints)),
        sets=list(_ordered_sets(model.SOS)),
        piecewise=[
            Piecewise(*model.pwl_constraints.get_definitions(n))
            for n in range(model.pwl_constraints.get_num())
        ],
    )


def _matrix(rows: Sequence[Any], columns: int) -> sparse.csr_array:
    starts = np.cumsum([0, *(len(row.ind) for row in rows)])
    places = np.fromiter(chain.from_iterable(row.ind for row in rows), np.int32)
    values = np.fromiter(chain.from_iterable(row.val for row in rows), float)
    return sparse.csr_array((values, places, starts), shape=(len(rows), columns))


def _limits(rows: Any) -> tuple[Floats, Floats]:
    senses = np.array(list(rows.get_senses()))
    limits = np.array(list(rows.get_rhs()))
    spans = np.where(senses == "R", list(rows.get_range_values()), 0.0)
    lower = np.where(senses == "L", -np.inf, limits + np.minimum(spans, 0))
    upper = np.where(senses == "G", np.inf, limits + np.maximum(spans, 0))
    return with_infinities(lower), with_infinities(upper)


def _row(constraints: Any, number: int) -> Row:
    terms = constraints.get_linear_components(number)
    return Row(
        columns=np.array(terms.ind, np.intp),
        coefficients=np.array(terms.val, float),
        sense=constraints.get_senses(number),
        limit=constraints.get_rhs(number),
    )


def _quadratic_rows(constraints: Any) -> Iterator[QuadraticRow]:
    for number in range(constraints.get_num()):
        products = constraints.get_quadratic_components(number)
        firsts = np.array(products.ind1, np.intp)
        seconds = np.array(products.ind2, np.intp)
        yield QuadraticRow(_row(constraints, number), firsts, seconds, np.array(products.val))


def _indicators(rules: Any) -> Iterator[Indicator]:
    for number in range(rules.get_num()):
        switch = rules.get_indicator_variables(number)
        value = 0 if rules.get_complemented(number) else 1
        yield Indicator(switch, value, _row(rules, number), rules.get_types(number))


def _ordered_sets(sets: Any) -> Iterator[OrderedSet]:
    if sets.get_num() == 0:
        return
    for members, kind in zip(sets.get_sets(), sets.get_types(), strict=True):
        yield OrderedSet(np.array(members.ind, np.intp)[np.argsort(members.val)], int(kind))
