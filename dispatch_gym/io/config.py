"""Settings files in TOML, such as recipes and sweeps."""

import json
import os
import tomllib
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

from dispatch_gym.core.validation import InputError
from dispatch_gym.io.text import read_text

MAX_TOML_BYTES = 1_000_000


def read_toml(path: Path, what: str, newest: int = 1) -> dict[str, Any]:
    """Read a TOML file, which errors call a `what` file.

    It may have a `format`, from 1 to `newest`, which is checked and left out of the result.
    """
    text = read_text(path, f"{what} file {path}", MAX_TOML_BYTES)
    try:
        content = tomllib.loads(text.replace("\r\n", "\n").replace("\r", "\n"))
        json.dumps(content)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"The {what} file {path} is not valid TOML: {error}.") from None
    except TypeError:
        raise InputError(f"The {what} file {path} has a date or time. Put it in quotes.") from None
    return without_format(content, what, str(path), newest)


def without_format(
    content: Mapping[str, Any], what: str, source: str, newest: int = 1
) -> dict[str, Any]:
    """The settings of a `what` file, once any `format` among them has been checked."""
    if content.get("format", 1) not in range(1, newest + 1):
        raise InputError(f"This version reads {what} files of format {newest}, unlike {source}.")
    return {key: value for key, value in content.items() if key != "format"}


def with_files_in(
    folder: Path, settings: Mapping[str, Any], folder_keys: Collection[str]
) -> dict[str, Any]:
    """Names of files and folders, from the folder or else from here, become absolute paths."""

    def located(key: str, value: Any) -> Any:
        if isinstance(value, list):
            return [located(key, item) for item in value]
        if not isinstance(value, str) or not (key in folder_keys or set(value) & set("./")):
            return value
        found = (path for path in (folder / value, Path(value)) if os.path.exists(path))
        return next((str(path.absolute()) for path in found), value)

    return {key: located(key, value) for key, value in settings.items()}
