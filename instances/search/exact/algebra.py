"""Small dense matrices. At these sizes, LAPACK spends most of its time getting ready.

A symmetric matrix is read from its upper triangle, and its Cholesky factor is the upper U of U'U.
A range of `np.uintp` tells Numba that no index is negative, which lets the loop be vectorised.
"""

import numpy as np

from instances.search.exact.compiling import compiled, kernel
from instances.search.exact.simd import WIDTH, Lanes, broadcast, load, store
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
    """Set target[row, start:] to keep * itself + times * a[:depth, row] @ b[:depth, start:].

    Up to four vectors are summed at once, so that no addition waits for the one before.
    """
    end = target.shape[1]
    while start < end:
        first = second = third = fourth = broadcast(0.0)
        if end - start > 2 * WIDTH:
            for j in range(depth):
                coefficient = broadcast(a[j, row])
                first += coefficient * load(b, j, start, end)
                second += coefficient * load(b, j, start + WIDTH, end)
                third += coefficient * load(b, j, start + 2 * WIDTH, end)
                fourth += coefficient * load(b, j, start + 3 * WIDTH, end)
        else:
            for j in range(depth):
                coefficient = broadcast(a[j, row])
                first += coefficient * load(b, j, start, end)
                second += coefficient * load(b, j, start + WIDTH, end)
        _blend(target, row, start, keep, times, first)
        _blend(target, row, start + WIDTH, keep, times, second)
        _blend(target, row, start + 2 * WIDTH, keep, times, third)
        _blend(target, row, start + 3 * WIDTH, keep, times, fourth)
        start += 4 * WIDTH


@kernel
def _blend(target: Floats, row: int, start: int, keep: float, times: float, sums: Lanes) -> None:
    """Set one vector of the row to keep * itself + times * sums, if the row reaches that far."""
    end = target.shape[1]
    if start < end:
        value = broadcast(keep) * load(target, row, start, end) + broadcast(times) * sums
        store(target, row, start, end, value)


@kernel
def factorise(matrix: Floats) -> bool:
    """Replace the upper triangle by U. Return False if the matrix is not positive definite."""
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
def add_product(target: Floats, times: float, a: Floats, b: Floats, upper_only: bool) -> None:
    """Add `times` a'b to the target, or to its upper triangle."""
    for row in range(len(target)):
        start = row if upper_only else 0
        _update_row(target, row, start, 1.0, times, a, b, len(a))


@compiled
def solve_forward(factor: Floats, vector: Floats) -> Floats:
    """Return inv(U') vector."""
    solution = vector.copy()
    for i in range(len(vector)):
        value = solution[i] / factor[i, i]
        solution[i] = value
        for j in range(np.uintp(i + 1), np.uintp(len(vector))):
            solution[j] -= factor[i, j] * value
    return solution


@compiled
def solve_backward(factor: Floats, vector: Floats) -> Floats:
    """Return inv(U) vector."""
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


@kernel
def copy_into(target: Floats, source: Floats) -> None:
    for i in range(len(source)):
        target[i] = source[i]


@kernel
def sum_of_logs(vector: Floats) -> float:
    """Of those that are not 0. A logarithm costs as much as many products, so few are taken."""
    total = 0.0
    product = 1.0
    for value in vector:
        if value:
            product *= value
            if not 1e-100 < product < 1e100:
                total += np.log(product)
                product = 1.0
    return total + float(np.log(product))


@compiled
def combination(matrix: Floats, rows: Indices, weights: Floats) -> Floats:
    """Return weights @ matrix[rows]."""
    end = matrix.shape[1]
    total = np.empty((1, end))
    for start in range(0, end, 2 * WIDTH):
        first = second = broadcast(0.0)
        for place in range(len(rows)):
            weight = broadcast(weights[place])
            first += weight * load(matrix, rows[place], start, end)
            second += weight * load(matrix, rows[place], start + WIDTH, end)
        store(total, 0, start, end, first)
        store(total, 0, start + WIDTH, end, second)
    return total.ravel()


@compiled
def submatrix(matrix: Floats, rows: Indices, columns: Indices) -> Floats:
    part = np.empty((len(rows), len(columns)))
    for i in range(len(rows)):
        row = np.uintp(rows[i])
        for j in range(len(columns)):
            part[i, j] = matrix[row, np.uintp(columns[j])]
    return part


@compiled
def gathered(vector: Floats, chosen: Indices) -> Floats:
    """Return vector[chosen]."""
    part = np.empty(len(chosen))
    for place in range(len(chosen)):
        part[place] = vector[chosen[place]]
    return part


@compiled
def nonzero(vector: Floats) -> Indices:
    found = np.empty(len(vector), np.intp)
    count = 0
    for i in range(len(vector)):
        found[count] = i  # Writing every one spares a branch that is hard to predict.
        if vector[i] != 0:
            count += 1
    return found[:count]


@compiled
def filled(size: int, value: float) -> Floats:
    vector = np.empty(size)
    for i in range(size):
        vector[i] = value
    return vector


@compiled
def greatest(values: Floats, count: int) -> Floats:
    """Return so many of the positive values, the greatest first, and then zeros."""
    found = np.zeros(count)
    for value in values:
        if value > found[count - 1]:
            place = count - 1
            while place > 0 and found[place - 1] < value:
                found[place] = found[place - 1]
                place -= 1
            found[place] = value
    return found
