"""A model as arrays, whoever read it, and the first difference between two of them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from trackbench.arrays import Floats, Indices, Mask

INFINITY = 1e20
"""Solvers take a bound from this size up for none."""

_KINDS = {"C": "continuous", "I": "integer", "S": "semi-continuous", "N": "semi-integer"}
_ROUNDING = 1e-13
"""A converted file has 15 digits."""
_LEAST_COEFFICIENT = 1e-12
"""HiGHS keeps none that is smaller."""


@dataclass(frozen=True)
class Row:
    """The sum of its terms is at most (L), at least (G) or exactly (E) its limit."""

    columns: Indices
    coefficients: Floats
    sense: str
    limit: float


@dataclass(frozen=True)
class QuadraticRow:
    linear: Row
    firsts: Indices
    seconds: Indices
    coefficients: Floats
    """Of the products of the first and the second columns."""


@dataclass(frozen=True)
class Indicator:
    switch: int
    value: int
    """That of the switch at which the row must hold."""
    row: Row
    kind: int
    """CPLEX's: 1 for ->, 2 for <-, and 3 for <->."""


@dataclass(frozen=True)
class OrderedSet:
    columns: Indices
    """In the order of their weights."""
    kind: int
    """How many neighbours may be other than zero: 1 or 2."""


@dataclass(frozen=True)
class Piecewise:
    y: int
    x: int
    slope_before: float
    slope_after: float
    xs: list[float]
    ys: list[float]


Part = Row | QuadraticRow | Indicator | OrderedSet | Piecewise


@dataclass(frozen=True, kw_only=True)
class Description:
    """The objective is constant + costs'x + x'(hessian)x / 2."""

    maximise: bool
    constant: float
    costs: Floats
    hessian: sparse.csr_array

    names: list[str]
    kinds: NDArray[np.str_]
    """C, I, S or N. A binary is an integer whose bounds lie within 0 and 1."""
    binaries: Mask
    """Those that the file declares so, as far as its reader tells."""
    lower: Floats
    upper: Floats

    row_names: list[str]
    matrix: sparse.csr_array
    row_lower: Floats
    row_upper: Floats

    quadratic_rows: list[QuadraticRow] = field(default_factory=list)
    indicators: list[Indicator] = field(default_factory=list)
    sets: list[OrderedSet] = field(default_factory=list)
    piecewise: list[Piecewise] = field(default_factory=list)

    @property
    def idle_columns(self) -> Mask:
        """Those in no term of the objective or of a linear row, whose bounds can be met."""
        uses = abs(self.costs) + abs(self.matrix).sum(axis=0) + abs(self.hessian).sum(axis=0)
        return np.asarray((uses == 0) & (self.lower <= self.upper))

    def with_columns(self, kept: Indices) -> Self:
        """These columns, in this order. Special constraints must use no others."""
        place = np.full(len(self.names), -1)
        place[kept] = np.arange(len(kept))

        def moved(row: Row) -> Row:
            return replace(row, columns=place[row.columns])

        return replace(
            self,
            costs=self.costs[kept],
            hessian=self.hessian[kept][:, kept],
            names=[self.names[column] for column in kept],
            kinds=self.kinds[kept],
            binaries=self.binaries[kept],
            lower=self.lower[kept],
            upper=self.upper[kept],
            matrix=self.matrix[:, kept],
            quadratic_rows=[
                QuadraticRow(moved(q.linear), place[q.firsts], place[q.seconds], q.coefficients)
                for q in self.quadratic_rows
            ],
            indicators=[
                replace(rule, switch=place[rule.switch], row=moved(rule.row))
                for rule in self.indicators
            ],
            sets=[replace(one, columns=place[one.columns]) for one in self.sets],
            piecewise=[replace(one, y=place[one.y], x=place[one.x]) for one in self.piecewise],
        )

    def with_rows(self, kept: Indices) -> Self:
        return replace(
            self,
            row_names=[self.row_names[row] for row in kept],
            matrix=self.matrix[kept],
            row_lower=self.row_lower[kept],
            row_upper=self.row_upper[kept],
        )


def with_infinities(bounds: Floats | list[float]) -> Floats:
    values = np.array(bounds, dtype=float)
    return np.where(np.abs(values) >= INFINITY, np.copysign(np.inf, values), values)


@dataclass(frozen=True)
class Difference:
    subject: str
    first: str
    second: str


