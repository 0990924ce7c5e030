"""Settings typed as `key=value`, after `--set` or after a baseline's name."""

import json
from collections.abc import Iterable, Mapping
from typing import Any, Protocol, TypeVar

from dispatch_gym.core import validation
from dispatch_gym.core.validation import InputError


class _HasDefaults(Protocol):
    @property
    def defaults(self) -> Mapping[str, Any]: ...


Spec = TypeVar("Spec", bound=_HasDefaults)


def parse_settings(pairs: Iterable[str]) -> dict[str, Any]:
    """Turn texts of the form `key=value` into a dict. `parse_value` reads each value."""
    settings = {}
    for pair in pairs:
        key, equals, value = (part.strip() for part in pair.partition("="))
        if not key or not equals or not value:
            raise InputError(f"Expected key=value, not {pair!r}.")
        settings[key] = parse_value(value)
    return settings


def name_in(text: object) -> str:
    """The name in `name:key=value`, without its arguments."""
    return str(text).partition(":")[0].strip()


def parse_named(text: str, catalogue: Mapping[str, Spec]) -> tuple[Spec, dict[str, Any]]:
    """Look up `name:key=value,key=value`: its entry, and its arguments with defaults filled in."""
    name = validation.one_of("baseline", name_in(text), catalogue)
    return catalogue[name], arguments_in(text, catalogue[name].defaults)


def arguments_in(text: str, defaults: Mapping[str, Any]) -> dict[str, Any]:
    """The arguments in `name:key=value,key=value`, with the defaults filled in."""
    after_colon = str(text).partition(":")[2].strip()
    arguments = parse_settings(after_colon.split(",") if after_colon else [])
    validation.only_known(f"{name_in(text)} argument", arguments, defaults)
    return {**defaults, **arguments}


def parse_value(text: str) -> Any:
    """Read a value as JSON, or else as a number such as `inf` or `.5`, or else as plain text."""
    for parse in (json.loads, float):
        try:
            return parse(text)
        except (ValueError, RecursionError):
            continue
    return text
