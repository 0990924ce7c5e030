"""Where compiled code is kept between runs, and the notice on a run that has to compile."""

import functools
import hashlib
import os
import re
import sys
import tempfile
from pathlib import Path
from typing import Any

import numba
import numpy as np
import platformdirs
from numba.core import event

from dispatch_gym.jit import internals

PACKAGE = Path(__file__).parents[1]
_NAMED = re.compile(rb"dispatch_gym(?:\.| import )(\w+)")


@functools.cache
def cache_folder(module: str) -> str | None:
    """A writable folder for a module's compiled code, or None if there is none.

    Its name is a hash of all that the code is compiled from. numba alone would miss an edit to a
    kernel that is called from another file.
    """
    package, _, inner = module.partition(".")
    if package != PACKAGE.name:
        return None
    roots = [
        os.environ.get("NUMBA_CACHE_DIR"),
        platformdirs.user_cache_dir(),
        PACKAGE / "__pycache__",
    ]
    for root in filter(None, roots):
        folder = Path(root, "dispatch-gym", source_hash(PACKAGE, inner.partition(".")[0]))
        try:
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except OSError:
            continue
        return str(folder)
    return None


@functools.cache
def source_hash(root: Path, subpackage: str) -> str:
    """Hash whole folders: this one, `core`, `jit`, and every other with kernels that it imports."""
    sources = {name: _sources(root / name) for name in ("core", "jit", subpackage)}
    unread = [subpackage]
    while unread:
        for name in sorted({name.decode() for name in _NAMED.findall(sources[unread.pop()])}):
            if name not in sources and b"dispatch_gym.jit" in _sources(root / name):
                sources[name] = _sources(root / name)
                unread.append(name)
    settings = ",".join([numba.__version__, np.__version__, *sorted(internals.FEATURES)])
    return hashlib.sha256(b"".join([settings.encode(), *sources.values()])).hexdigest()[:16]


@functools.cache
def _sources(folder: Path) -> bytes:
    return b"".join(path.read_bytes() for path in sorted(folder.rglob("*.py")))


class CompileNotice(event.Listener):
    """Says once that the package is compiling, since that takes some seconds."""

    shown = False

    def on_start(self, started: Any) -> None:
        module = started.data["dispatcher"].py_func.__module__ or ""
        if not self.shown and module.startswith(f"{PACKAGE.name}."):
            self.shown = True
            is_kept = cache_folder(module) is not None
            later = "later runs skip this" if is_kept else "set NUMBA_CACHE_DIR to keep it"
            print(f"dispatch-gym: compiling for first use ({later})...", file=sys.stderr)

    def on_end(self, ended: Any) -> None:
        pass


event.register("numba:compile", CompileNotice())
