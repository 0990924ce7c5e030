"""An instance of the rescue problem, from a JSON file, a dict or the paper's generator."""

import itertools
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
from dispatch_gym.io.files import PathLike
from dispatch_gym.io.saved import PLAN_FORMAT
from dispatch_gym.io.text import read_text

MAX_UNITS = 1_000
MAX_INCIDENTS = 5_000
MAX_CAPABILITIES = 62  # each is a bit of a 64-bit integer
MAX_BYTES = 300_000_000
MAX_NUMBER = 1e12
DEFAULT_LATE_FACTOR = 10.0
DEFAULT_SPEED = 30  # km/h along straight lines, where tables give places and no travel times

# The generator follows Table 3 of the paper. Times are (mean, standard deviation) in minutes.
CAPABILITIES = ("fire", "police", "medical", "military", "special")
CAPABILITY_CHANCE = 0.3  # that a unit has a given capability
MAX_GENERATED_NEEDS = 3  # of an incident, in the collaboration model
MAX_GENERATED_SEVERITY = 5
PROCESSING_MINUTES = (20, 10)
TRAVEL_MINUTES = (1, 0.3)

_REQUIRED = ("severity", "requires", "capabilities", "processing", "travel", "start_travel")
_OPTIONAL = ("deadline", "late_factor", "reported", "units", "incidents", "format")


@dataclass(frozen=True, eq=False)
class Instance:
    """Rescue units, and the incidents that they must serve. Times are minutes.

    A plan's harm is Σ severity × (end − reported + late_factor × lateness), over the incidents.
    A set of capabilities is an integer, with a bit for each.
    """

    severity: Array  # [incident]: harm for each minute until it ends
    needs: Array  # [incident]: the capabilities that it requires
    capabilities: Array  # [unit]
    processing: Array  # [unit, incident]
    travel: Array  # [from incident, to incident]
    start_travel: Array  # [unit, incident]
    deadline: Array  # [incident]: infinite where there is none
    reported: Array  # [incident]: when it becomes known
    earlier_end: Array  # [incident]: the end of work there that is already fixed
    late_factor: float
    unit_names: list[str]
    incident_names: list[str]

    @cached_property
    def able(self) -> Array:
        """[unit, incident]: whether the unit has a capability that the incident needs."""
        return (self.capabilities[:, None] & self.needs) > 0

    @property
    def capability_count(self) -> int:
        """How many bits it takes to write any incident's needs."""
        return int(self.needs.max()).bit_length()

    @property
    def needs_collaboration(self) -> bool:
        """Whether some incident needs more than one capability."""
        return bool((self.needs & (self.needs - 1)).any())

    @cached_property
    def is_assignment_model(self) -> bool:
        """Whether this is the paper's assignment model: one need each, and no deadlines.

        The harm is then a weighted sum of the visits' ends, so each route can be priced alone.
        """
        has_deadlines = np.isfinite(self.deadline).any()
        return not (self.needs_collaboration or has_deadlines or self.earlier_end.any())


InstanceLike = Instance | Mapping[str, Any] | PathLike


def capability_flags(sets: Array, count: int) -> Array:
    """Unpack sets of capabilities into [set, capability], which is 1 where the set has it."""
    return sets[:, None] >> np.arange(count) & 1


def capability_sets(flags: Array) -> Array:
    """Pack [set, capability] flags into one integer for each set."""
    return (flags > 0) @ (1 << np.arange(flags.shape[1]))


def read_instance(given: InstanceLike) -> Instance:
    """Check a dict, or the JSON file at a path, and return it as an `Instance`."""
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
    if given.get("format", PLAN_FORMAT) != PLAN_FORMAT:
        raise InputError(f"This version reads format {PLAN_FORMAT}. Upgrade dispatch-gym.")
    requires, capabilities = (_name_lists(given, key) for key in ("requires", "capabilities"))
    incidents = validation.whole_number("The number of incidents", len(requires), 1, MAX_INCIDENTS)
    units = validation.whole_number("The number of units", len(capabilities), 1, MAX_UNITS)
    incident_names = _names(given, "incidents", incidents)
    needed = list(dict.fromkeys(name for needs in requires for name in needs))
    if len(needed) > MAX_CAPABILITIES:
        raise InputError(f"Incidents may need {MAX_CAPABILITIES} different capabilities at most.")
    offered = sorted({name for names in capabilities for name in names})
    for name, needs in zip(incident_names, requires, strict=True):
        if not needs:
            raise InputError(f"{name!r} needs nothing. Give it a capability, or remove it.")
        for need in sorted(set(needs) - set(offered)):
            hint = validation.suggestion(need, offered)
            raise InputError(f"No unit can serve {name!r}, which needs {need!r}. {hint}")

    def as_sets(lists: list[list[str]]) -> Array:
        return capability_sets(np.array([[need in names for need in needed] for names in lists]))

    return Instance(
        severity=_numbers(given, "severity", (incidents,)),
        needs=as_sets(requires),
        capabilities=as_sets(capabilities),
        processing=_numbers(given, "processing", (units, incidents)),
        travel=_numbers(given, "travel", (incidents, incidents)),
        start_travel=_numbers(given, "start_travel", (units, incidents)),
        deadline=_numbers(given, "deadline", (incidents,), math.inf),
        reported=_numbers(given, "reported", (incidents,), 0.0),
        earlier_end=np.zeros(incidents),
        late_factor=validation.number(
            "late_factor", given.get("late_factor", DEFAULT_LATE_FACTOR), 0, 1e6
        ),
        unit_names=_names(given, "units", units),
        incident_names=incident_names,
    )


