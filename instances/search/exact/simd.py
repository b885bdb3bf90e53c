"""Eight numbers at a time, in the lanes of the processor's vector registers.

The loops here are a few dozen long, and LLVM's own vectoriser leaves most of such a loop to its
scalar remainder. With masked loads there is none. LLVM maps them to whatever the processor has.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

WIDTH = 8

Lanes = Any
"""A vector of eight numbers. It exists only in compiled code."""

_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)
_INTEGER = ir.IntType(32)
_BYTES_A_NUMBER = 8


class _LanesType(types.Type):  # type: ignore[misc]
    pass


_LANES = _LanesType("Lanes")
register_model(_LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))


def _intrinsic(typing: Callable[..., Any]) -> Callable[..., Any]:
    """Numba's decorator. `typing` returns a signature, and a function that emits LLVM's code."""
    function: Callable[..., Any] = intrinsic(typing)
    return function


def _in_every_lane(builder: Any, value: Any) -> Any:
    zeros = ir.VectorType(value.type, WIDTH)(None)
    in_first_lane = builder.insert_element(zeros, value, _INTEGER(0))
    first_lane_throughout = ir.VectorType(_INTEGER, WIDTH)(None)
    return builder.shuffle_vector(in_first_lane, zeros, first_lane_throughout)


def _masked_place(context: Any, builder: Any, matrix_type: Any, arguments: Any) -> list[Any]:
    """The operands of a masked load or store: the address, its alignment, and the lanes in use."""
    matrix, row, column, end = arguments[:4]
    array = context.make_array(matrix_type)(context, builder, matrix)
    indices = [row, column][-matrix_type.ndim :]  # A vector has no rows.
    first = cgutils.get_item_pointer(context, builder, matrix_type, array, indices)
    remaining = _in_every_lane(builder, builder.trunc(builder.sub(end, column), _INTEGER))
    lane_numbers = remaining.type(list(range(WIDTH)))
    mask = builder.icmp_signed("<", lane_numbers, remaining)
    return [builder.bitcast(first, _VECTOR.as_pointer()), _INTEGER(_BYTES_A_NUMBER), mask]


def _call(builder: Any, name: str, result_type: Any, operands: list[Any]) -> Any:
    signature = ir.FunctionType(result_type, [operand.type for operand in operands])
    return builder.call(cgutils.get_or_insert_function(builder.module, signature, name), operands)


@_intrinsic
def load(_typing: Any, matrix: Any, row: Any, column: Any, end: Any) -> Any:
    """Return matrix[row, column:column + 8], with zeros from `end` on."""

    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        operands = [*_masked_place(context, builder, matrix, arguments), _VECTOR(None)]
        return _call(builder, "llvm.masked.load.v8f64.p0", _VECTOR, operands)

    return _LANES(matrix, types.intp, types.intp, types.intp), generate


@_intrinsic
def store(_typing: Any, matrix: Any, row: Any, column: Any, end: Any, value: Any) -> Any:
    """Set matrix[row, column:column + 8], but nothing from `end` on."""

    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        operands = [arguments[4], *_masked_place(context, builder, matrix, arguments)]
        _call(builder, "llvm.masked.store.v8f64.p0", ir.VoidType(), operands)
        return context.get_dummy_value()

    return types.none(matrix, types.intp, types.intp, types.intp, _LANES), generate


@_intrinsic
def broadcast(_typing: Any, number: Any) -> Any:
    """Put the number in every lane."""

    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return _in_every_lane(builder, arguments[0])

    return _LANES(types.float64), generate


@_intrinsic
def lanes_exceeding(_typing: Any, a: Any, b: Any) -> Any:
    """Return an integer with a bit set for each lane in which a > b, or either is NaN."""

    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        bits = builder.bitcast(builder.fcmp_unordered(">", *arguments), ir.IntType(WIDTH))
        return builder.zext(bits, context.get_value_type(types.intp))

    return types.intp(_LANES, _LANES), generate


def _define(operation: Any, instruction: str) -> None:
    """Give the lanes an arithmetic operator."""

    @type_callable(operation)  # type: ignore[untyped-decorator]
    def typing(_context: Any) -> Any:
        return lambda a, b: _LANES if a == b == _LANES else None

    @lower_builtin(operation, _LANES, _LANES)  # type: ignore[untyped-decorator]
    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return getattr(builder, instruction)(*arguments, flags=("contract",))


_define(operator.add, "fadd")
_define(operator.iadd, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")
