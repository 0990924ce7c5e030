"""Arithmetic on sixteen numbers at once, for compiled code.

The compiler vectorises long loops by itself, but not loops over the 25 zones of a small grid.
Rows that `load` and `store` touch are contiguous and `padded` to whole groups of lanes.
Lanes take +, - and *, with other lanes or with a number on the right.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic, models, overload, register_model
from numpy.typing import NDArray

LANES = 16
Lanes = Any


def padded(rows: NDArray[Any], dtype: Any, filler: float = 0.0) -> NDArray[Any]:
    """A copy with its last axis filled up to a multiple of LANES."""
    width = rows.shape[-1]
    copy = np.full((*rows.shape[:-1], width + -width % LANES), filler, dtype)
    copy[..., :width] = rows
    return copy


class _LanesType(types.Type):
    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(f"Lanes({dtype})")


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: _LanesType) -> None:
        element = manager.lookup(lanes.dtype).get_value_type()
        super().__init__(manager, lanes, ir.VectorType(element, LANES))


def _address(context: Any, builder: Any, row_type: Any, row: Any, start: Any) -> Any:
    data = context.make_array(row_type)(context, builder, row).data
    vector = context.get_value_type(_LanesType(row_type.dtype))
    return builder.bitcast(builder.gep(data, [start]), vector.as_pointer())


def _shuffled(builder: Any, lanes: Any, order: list[int]) -> Any:
    mask = ir.Constant(ir.VectorType(ir.IntType(32), len(order)), order)
    return builder.shuffle_vector(lanes, lanes, mask)


def _as_lanes(context: Any, builder: Any, value: Any, given: Any, wanted: _LanesType) -> Any:
    if given == wanted:
        return value
    number = context.cast(builder, value, given, wanted.dtype)
    empty = ir.Constant(context.get_value_type(wanted), None)
    first = builder.insert_element(empty, number, cgutils.int32_t(0))
    return _shuffled(builder, first, [0] * LANES)


@intrinsic
def load(typing: Any, row: Any, start: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, row, *values), align=4)

    return (_LanesType(row.dtype)(row, types.intp), emit) if row.layout == "C" else None


@intrinsic
def store(typing: Any, row: Any, start: Any, lanes: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.store(values[2], _address(context, builder, row, *values[:2]), align=4)

    signature = types.void(row, types.intp, _LanesType(row.dtype))
    return (signature, emit) if row.layout == "C" else None


@intrinsic
def filled(typing: Any, number: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _as_lanes(context, builder, values[0], number, signature.return_type)

    return _LanesType(number)(number), emit


@intrinsic
def where_at_least(typing: Any, lanes: Any, floor: Any, value: Any) -> Any:
    """The value in the lanes that reach the floor, and 0 in the others."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        low, chosen = (
            _as_lanes(context, builder, values[n], signature.args[n], lanes) for n in (1, 2)
        )
        reached = builder.fcmp_ordered(">=", values[0], low)
        return builder.select(reached, chosen, ir.Constant(chosen.type, None))

    return lanes(lanes, floor, value), emit


Operation = Callable[[Any, Any, Any], Any]


def _lane_by_lane(operation: Operation) -> Any:
    def typed(typing: Any, left: Any, right: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            other = _as_lanes(context, builder, values[1], right, left)
            return operation(builder, values[0], other)

        return left(left, right), emit

    return intrinsic(typed)


def _across_lanes(operation: Operation) -> Any:
    def typed(typing: Any, lanes: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            rest, half = values[0], LANES // 2
            while half:
                low = _shuffled(builder, rest, list(range(half)))
                high = _shuffled(builder, rest, list(range(half, 2 * half)))
                rest, half = operation(builder, low, high), half // 2
            return builder.extract_element(rest, cgutils.int32_t(0))

        return lanes.dtype(lanes), emit

    return intrinsic(typed)


def _choosing(comparison: str) -> Operation:
    return lambda builder, a, b: builder.select(builder.fcmp_ordered(comparison, a, b), a, b)


def _arithmetic(symbol: Any, instruction: str) -> None:
    def operation(builder: Any, a: Any, b: Any) -> Any:
        whole = isinstance(a.type.element, ir.IntType)
        return getattr(builder, instruction if whole else f"f{instruction}")(a, b)

    compute = _lane_by_lane(operation)

    @overload(symbol, jit_options={"forceinline": True})
    def for_lanes(left, right):  # type: ignore[no-untyped-def]
        if isinstance(left, _LanesType):
            return lambda left, right: compute(left, right)


smaller, larger = _lane_by_lane(_choosing("<")), _lane_by_lane(_choosing(">"))
least, total = _across_lanes(_choosing("<")), _across_lanes(ir.IRBuilder.fadd)
_arithmetic(operator.add, "add")
_arithmetic(operator.sub, "sub")
_arithmetic(operator.mul, "mul")