def _name_lists(given: Mapping[str, Any], key: str) -> list[list[str]]:
    """Read a list of lists of names, in which a single name counts as a list of one."""
    lists = given[key]
    if isinstance(lists, list | tuple):
        lists = [[names] if isinstance(names, str) else names for names in lists]
        if all(isinstance(names, list | tuple) for names in lists):
            return [list(map(str, names)) for names in lists]
    raise InputError(f'{key} must be lists of names, such as [["fire"], ["fire", "medical"]].')


def _names(given: Mapping[str, Any], key: str, count: int) -> list[str]:
    """Read the names of the units or incidents, or else number them."""
    names = given.get(key) or [f"{key[:-1]} {number}" for number in range(count)]
    if not isinstance(names, list | tuple) or len(names) != count:
        raise InputError(f"{key} must be a list of {count} names.")
    return list(map(str, names))


def _numbers(
    given: Mapping[str, Any], key: str, shape: tuple[int, ...], blank: float | None = None
) -> Array:
    """Read an array of this shape. If `blank` is given, it stands in for any missing value."""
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
    units: int = 10,
    incidents: int = 20,
    collaboration: bool = False,
    seed: int | np.random.Generator | None = 0,
) -> dict[str, Any]:
    """Draw a random instance as in Table 3 of Wex, Schryen and Neumann (2011).

    Args:
        units: How many rescue units there are.
        incidents: How many incidents there are.
        collaboration: Whether an incident may need several capabilities. The paper does not say
            how many: here it is 1, 2 or 3, equally often.
        seed: The seed, or a NumPy generator to draw from.

    Returns:
        A dict that `solve` and `check` take. Its numbers are arrays, and its times are minutes.

    Example:
        >>> generate(units=3, incidents=5)["processing"].shape
        (3, 5)
    """
    units = validation.whole_number("units", units, 1, MAX_UNITS)
    incidents = validation.whole_number("incidents", incidents, 1, MAX_INCIDENTS)
    generator = np.random.default_rng(seed)
    capabilities = _draw_capabilities(generator, units)
    most_needs = MAX_GENERATED_NEEDS if collaboration else 1
    need_counts = generator.integers(1, most_needs + 1, (incidents, 1))
    needs = generator.random((incidents, len(CAPABILITIES))).argsort(axis=1) < need_counts
    severity = generator.integers(1, MAX_GENERATED_SEVERITY + 1, incidents)
    processing = _positive_normal(generator, *PROCESSING_MINUTES, (units, incidents))
    travel = _positive_normal(generator, *TRAVEL_MINUTES, (incidents, incidents))
    np.fill_diagonal(travel, 0)
    return {
        "severity": severity,
        "requires": _capability_names(needs),
        "capabilities": _capability_names(capabilities),
        "processing": processing,
        "travel": travel,
        "start_travel": _positive_normal(generator, *TRAVEL_MINUTES, (units, incidents)),
    }


def _draw_capabilities(generator: np.random.Generator, units: int) -> Array:
    """Draw [unit, capability] flags. Every unit has a capability, and every capability a unit."""
    flags = generator.random((units, len(CAPABILITIES))) < CAPABILITY_CHANCE
    for unit in np.flatnonzero(~flags.any(axis=1)):
        flags[unit, generator.integers(len(CAPABILITIES))] = True
    for capability in np.flatnonzero(~flags.any(axis=0)):
        flags[generator.integers(units), capability] = True
    return flags


def _positive_normal(
    generator: np.random.Generator, mean: float, deviation: float, shape: tuple[int, int]
) -> Array:
    """Draw normal numbers, and draw again any that is not positive."""
    drawn = np.zeros(shape)
    while (to_draw := drawn <= 0).any():
        drawn[to_draw] = generator.normal(mean, deviation, to_draw.sum())
    return drawn


def _capability_names(flags: Array) -> list[list[str]]:
    return [list(itertools.compress(CAPABILITIES, row)) for row in flags.tolist()]
