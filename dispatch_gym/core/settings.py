"""Settings typed as `key=value`, after `--set` or after a baseline's name."""

import json
from collections.abc import Iterable, Mapping
from typing import Any

from dispatch_gym.core import validation
from dispatch_gym.core.validation import InputError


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
    entry = catalogue[validation.one_of("baseline", name, catalogue)]
    given = parse_settings(arguments.split(",") if arguments else [])
    validation.only_known(f"{name} argument", given, entry.defaults)
    return entry, {**entry.defaults, **given}


def parse_value(text: str) -> Any:
    """JSON where it is JSON, then a number such as `inf` or `.5`, else the text itself."""
    for parse in (json.loads, float):
        try:
            return parse(text)
        except (ValueError, RecursionError):
            continue
    return text
