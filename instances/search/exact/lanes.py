"""Eight numbers at a time, in the processor's vector registers.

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

_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)
_INTEGER = ir.IntType(32)


class _Lanes(types.Type):  # type: ignore[misc]
    pass


_LANES = _Lanes("Lanes")
register_model(_Lanes)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))


def _primitive(typing: Callable[..., Any]) -> Callable[..., Any]:
    function: Callable[..., Any] = intrinsic(typing)
    return function


def _repeated(builder: Any, value: Any) -> Any:
    empty = ir.VectorType(value.type, WIDTH)(None)
    first = builder.insert_element(empty, value, _INTEGER(0))
    return builder.shuffle_vector(first, empty, ir.VectorType(_INTEGER, WIDTH)(None))


def _masked(context: Any, builder: Any, kind: Any, arguments: Any, name: str, *value: Any) -> Any:
    matrix, row, column, end = arguments[:4]
    array = context.make_array(kind)(context, builder, matrix)
    first = cgutils.get_item_pointer(context, builder, kind, array, [row, column])
    room = _repeated(builder, builder.trunc(builder.sub(end, column), _INTEGER))
    mask = builder.icmp_signed("<", room.type(list(range(WIDTH))), room)
    operands = [*value, builder.bitcast(first, _VECTOR.as_pointer()), _INTEGER(8), mask]
    operands += [] if value else [_VECTOR(None)]
    shape = ir.FunctionType(ir.VoidType() if value else _VECTOR, [o.type for o in operands])
    function = cgutils.get_or_insert_function(builder.module, shape, f"llvm.masked.{name}.v8f64.p0")
    return builder.call(function, operands)


@_primitive
def load(_typing: Any, matrix: Any, row: Any, column: Any, end: Any) -> Any:
    """matrix[row, column:column + 8], with zeros from `end` on."""

    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return _masked(context, builder, matrix, arguments, "load")

    return _LANES(matrix, types.intp, types.intp, types.intp), generate


@_primitive
def store(_typing: Any, matrix: Any, row: Any, column: Any, end: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        _masked(context, builder, matrix, arguments, "store", arguments[4])
        return context.get_dummy_value()

    return types.none(matrix, types.intp, types.intp, types.intp, _LANES), generate


@_primitive
def each(_typing: Any, number: Any) -> Any:
    """The number in every lane."""
    return _LANES(types.float64), lambda _, builder, __, given: _repeated(builder, given[0])


@_primitive
def exceeding(_typing: Any, a: Any, b: Any) -> Any:
    """A bit for each lane in which a > b, or either is NaN."""

    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        bits = builder.bitcast(builder.fcmp_unordered(">", *arguments), ir.IntType(WIDTH))
        return builder.zext(bits, context.get_value_type(types.intp))

    return types.intp(_LANES, _LANES), generate


def _define(operation: Any, instruction: str) -> None:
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
