"""The decorators that mark code for numba to compile.

Python calls an entry, and entries call kernels. A kernel is compiled only when an entry that is
run reaches it. Kernels allocate nothing and check no index, so input is checked in Python first.
"""

from collections.abc import Callable
from typing import Any, TypeVar

import numba
from numba.extending import overload, register_jitable

from dispatch_gym.core.validation import InputError
from dispatch_gym.jit import internals
from dispatch_gym.jit.cache import cache_folder

Function = TypeVar("Function", bound=Callable[..., Any])


def jit_entry(function: Function) -> Function:
    """Compile a function that Python calls. It releases the GIL and is cached on disk."""
    if numba.config.DISABLE_JIT:
        return _refuse_to_interpret  # type: ignore[return-value]
    with internals.caching_in(cache_folder(function.__module__)) as cache:
        return numba.njit(nogil=True, cache=cache, **_options(inline=False))(function)


def kernel(function: Function) -> Function:
    """Compile a function that only compiled code calls."""
    return register_jitable(**_options(inline=True))(function)


def summing_kernel(function: Function) -> Function:
    """A kernel whose sums may be reordered for speed, which changes only their rounding."""
    return register_jitable(**_options(inline=False, fastmath={"reassoc", "nsz"}))(function)


def inlined_kernel(function: Function) -> Function:
    """A kernel that is pasted into its caller, and never compiled alone.

    That saves compiling its callees once more, and lets it return records inside a tuple.
    """
    return numba.njit(inline="always", **_options(inline=True))(function)


def kernel_for_types(declaration: Callable[..., Any]) -> Callable[[Function], Function]:
    """Mark a function that takes the types of the declaration's arguments, and returns its code."""
    return overload(declaration, jit_options=_options(inline=True), strict=False)


def kernel_method(declaration: Function) -> Function:
    """Declare a kernel that runs the method of this name on its first argument, a `NamedTuple`.

    numba picks the method when it compiles, from the tuple's class. So code that is written for
    several classes compiles only the methods of the one that it is given.
    """

    @kernel_for_types(declaration)
    def find_method(instance: Any, *others: Any) -> Any:
        return getattr(instance.instance_class, declaration.__name__)

    return declaration


def _refuse_to_interpret(*arguments: Any) -> None:
    raise InputError(
        "NUMBA_DISABLE_JIT is set, but this part of dispatch-gym runs only when it is compiled. "
        "Unset that variable."
    )


def _options(inline: bool, fastmath: Any = False) -> dict[str, Any]:
    return {"error_model": "numpy", "fastmath": fastmath, **internals.compile_options(inline)}
