"""Running the Python files in which users register rules. Only `--plugin` asks for this."""

import runpy
from collections.abc import Iterable
from pathlib import Path

from dispatch_gym.core.validation import InputError


def run_plugins(paths: Iterable[Path]) -> None:
    """Run each Python file. A failure in one becomes an `InputError` that names it."""
    for path in paths:
        if not path.is_file():
            raise InputError(f"There is no plugin file {path}. Check the path.")
        try:
            runpy.run_path(str(path))
        except Exception as error:
            raise InputError(f"The plugin {path} failed: {type(error).__name__}: {error}") from None
