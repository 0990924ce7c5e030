"""A rescue problem: from a JSON file or a dict, or from the paper's generator."""

import json
import math
import os
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from dispatch_gym.core import validation
from dispatch_gym.core.types import Array
from dispatch_gym.core.validation import InputError
from dispatch_gym.io import saved
from dispatch_gym.io.text import read_text

MAX_UNITS, MAX_INCIDENTS, MAX_CAPABILITIES = 1_000, 5_000, 62
MAX_BYTES, MAX_NUMBER = 300_000_000, 1e12
CAPABILITIES = ("fire", "police", "medical", "military", "special")
CAPABILITY_CHANCE, MOST_NEEDS = 0.3, 3
LATE_FACTOR = 10.0
_REQUIRED = ("severity", "requires", "capabilities", "processing", "travel", "start_travel")
_OPTIONAL = ("deadline", "late_factor", "reported", "units", "incidents", "format")


@dataclass(frozen=True, eq=False)
class Instance:
    """Capabilities are bits. Harm is Σ severity × (end − reported + late_factor × lateness)."""

    severity: Array
    needs: Array  # by incident
    skills: Array  # by unit
    processing: Array  # [unit, incident]
    travel: Array  # [from incident, to incident]
    start_travel: Array  # [unit, incident]
    deadline: Array  # infinite where there is none
    reported: Array
    earlier_end: Array  # of work on the incident that is already fixed
    late_factor: float
    unit_names: list[str]
    incident_names: list[str]

    @cached_property
    def able(self) -> Array:
        """[unit, incident]: it has something that the incident needs."""
        return (self.skills[:, None] & self.needs) > 0

    @cached_property
    def is_plain(self) -> bool:
        """The assignment model, whose harm is a weighted sum of each unit's own end times."""
        single = not (self.needs & (self.needs - 1)).any()
        return bool(single and np.isinf(self.deadline).all() and not self.earlier_end.any())


def read_instance(given: Any) -> Instance:
    if isinstance(given, Instance):
        return given
    if isinstance(given, Mapping):
        return _from_mapping(given)
    if not isinstance(given, str | os.PathLike):
        raise InputError(f"An instance is a JSON file or a dict, not {given!r}.")
    name = f"instance file {os.fspath(given)}"
    text = read_text(given, name, MAX_BYTES)
    try:
        content = json.loads(text)
        if not isinstance(content, dict):
            raise InputError(f"It must be an object with {', '.join(_REQUIRED)}.")
        return _from_mapping(content)
    except InputError as error:
        raise InputError(f"In the {name}: {error}") from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"The {name} is not valid JSON: {error}.") from None


def _from_mapping(given: Mapping[str, Any]) -> Instance:
    validation.only_known("key", given, _REQUIRED + _OPTIONAL)
    if missing := [key for key in _REQUIRED if key not in given]:
        raise InputError(f"The instance lacks {', '.join(missing)}.")
    if given.get("format", saved.FORMAT) != saved.FORMAT:
        raise InputError(f"This version reads format {saved.FORMAT}. Upgrade dispatch-gym.")
    requires, capabilities = (_name_lists(given, key) for key in ("requires", "capabilities"))
    incidents = validation.whole_number("The number of incidents", len(requires), 1, MAX_INCIDENTS)
    units = validation.whole_number("The number of units", len(capabilities), 1, MAX_UNITS)
    incident_names = _names(given, "incidents", incidents)
    needed = list(dict.fromkeys(name for own in requires for name in own))
    if len(needed) > MAX_CAPABILITIES:
        raise InputError(f"Incidents may need {MAX_CAPABILITIES} different capabilities at most.")
    offered = sorted({name for own in capabilities for name in own})
    for name, own in zip(incident_names, requires, strict=True):
        if not own:
            raise InputError(f"{name!r} needs nothing. Give it a capability, or remove it.")
        for need in sorted(set(own) - set(offered)):
            hint = validation.suggestion(need, offered)
            raise InputError(f"No unit can serve {name!r}, which needs {need!r}. {hint}")

    def bits(lists: list[list[str]]) -> Array:
        return np.array([sum(1 << n for n, c in enumerate(needed) if c in own) for own in lists])

    return Instance(
        severity=_numbers(given, "severity", (incidents,)),
        needs=bits(requires),
        skills=bits(capabilities),
        processing=_numbers(given, "processing", (units, incidents)),
        travel=_numbers(given, "travel", (incidents, incidents)),
        start_travel=_numbers(given, "start_travel", (units, incidents)),
        deadline=_numbers(given, "deadline", (incidents,), math.inf),
        reported=_numbers(given, "reported", (incidents,), 0.0),
        earlier_end=np.zeros(incidents),
        late_factor=validation.number("late_factor", given.get("late_factor", LATE_FACTOR), 0, 1e6),
        unit_names=_names(given, "units", units),
        incident_names=incident_names,
    )


