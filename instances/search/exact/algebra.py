"""Small dense matrices. At these sizes, LAPACK spends most of its time getting ready.

A symmetric matrix is read from its upper triangle, and its Cholesky factor is the upper U of U'U.
"""

import numpy as np

from instances.search.exact.compiling import compiled, kernel
from instances.search.exact.lanes import WIDTH, each, load, store
from trackbench.arrays import Floats, Indices


@kernel
def _update_row(
    target: Floats,
    row: int,
    start: int,
    keep: float,
    times: float,
    a: Floats,
    b: Floats,
    depth: int,
) -> None:
    """target[row, start:] = keep target[row, start:] + times a[:depth, row] @ b[:depth, start:]."""
    end = target.shape[1]
    while start < end:
        first = second = third = fourth = each(0.0)
        if end - start > 2 * WIDTH:
            for j in range(depth):
                along = each(a[j, row])
                first += along * load(b, j, start, end)
                second += along * load(b, j, start + WIDTH, end)
                third += along * load(b, j, start + 2 * WIDTH, end)
                fourth += along * load(b, j, start + 3 * WIDTH, end)
        else:
            for j in range(depth):
                along = each(a[j, row])
                first += along * load(b, j, start, end)
                second += along * load(b, j, start + WIDTH, end)
        for _ in range(4):
            if start < end:
                value = each(keep) * load(target, row, start, end) + each(times) * first
                store(target, row, start, end, value)
            first, second, third, start = second, third, fourth, start + WIDTH


@kernel
def factorise(matrix: Floats) -> bool:
    """Replace the upper triangle by U. False if the matrix is not positive definite."""
    for i in range(len(matrix)):
        pivot = matrix[i, i]
        for j in range(i):
            pivot -= matrix[j, i] ** 2
        if not pivot > 0:
            return False
        inverse = 1 / np.sqrt(pivot)
        _update_row(matrix, i, i + 1, inverse, -inverse, matrix, matrix, i)
        matrix[i, i] = pivot * inverse
    return True


@kernel
def whiten(factor: Floats, columns: Floats) -> None:
    """Replace each column c by inv(U') c."""
    for i in range(len(factor)):
        inverse = 1 / factor[i, i]
        _update_row(columns, i, 0, inverse, -inverse, factor, columns, i)


@kernel
def add_product(target: Floats, times: float, a: Floats, b: Floats, is_symmetric: bool) -> None:
    """Add `times` a'b: to the upper triangle alone, if it is symmetric."""
    for row in range(len(target)):
        _update_row(target, row, row * is_symmetric, 1.0, times, a, b, len(a))


@compiled
def forward(factor: Floats, vector: Floats) -> Floats:
    """inv(U') vector."""
    solution = vector.copy()
    for i in range(len(vector)):
        solution[i] = value = solution[i] / factor[i, i]
        for j in range(np.uintp(i + 1), np.uintp(len(vector))):
            solution[j] -= factor[i, j] * value
    return solution


@compiled
def backward(factor: Floats, vector: Floats) -> Floats:
    """inv(U) vector."""
    solution = np.empty(len(vector))
    for i in range(len(vector) - 1, -1, -1):
        rest = vector[i]
        for j in range(np.uintp(i + 1), np.uintp(len(vector))):
            rest -= factor[i, j] * solution[j]
        solution[i] = rest / factor[i, i]
    return solution


@kernel
def dot(a: Floats, b: Floats) -> float:
    total = 0.0
    for i in range(len(a)):
        total += a[i] * b[i]
    return total


@kernel
def add_multiple(target: Floats, times: float, vector: Floats) -> None:
    for i in range(len(vector)):
        target[i] += times * vector[i]


@compiled
def combination(matrix: Floats, chosen: Indices, weights: Floats) -> Floats:
    """The sum of the `chosen` rows, each times its weight."""
    end = matrix.shape[1]
    total = np.empty((1, end))
    for start in range(0, end, 2 * WIDTH):
        first = second = each(0.0)
        for place in range(len(chosen)):
            along = each(weights[place])
            first += along * load(matrix, chosen[place], start, end)
            second += along * load(matrix, chosen[place], start + WIDTH, end)
        store(total, 0, start, end, first)
        store(total, 0, start + WIDTH, end, second)
    return total.ravel()


@compiled
def block(matrix: Floats, rows: Indices, columns: Indices) -> Floats:
    part = np.empty((len(rows), len(columns)))
    for i in range(len(rows)):
        row = np.uintp(rows[i])
        for j in range(len(columns)):
            part[i, j] = matrix[row, np.uintp(columns[j])]
    return part


@compiled
def gathered(vector: Floats, chosen: Indices) -> Floats:
    part = np.empty(len(chosen))
    for place in range(len(chosen)):
        part[place] = vector[chosen[place]]
    return part


@compiled
def nonzero(vector: Floats) -> Indices:
    found, count = np.empty(len(vector), np.intp), 0
    for i in range(len(vector)):
        found[count] = i
        count += vector[i] != 0
    return found[:count]


@compiled
def filled(size: int, value: float) -> Floats:
    vector = np.empty(size)
    for i in range(size):
        vector[i] = value
    return vector
