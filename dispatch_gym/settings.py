"""Reading `key=value`, as typed after `--set` and in a baseline's name."""

import json
from collections.abc import Iterable
from typing import Any

from dispatch_gym.checks import InputError


def parse_settings(pairs: Iterable[str]) -> dict[str, Any]:
    settings = {}
    for pair in pairs:
        key, equals, value = (part.strip() for part in pair.partition("="))
        if not key or not equals or not value:
            raise InputError(f"Expected key=value, not {pair!r}.")
        settings[key] = _parse_value(value)
    return settings


def _parse_value(text: str) -> Any:
    """JSON where it is JSON, then a number such as `inf` or `.5`, else the text itself."""
    for parse in (json.loads, float):
        try:
            return parse(text)
        except (ValueError, RecursionError):
            continue
    return text