def first_difference(first: Description, second: Description) -> Difference | None:
    """Columns and rows are matched by their places, and named as in the first."""
    return next(_differences(first, second), None)


def _differences(first: Description, second: Description) -> Iterator[Difference]:
    """Lazily, so that arrays are compared only once their sizes are known to agree."""
    both = (first, second)
    names = first.names
    rows = first.row_names
    if first.maximise != second.maximise:
        senses = ["maximised" if model.maximise else "minimised" for model in both]
        yield Difference("the objective", *senses)
    if len(names) != len(second.names):
        yield Difference("the number of columns", str(len(names)), str(len(second.names)))
    if len(rows) != len(second.row_names):
        yield Difference("the number of rows", str(len(rows)), str(len(second.row_names)))
    for column in np.flatnonzero(first.kinds != second.kinds):
        yield Difference(names[column], *(_KINDS[model.kinds[column]] for model in both))

    vectors = [
        ("the lower bound of", names, first.lower, second.lower),
        ("the upper bound of", names, first.upper, second.upper),
        ("the lower limit of row", rows, first.row_lower, second.row_lower),
        ("the upper limit of row", rows, first.row_upper, second.row_upper),
        ("the cost of", names, first.costs, second.costs),
        ("the constant of", ["the objective"], np.r_[first.constant], np.r_[second.constant]),
    ]
    for words, labels, own, other in vectors:
        for at in np.flatnonzero(~np.isclose(own, other, rtol=_ROUNDING, atol=0)):
            yield Difference(f"{words} {labels[at]}", f"{own[at]:.15g}", f"{other[at]:.15g}")
    for i, j, values in _unequal_entries(first.matrix, second.matrix):
        yield Difference(f"the coefficient of {names[j]} in row {rows[i]}", *values)
    for i, j, values in _unequal_entries(first.hessian, second.hessian):
        yield Difference(f"the objective's matrix at {names[i]} * {names[j]}", *values)
    yield from _special_differences(first, second)


def _unequal_entries(
    first: sparse.csr_array, second: sparse.csr_array
) -> Iterator[tuple[int, int, tuple[str, str]]]:
    excess = (abs(first - second) - _ROUNDING * abs(first)).tocoo()
    for entry in np.flatnonzero(~(excess.data <= _LEAST_COEFFICIENT)):
        row = int(excess.row[entry])
        column = int(excess.col[entry])
        yield row, column, (f"{first[row, column]:.15g}", f"{second[row, column]:.15g}")


def _special_differences(first: Description, second: Description) -> Iterator[Difference]:
    kinds: list[tuple[str, Sequence[Part], Sequence[Part]]] = [
        ("quadratic constraint", first.quadratic_rows, second.quadratic_rows),
        ("indicator constraint", first.indicators, second.indicators),
        ("special ordered set", first.sets, second.sets),
        ("piecewise-linear constraint", first.piecewise, second.piecewise),
    ]
    for kind, own, other in kinds:
        if len(own) != len(other):
            yield Difference(f"the number of {kind}s", str(len(own)), str(len(other)))
        for number, pair in enumerate(zip(own, other, strict=True), start=1):
            these, those = map(_in_numbers, pair)
            if len(these) != len(those) or not all(map(_is_close, these, those)):
                yield Difference(f"{kind} {number}", "one constraint", "another")


def _is_close(first: float, second: float) -> bool:
    return abs(first - second) <= _ROUNDING * abs(first)


def _in_numbers(part: Part) -> list[float]:
    """Whatever the order of its terms."""
    match part:
        case Row():
            terms = sorted(zip(part.columns.tolist(), part.coefficients.tolist(), strict=True))
            return [ord(part.sense), part.limit, *(n for term in terms if term[1] for n in term)]
        case QuadraticRow():
            lows = np.minimum(part.firsts, part.seconds)
            highs = np.maximum(part.firsts, part.seconds)
            products = sorted(zip(lows, highs, part.coefficients, strict=True))
            return [*_in_numbers(part.linear), *(n for term in products if term[2] for n in term)]
        case Indicator():
            return [part.switch, part.value, part.kind, *_in_numbers(part.row)]
        case OrderedSet():
            return [part.kind, *part.columns.tolist()]
        case Piecewise():
            return [part.y, part.x, part.slope_before, part.slope_after, *part.xs, *part.ys]
