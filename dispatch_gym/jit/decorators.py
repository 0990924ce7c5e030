"""How the package uses numba: options, the cache on disk and the notice on a first run."""

import functools
import hashlib
import os
import re
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import numba
from numba.core import event
from numba.core.types.misc import unliteral

Function = TypeVar("Function", bound=Callable[..., Any])

_IMPORT = re.compile(r"^from (dispatch_gym[\w.]*) import (\([^)]*|.*)", re.MULTILINE)

# Kernels never allocate, so reference counting, which would take most of their time, is off.
_OPTIONS: dict[str, Any] = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}


def kernel(function: Function) -> Function:
    """Compile a function that only other compiled functions call."""
    return _compile(function, no_cpython_wrapper=True, forceinline=True)


def inlined_kernel(function: Function) -> Function:
    """A kernel that returns records inside a tuple, which numba can do only by inlining it."""
    return _compile(function, inline="always")


def summing_kernel(function: Function) -> Function:
    """A kernel whose sums may be reordered for speed, which changes only their rounding."""
    return _compile(function, no_cpython_wrapper=True, fastmath={"reassoc", "nsz"})


def jit_entry(function: Function) -> Function:
    """Compile a function that Python calls. It releases the GIL and is cached on disk."""
    folder = _cache_folder(function.__module__)
    users_folder = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = folder or users_folder
    try:
        return _compile(function, nogil=True, cache=folder is not None)
    finally:
        numba.config.CACHE_DIR = users_folder


def _compile(function: Function, **options: Any) -> Function:
    dispatcher = numba.njit(**_OPTIONS, **options)(function)
    # numba would compile the function again for each constant that it is called with.
    resolve = dispatcher.get_call_template
    dispatcher.get_call_template = lambda given, named: resolve(tuple(map(unliteral, given)), named)
    return dispatcher


def specialised(function: Any, *arguments: Any) -> Any:
    """An entry for arguments of exactly these types. It skips numba's slow look at the types."""
    return function.compile(tuple(map(numba.typeof, arguments)))


def _gather_sources(module: str, sources: dict[str, bytes]) -> None:
    """Add the module's source, and that of all it imports from this package."""
    path = Path(__file__).parents[1].joinpath(*module.split(".")[1:]).with_suffix(".py")
    if module in sources or not path.is_file():
        return
    sources[module] = path.read_bytes()
    for parent, names in _IMPORT.findall(sources[module].decode()):
        for imported in (parent, *(f"{parent}.{name}" for name in re.findall(r"\w+", names))):
            _gather_sources(imported, sources)


@functools.cache
def _cache_folder(module: str) -> str | None:
    """A writable folder named after the sources that the module is compiled from, or None.

    numba alone would miss an edit to a kernel that is called from another file.
    """
    sources: dict[str, bytes] = {}
    _gather_sources(module, sources)
    digest = hashlib.sha256(b"".join(sources.values()))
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
            kept = _cache_folder(module) is not None
            later = "later runs skip this" if kept else "set NUMBA_CACHE_DIR to keep it"
            print(f"dispatch-gym: compiling the simulator ({later})...", file=sys.stderr)

    def on_end(self, ended: Any) -> None:
        pass


event.register("numba:compile", _CompileNotice())