def _name_lists(given: Mapping[str, Any], key: str) -> list[list[str]]:
    lists = given[key]
    if isinstance(lists, list | tuple):
        lists = [[own] if isinstance(own, str) else own for own in lists]
        if all(isinstance(own, list | tuple) for own in lists):
            return [list(map(str, own)) for own in lists]
    raise InputError(f'{key} must be lists of names, such as [["fire"], ["fire", "medical"]].')


def _names(given: Mapping[str, Any], key: str, count: int) -> list[str]:
    names = given.get(key) or [f"{key[:-1]} {number}" for number in range(count)]
    if not isinstance(names, list | tuple) or len(names) != count:
        raise InputError(f"{key} must be a list of {count} names.")
    return list(map(str, names))


def _numbers(
    given: Mapping[str, Any], key: str, shape: tuple[int, ...], blank: float | None = None
) -> Array:
    """With `blank`, the key and each of its values are optional."""
    try:
        values = np.array(given.get(key, [None] * shape[0]), float)
    except (TypeError, ValueError, OverflowError):
        values = np.zeros(0)
    absent = np.isnan(values) & (blank is not None)
    if values.shape != shape or not (absent | (values >= 0) & (values <= MAX_NUMBER)).all():
        size = " rows of ".join(map(str, shape))
        raise InputError(f"{key} must be {size} numbers from 0 to {MAX_NUMBER:g}.")
    return np.where(absent, blank or 0.0, values)


def generate(
    units: int = 10, incidents: int = 20, collaboration: bool = False, seed: Any = 0
) -> dict[str, Any]:
    """An instance from the paper's Table 3. Its numbers are arrays.

    The paper does not say how many capabilities an incident needs in the collaboration model:
    here it is 1, 2 or 3, equally often.
    """
    units = validation.whole_number("units", units, 1, MAX_UNITS)
    incidents = validation.whole_number("incidents", incidents, 1, MAX_INCIDENTS)
    generator, kinds = np.random.default_rng(seed), len(CAPABILITIES)
    skills = generator.random((units, kinds)) < CAPABILITY_CHANCE
    for unit in np.flatnonzero(~skills.any(axis=1)):
        skills[unit, generator.integers(kinds)] = True
    for kind in np.flatnonzero(~skills.any(axis=0)):
        skills[generator.integers(units), kind] = True
    counts = generator.integers(1, (MOST_NEEDS if collaboration else 1) + 1, (incidents, 1))
    needs = generator.random((incidents, kinds)).argsort(axis=1) < counts

    def times(mean: float, spread: float, *shape: int) -> Array:
        drawn = np.zeros(shape)
        while (again := drawn <= 0).any():
            drawn[again] = generator.normal(mean, spread, again.sum())
        return drawn

    def names(rows: Array) -> list[list[str]]:
        return [
            [c for c, has in zip(CAPABILITIES, row, strict=True) if has] for row in rows.tolist()
        ]

    return {
        "severity": generator.integers(1, 6, incidents),
        "requires": names(needs),
        "capabilities": names(skills),
        "processing": times(20, 10, units, incidents),
        "travel": times(1, 0.3, incidents, incidents) * (1 - np.eye(incidents)),
        "start_travel": times(1, 0.3, units, incidents),
    }
