"""Every use of numba that its documentation does not promise.

Each feature makes the code faster and changes no result. Where the installed numba lacks one, the
package does without it. `DISPATCH_GYM_WITHOUT=simd,forceinline`, or `all`, switches features off.
That is how `benchmarks/numba_internals.py` measures them, and how the tests try the fallbacks.
"""

import contextlib
import functools
import operator
import os
import pkgutil
from collections.abc import Callable, Iterator
from types import SimpleNamespace
from typing import Any

import numba
from numba import types
from numba.extending import intrinsic, overload

from dispatch_gym.core.validation import only_known

_OPTIONS = "numba.core.options:DefaultOptions"
# feature: what numba must have for it
_NEEDS = {
    "no-refcounts": [f"{_OPTIONS}._nrt"],
    "forceinline": [f"{_OPTIONS}.forceinline"],
    "no-wrappers": [f"{_OPTIONS}.no_cfunc_wrapper"],
    "direct-call": ["numba.core.dispatcher:Dispatcher.compile"],
    "cache-folder": ["numba:config.CACHE_DIR"],
    "atomics": ["numba.core.base:BaseContext.make_array", "llvmlite.ir:IRBuilder.cmpxchg"],
    "simd": [
        "numba.core.base:BaseContext.make_array",
        "llvmlite.ir:VectorType",
        "numba.extending:models.PrimitiveModel",
    ],
}


def _available() -> frozenset[str]:
    unwanted = [name for name in os.environ.get("DISPATCH_GYM_WITHOUT", "").split(",") if name]
    only_known("feature in DISPATCH_GYM_WITHOUT", unwanted, [*_NEEDS, "all"])
    wanted = () if "all" in unwanted else _NEEDS.keys() - unwanted
    return frozenset(name for name in wanted if all(map(_exists, _NEEDS[name])))


def _exists(name: str) -> bool:
    try:
        pkgutil.resolve_name(name)
    except (ImportError, AttributeError):
        return False
    return True


FEATURES = _available()


def compile_options(inline: bool) -> dict[str, bool]:
    """Options for `numba.njit`. With `inline`, LLVM copies the function into its callers."""
    options = {
        "no-refcounts": ("_nrt", False),  # kernels never allocate
        "no-wrappers": ("no_cfunc_wrapper", True),
        "forceinline": ("forceinline", inline),
    }
    return dict(option for feature, option in options.items() if feature in FEATURES)


def direct_call(entry: Any, *arguments: Any) -> Callable[..., Any]:
    """The entry for arguments of exactly these types, without numba's look at them on each call."""
    if "direct-call" not in FEATURES or not hasattr(entry, "compile"):
        return entry
    compiled = entry.compile(tuple(map(numba.typeof, arguments)))
    return compiled if callable(compiled) else entry


def bound_call(entry: Any, *arguments: Any) -> Callable[[], Any]:
    """The same, with the arguments filled in."""
    return functools.partial(direct_call(entry, *arguments), *arguments)


@contextlib.contextmanager
def caching_in(folder: str | None) -> Iterator[bool]:
    """Functions decorated meanwhile are cached in the folder. Yields whether that is possible."""
    if folder is None or "cache-folder" not in FEATURES:
        yield False
        return
    users_folder, numba.config.CACHE_DIR = numba.config.CACHE_DIR, folder
    try:
        yield True
    finally:
        numba.config.CACHE_DIR = users_folder


