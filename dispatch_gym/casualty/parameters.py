"""The model's numbers, from data/parameters.toml."""

import functools
from collections.abc import Mapping
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numpy as np

from dispatch_gym.core import validation
from dispatch_gym.core.validation import InputError
from dispatch_gym.io.config import read_toml

DATA = Path(__file__).with_name("data")
_RANGES = {
    "worsening": (0, 0.99),
    "share": (0, 1),
    "smoothing": (0, 1),
    "spread": (0, 2),
    "variance": (1e-9, 10),
    "task": (0.01, 1_000),
    "": (0, 1_000),
}


@functools.cache
def _defaults() -> dict[str, Any]:
    return {
        name: own["value"] for name, own in read_toml(DATA / "parameters.toml", "parameter").items()
    }


def read_parameters(changes: object) -> SimpleNamespace:
    if not isinstance(changes, Mapping):
        raise InputError("Write parameters as a [parameters] table.")
    validation.only_known("parameter", changes, _defaults())
    values: dict[str, Any] = {}
    for name, usual in _defaults().items():
        given = changes.get(name, usual)
        low, high = next(bounds for word, bounds in _RANGES.items() if word in name)
        if not isinstance(usual, list):
            values[name] = validation.number(name, given, low, high)
        elif isinstance(given, list) and len(given) == len(usual):
            values[name] = np.array([validation.number(name, value, low, high) for value in given])
        else:
            raise InputError(f"{name} must be a list of {len(usual)} numbers, such as {usual}.")
    return SimpleNamespace(**values)
