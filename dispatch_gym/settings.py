"""Reading settings: `key=value` as typed after `--set` or a baseline's name, and TOML files."""

import json
import os
import tomllib
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from dispatch_gym import checks
from dispatch_gym.checks import InputError
from dispatch_gym.tables import read_text

FORMAT = 1
MAX_TOML_BYTES = 1_000_000


def parse_settings(pairs: Iterable[str]) -> dict[str, Any]:
    settings = {}
    for pair in pairs:
        key, equals, value = (part.strip() for part in pair.partition("="))
        if not key or not equals or not value:
            raise InputError(f"Expected key=value, not {pair!r}.")
        settings[key] = parse_value(value)
    return settings


def name_in(text: object) -> str:
    return str(text).partition(":")[0].strip()


def parse_named(text: str, catalogue: Mapping[str, Any]) -> tuple[Any, dict[str, Any]]:
    """The entry for `name:key=value,key=value`, and its arguments with the defaults filled in."""
    name, arguments = name_in(text), str(text).partition(":")[2].strip()
    entry = catalogue[checks.one_of("baseline", name, catalogue)]
    given = parse_settings(arguments.split(",") if arguments else [])
    checks.only_known(f"{name} argument", given, entry.defaults)
    return entry, {**entry.defaults, **given}


def parse_value(text: str) -> Any:
    """JSON where it is JSON, then a number such as `inf` or `.5`, else the text itself."""
    for parse in (json.loads, float):
        try:
            return parse(text)
        except (ValueError, RecursionError):
            continue
    return text


def read_toml(path: Path, what: str) -> dict[str, Any]:
    """Without the optional `format`, which is checked."""
    text = read_text(path, f"{what} file {path}", MAX_TOML_BYTES)
    try:
        content = tomllib.loads(text.replace("\r\n", "\n").replace("\r", "\n"))
        json.dumps(content)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"The {what} file {path} is not valid TOML: {error}.") from None
    except TypeError:
        raise InputError(f"The {what} file {path} has a date or time. Put it in quotes.") from None
    if content.pop("format", FORMAT) != FORMAT:
        raise InputError(f"This version reads {what} files of format {FORMAT}, unlike {path}.")
    return content


def with_files_in(folder: Path, settings: Mapping[str, Any]) -> dict[str, Any]:
    """Names of files and cities, from the folder or else from here, become absolute paths."""

    def located(key: str, value: Any) -> Any:
        if key == "replay" and isinstance(value, list):
            return [located(key, own) for own in value]
        if not isinstance(value, str) or not (key == "city" or set(value) & set("./")):
            return value
        found = (path for path in (folder / value, Path(value)) if os.path.exists(path))
        return next((str(path.absolute()) for path in found), value)

    return {key: located(key, value) for key, value in settings.items()}
