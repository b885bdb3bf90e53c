"""Inverting a symmetric matrix, and the products that use and update the inverse.

The rows of these matrices are padded with zeros, to whole vectors of the processor.
"""

import numpy as np

from instances.search.exact.compiling import compiled, kernel
from instances.search.exact.simd import WIDTH, broadcast, load, store
from trackbench.arrays import Floats, Indices

_BLOCK = 4
"""So many pivots are applied in one pass over the matrix."""
# The scratch has the pivots' rows, their quotients by the pivots, and 0 in the pivots' columns.
_QUOTIENTS = _BLOCK
_MASK = 2 * _BLOCK
SCRATCH_ROWS = _MASK + 1
_BYTES_A_NUMBER = 8


@compiled
def padded(rows: int, columns: int) -> Floats:
    """Each row begins a cache line, since a vector that straddles two takes twice as long."""
    width = (columns + WIDTH - 1) // WIDTH * WIDTH
    memory = np.empty(rows * width + WIDTH)
    first = -(np.intp(memory.ctypes.data) // _BYTES_A_NUMBER) % WIDTH
    return memory[first : first + rows * width].reshape(rows, width)


@compiled
def padded_zeros(rows: int, columns: int) -> Floats:
    matrix = padded(rows, columns)
    matrix.fill(0.0)
    return matrix


@kernel
def invert_negated(matrix: Floats, size: int, scratch: Floats) -> float:
    """Replace the leading part by minus its inverse, in the lower triangle. Return its log det.

    That is NaN unless the part is positive definite. This is Gauss and Jordan's elimination. Its
    pivots are those of Cholesky's method, and are found by the same steps from the upper triangle.
    """
    log_determinant = 0.0
    for first in range(0, size, _BLOCK):
        count = min(_BLOCK, size - first)
        for start in range(0, size, WIDTH):
            store(scratch, _MASK, start, size, broadcast(1.0))
            for unused in range(count, _BLOCK):
                store(scratch, unused, start, size, broadcast(0.0))
                store(scratch, _QUOTIENTS + unused, start, size, broadcast(0.0))
        product = 1.0
        for place in range(count):
            pivot = _take_pivot_row(matrix, size, first + place, scratch, place)
            if not pivot > 0:
                return np.nan
            product *= pivot
        log_determinant += np.log(product)
        _subtract_block(matrix, size, first, scratch)
    return log_determinant


@kernel
def mirror_lower_triangle(matrix: Floats) -> None:
    for i in range(np.uintp(len(matrix))):
        for j in range(np.uintp(i)):
            matrix[j, i] = matrix[i, j]


@kernel
def _take_pivot_row(matrix: Floats, size: int, row: int, scratch: Floats, place: int) -> float:
    """Move the row to the scratch, as the block's earlier pivots leave it. Return its pivot.

    With its row and column cleared, and -1 in the pivot's place, one product rewrites them too.
    """
    pivot = matrix[row, row]
    for earlier in range(place):
        pivot -= scratch[_QUOTIENTS + earlier, row] * scratch[earlier, row]
    inverse = 1 / pivot
    for start in range(0, size, WIDTH):
        entries = load(matrix, row, start, size) * load(scratch, _MASK, start, size)
        for earlier in range(place):
            multiple = broadcast(scratch[_QUOTIENTS + earlier, row])
            entries = entries - multiple * load(scratch, earlier, start, size)
        store(scratch, place, start, size, entries)
        store(scratch, _QUOTIENTS + place, start, size, entries * broadcast(inverse))
        store(matrix, row, start, size, broadcast(0.0))
    for earlier in range(place):
        scratch[earlier, row] = 0
        scratch[_QUOTIENTS + earlier, row] = 0
    scratch[place, row] = -1
    scratch[_QUOTIENTS + place, row] = -inverse
    scratch[_MASK, row] = 0
    return float(pivot)


@kernel
def _subtract_block(matrix: Floats, size: int, first_pivot: int, scratch: Floats) -> None:
    """Columns that are done need only their lower triangle, and the rest only their upper."""
    for start in range(0, size, WIDTH):
        top = start
        bottom = size
        if start > first_pivot:
            top = first_pivot + _BLOCK
            bottom = min(start + WIDTH, size)
        elif start + WIDTH > first_pivot:
            mask = load(scratch, _MASK, start, size)
            for row in range(np.uintp(top), np.uintp(bottom)):
                store(matrix, row, start, size, mask * load(matrix, row, start, size))
        first = load(scratch, 0, start, size)
        second = load(scratch, 1, start, size)
        third = load(scratch, 2, start, size)
        fourth = load(scratch, 3, start, size)
        for row in range(np.uintp(top), np.uintp(bottom)):
            entries = load(matrix, row, start, size)
            entries = entries - broadcast(scratch[_QUOTIENTS, row]) * first
            entries = entries - broadcast(scratch[_QUOTIENTS + 1, row]) * second
            entries = entries - broadcast(scratch[_QUOTIENTS + 2, row]) * third
            entries = entries - broadcast(scratch[_QUOTIENTS + 3, row]) * fourth
            store(matrix, row, start, size, entries)


@kernel
def add_outer(matrix: Floats, rows: Indices, times: float, vector: Floats) -> None:
    """Add `times` vv' to these rows."""
    width = matrix.shape[1]
    for start in range(0, width, WIDTH):
        scaled = broadcast(times) * load(vector, 0, start, width)
        for place in range(len(rows)):
            row = np.uintp(rows[place])
            entries = load(matrix, row, start, width) + broadcast(vector[row]) * scaled
            store(matrix, row, start, width, entries)


@kernel
def multiply(matrix: Floats, rows: Indices, vector: Floats, product: Floats) -> None:
    """Set the product to vector[rows] @ matrix[rows]. Four sums go on at once, so none waits."""
    width = matrix.shape[1]
    for start in range(0, width, 4 * WIDTH):
        first = second = third = fourth = broadcast(0.0)
        for place in range(len(rows)):
            row = np.uintp(rows[place])
            weight = broadcast(vector[row])
            first += weight * load(matrix, row, start, width)
            second += weight * load(matrix, row, start + WIDTH, width)
            third += weight * load(matrix, row, start + 2 * WIDTH, width)
            fourth += weight * load(matrix, row, start + 3 * WIDTH, width)
        store(product, 0, start, width, first)
        store(product, 0, start + WIDTH, width, second)
        store(product, 0, start + 2 * WIDTH, width, third)
        store(product, 0, start + 3 * WIDTH, width, fourth)
