"""How the package uses numba: options, the cache on disk and the notice on a first run."""

import functools
import hashlib
import os
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import numba
from numba.core import event
from numpy.typing import NDArray

Array = NDArray[Any]
Record = Any  # one row of a structured array, whose fields are attributes in compiled code
Function = TypeVar("Function", bound=Callable[..., Any])

# Kernels never allocate, so reference counting, which would take most of their time, is off.
_OPTIONS: dict[str, Any] = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}


def kernel(function: Function) -> Function:
    """Compile a function that only other compiled functions call."""
    return numba.njit(**_OPTIONS, no_cpython_wrapper=True, forceinline=True)(function)


def inlined_kernel(function: Function) -> Function:
    """A kernel that returns records inside a tuple, which numba can do only by inlining it."""
    return numba.njit(**_OPTIONS, inline="always")(function)


def summing_kernel(function: Function) -> Function:
    """A kernel whose sums may be reordered for speed, which changes only their rounding."""
    return numba.njit(**_OPTIONS, no_cpython_wrapper=True, fastmath={"reassoc", "nsz"})(function)


def entry(function: Function) -> Function:
    """Compile a function that Python calls. It releases the GIL and is cached on disk."""
    folder = _cache_folder()
    users_folder = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = folder or users_folder
    try:
        return numba.njit(**_OPTIONS, nogil=True, cache=folder is not None)(function)
    finally:
        numba.config.CACHE_DIR = users_folder


@functools.cache
def _cache_folder() -> str | None:
    """A writable folder named after the compiled sources, or None.

    numba alone would miss an edit to a kernel that is called from another file.
    """
    digest = hashlib.sha256()
    for path in sorted(Path(__file__).parent.rglob("*.py")):
        source = path.read_bytes()
        if b"@kernel" in source or b"@entry" in source:
            digest.update(source)
    roots = [
        numba.config.CACHE_DIR,
        os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"),
        str(Path(__file__).parent / "__pycache__"),
    ]
    for root in filter(None, roots):
        folder = Path(root, "dispatch-gym", digest.hexdigest()[:16])
        try:
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except OSError:
            continue
        return str(folder)
    return None


class _CompileNotice(event.Listener):
    shown = False

    def on_start(self, started: Any) -> None:
        module = started.data["dispatcher"].py_func.__module__ or ""
        if not self.shown and module.startswith("dispatch_gym."):
            self.shown = True
            later = "later runs skip this" if _cache_folder() else "set NUMBA_CACHE_DIR to keep it"
            print(f"dispatch-gym: compiling the simulator ({later})...", file=sys.stderr)

    def on_end(self, ended: Any) -> None:
        pass


event.register("numba:compile", _CompileNotice())