def register_atomics() -> tuple[Any, ...]:
    """Kernels by which threads share numbers in a row of int64, and arrays by their addresses.

    They read a number, write one, and replace one if it has a given value, telling whether it had.
    A thread that reads what another wrote also sees all that the other had written before.
    The last kernel gives the array at an address, with the type and shape of another array.
    """

    def address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        data = context.make_array(signature.args[0])(context, builder, values[0]).data
        return builder.gep(data, [values[1]])

    @intrinsic
    def read(typing: Any, row: Any, index: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            return builder.load_atomic(address(context, builder, signature, values), "acquire", 8)

        return types.int64(row, types.intp), emit

    @intrinsic
    def write(typing: Any, row: Any, index: Any, number: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
            place = address(context, builder, signature, values)
            builder.store_atomic(values[2], place, "release", 8)

        return types.void(row, types.intp, types.int64), emit

    @intrinsic
    def swap_if_equal(typing: Any, row: Any, index: Any, expected: Any, number: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            place = address(context, builder, signature, values)
            return builder.extract_value(builder.cmpxchg(place, *values[2:], "seq_cst"), 1)

        return types.boolean(row, types.intp, types.int64, types.int64), emit

    @intrinsic
    def array_at(typing: Any, place: Any, like: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            array = context.make_array(like)(context, builder, values[1])
            array.data = builder.inttoptr(values[0], array.data.type)
            array.meminfo, array.parent = array.meminfo.type(None), array.parent.type(None)
            return array._getvalue()

        return like(types.int64, like), emit

    return read, write, swap_if_equal, array_at


def register_vectors(size: int) -> SimpleNamespace:
    """The operations of `jit.simd` on LLVM's own vectors, which stay in registers."""
    from llvmlite import ir
    from numba.extending import models, register_model

    class Vector(types.Type):
        def __init__(self, dtype: Any) -> None:
            self.dtype = dtype
            super().__init__(f"Vector({dtype})")

    @register_model(Vector)
    class VectorModel(models.PrimitiveModel):
        def __init__(self, manager: Any, vector: Vector) -> None:
            element = manager.lookup(vector.dtype).get_value_type()
            super().__init__(manager, vector, ir.VectorType(element, size))

    index = ir.IntType(32)

    def address(context: Any, builder: Any, row_type: Any, row: Any, start: Any) -> Any:
        data = context.make_array(row_type)(context, builder, row).data
        vector = context.get_value_type(Vector(row_type.dtype))
        return builder.bitcast(builder.gep(data, [start]), vector.as_pointer())

    def shuffled(builder: Any, vector: Any, order: list[int]) -> Any:
        mask = ir.Constant(ir.VectorType(index, len(order)), order)
        return builder.shuffle_vector(vector, vector, mask)

    def as_vector(context: Any, builder: Any, value: Any, given: Any, wanted: Vector) -> Any:
        if given == wanted:
            return value
        number = context.cast(builder, value, given, wanted.dtype)
        empty = ir.Constant(context.get_value_type(wanted), None)
        return shuffled(builder, builder.insert_element(empty, number, index(0)), [0] * size)

    @intrinsic
    def load(typing: Any, row: Any, start: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            return builder.load(address(context, builder, row, *values), align=4)

        return (Vector(row.dtype)(row, types.intp), emit) if row.layout == "C" else None

    @intrinsic
    def store(typing: Any, row: Any, start: Any, vector: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
            builder.store(values[2], address(context, builder, row, *values[:2]), align=4)

        return (types.void(row, types.intp, Vector(row.dtype)), emit) if row.layout == "C" else None

    @intrinsic
    def broadcast(typing: Any, number: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            return as_vector(context, builder, values[0], number, signature.return_type)

        return Vector(number)(number), emit

    @intrinsic
    def where_at_least(typing: Any, vector: Any, floor: Any, value: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            chosen = as_vector(context, builder, values[2], value, vector)
            reached = builder.fcmp_ordered(">=", values[0], values[1])
            return builder.select(reached, chosen, ir.Constant(chosen.type, None))

        return vector(vector, vector, value), emit

    def elementwise(operation: Callable[..., Any]) -> Any:
        def typed(typing: Any, left: Any, right: Any) -> Any:
            def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
                other = as_vector(context, builder, values[1], right, left)
                return operation(builder, values[0], other)

            return left(left, right), emit

        return intrinsic(typed)

    def by_halves(operation: Callable[..., Any]) -> Any:
        def typed(typing: Any, vector: Any) -> Any:
            def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
                rest, half = values[0], size // 2
                while half:
                    low = shuffled(builder, rest, list(range(half)))
                    high = shuffled(builder, rest, list(range(half, 2 * half)))
                    rest, half = operation(builder, low, high), half // 2
                return builder.extract_element(rest, index(0))

            return vector.dtype(vector), emit

        return intrinsic(typed)

    def choosing(comparison: str) -> Callable[..., Any]:
        return lambda builder, a, b: builder.select(builder.fcmp_ordered(comparison, a, b), a, b)

    def define(symbol: Any, instruction: str) -> None:
        def operation(builder: Any, a: Any, b: Any) -> Any:
            is_whole = isinstance(a.type.element, ir.IntType)
            return getattr(builder, instruction if is_whole else f"f{instruction}")(a, b)

        compute = elementwise(operation)

        @overload(symbol, jit_options=compile_options(inline=True))
        def for_vectors(left, right):  # type: ignore[no-untyped-def]
            if isinstance(left, Vector):
                return lambda left, right: compute(left, right)

    for symbol in (operator.add, operator.sub, operator.mul):
        define(symbol, symbol.__name__)
    return SimpleNamespace(
        load=load,
        store=store,
        broadcast=broadcast,
        where_at_least=where_at_least,
        minimum=elementwise(choosing("<")),
        maximum=elementwise(choosing(">")),
        min_of=by_halves(choosing("<")),
        sum_of=by_halves(ir.IRBuilder.fadd),
    )
