"""An instance of the rescue problem, from a JSON file or a dict."""

import dataclasses
import itertools
import json
import math
import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from dispatch_gym.core import validation
from dispatch_gym.core.types import Array
from dispatch_gym.core.validation import InputError
from dispatch_gym.io import export, text
from dispatch_gym.io.files import PathLike
from dispatch_gym.io.saved import PLAN_FORMAT
from dispatch_gym.rescue import needs as need_bits
from dispatch_gym.rescue.notes import distinct_names, listed, note
from dispatch_gym.rescue.places import Places

MAX_UNITS = 1_000
MAX_INCIDENTS = 5_000
MAX_BYTES = 300_000_000
MAX_NUMBER = 1e12
MIN_TRAVEL_FACTOR = 1e-6
DEFAULT_LATE_FACTOR = 10.0
DEFAULT_SPEED = 30  # km/h along straight lines, where tables give places and no travel times

_REQUIRED = ("severity", "requires", "capabilities", "processing", "travel", "start_travel")
_OPTIONAL = (
    *("deadline", "late_factor", "reported", "available", "travel_factor"),
    *("units", "incidents", "format"),
)


@dataclass(frozen=True, eq=False)
class Instance:
    """Rescue units, and the incidents that they must serve. Times are minutes.

    A plan's harm is Σ severity × (end − reported + late_factor × lateness), over the incidents.
    A set of capabilities is an integer, whose bits `rescue.needs` explains.
    """

    severity: Array  # [incident]: harm for each minute until it ends
    needs: Array  # [incident]: the capabilities that it requires
    capabilities: Array  # [unit]
    processing: Array  # [unit, incident]
    travel: Array  # [from incident, to incident]
    start_travel: Array  # [unit, incident]
    travel_factor: Array  # [unit]: its drives between incidents take this many times `travel`
    available: Array  # [unit]: when it can first set off
    deadline: Array  # [incident]: infinite where there is none
    reported: Array  # [incident]: when it becomes known
    earlier_end: Array  # [incident]: the end of work there that is already fixed
    late_factor: float
    unit_names: list[str]
    incident_names: list[str]
    need_names: list[str] = field(default_factory=list)  # [bit]
    offered_names: list[str] = field(default_factory=list)  # of all the units' capabilities
    spent: Array | None = None  # [unit, incident]: capabilities that it has already used there
    places: Places | None = None
    start: str | None = None  # the clock time of minute 0

    @cached_property
    def offers(self) -> Array:
        """[unit, incident]: the incident's needs that the unit can help to meet."""
        offers = self.capabilities[:, None] & self.needs
        return offers if self.spent is None else offers & ~self.spent

    @cached_property
    def able(self) -> Array:
        """[unit, incident]: whether the unit has a capability that the incident needs."""
        return self.offers > 0

    @cached_property
    def ranks(self) -> list[int]:
        """[bit]: how many units with its capability it takes to meet that need."""
        ranks = [1] * need_bits.MAX_CAPABILITIES
        for bit, name in enumerate(self.need_names):
            ranks[bit] += bit - self.need_names.index(name)
        return ranks

    @cached_property
    def repeats(self) -> int:
        """The bits that stand for a second or further unit with one capability."""
        return sum(1 << bit for bit, rank in enumerate(self.ranks) if rank > 1)

    @property
    def capability_count(self) -> int:
        """How many bits it takes to write any incident's needs."""
        return int(self.needs.max()).bit_length()

    @property
    def needs_collaboration(self) -> bool:
        """Whether some incident has more than one need."""
        return bool((self.needs & (self.needs - 1)).any())

    @cached_property
    def is_assignment_model(self) -> bool:
        """Whether this is the paper's assignment model: one need each, and no deadlines.

        The harm is then a weighted sum of the visits' ends, so each route can be priced alone.
        """
        has_deadlines = np.isfinite(self.deadline).any()
        return not (self.needs_collaboration or has_deadlines or self.earlier_end.any())

    def only(self, incidents: Array) -> "Instance":
        """The instance with just these incidents, which it numbers from 0."""
        return dataclasses.replace(
            self,
            severity=self.severity[incidents],
            needs=self.needs[incidents],
            processing=np.ascontiguousarray(self.processing[:, incidents]),
            travel=self.travel[np.ix_(incidents, incidents)],
            start_travel=np.ascontiguousarray(self.start_travel[:, incidents]),
            deadline=self.deadline[incidents],
            reported=self.reported[incidents],
            earlier_end=self.earlier_end[incidents],
            incident_names=[self.incident_names[incident] for incident in incidents],
            spent=None if self.spent is None else self.spent[:, incidents],
            places=None,
        )


class TableContent(dict[str, Any]):
    """An instance's keys as read from tables, with what only tables can tell."""

    places: Places
    start: str | None


InstanceLike = Instance | Mapping[str, Any] | PathLike


def read_instance(
    given: InstanceLike, *, encoding: str | None = None, is_under_way: bool = False
) -> Instance:
    """Check a dict, or the JSON file at a path, and return it as an `Instance`.

    If work `is_under_way`, a need that no unit can meet passes, since it may be met already.
    """
    if isinstance(given, Instance):
        return given
    if isinstance(given, Mapping):
        instance = _from_mapping(given)
        if not is_under_way:
            refuse_unmeetable_needs(instance)
        return instance
    if not isinstance(given, str | os.PathLike):
        raise InputError(f"An instance is a JSON file or a dict, not {given!r}.")
    name = f"instance file {os.fspath(given)}"
    written = text.read_text(given, name, MAX_BYTES, encoding)
    try:
        content = json.loads(written)
        if not isinstance(content, dict):
            raise InputError(f"It must be an object with {', '.join(_REQUIRED)}.")
        return read_instance(content, is_under_way=is_under_way)
    except InputError as error:
        raise InputError(f"In the {name}: {error}") from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"The {name} is not valid JSON: {error}.") from None


def refuse_unmeetable_needs(instance: Instance) -> None:
    """Name the first incident that needs more units with some capability than there are."""
    for bit, need in enumerate(instance.need_names):
        supply = (instance.offers >> bit & 1).sum(axis=0)
        is_short = (instance.needs >> bit & 1 > 0) & (supply < instance.ranks[bit])
        for incident in np.flatnonzero(is_short):
            name = instance.incident_names[incident]
            if not (instance.capabilities >> bit & 1).any():
                hint = validation.suggestion(need, instance.offered_names)
                raise InputError(f"No unit can serve {name!r}, which needs {need!r}. {hint}")
            count = need_bits.names_in(instance.needs[incident], instance.need_names).count(need)
            raise InputError(
                f"{name!r} still needs {export.counted(count, 'different unit')} with {need!r}, "
                f"and {supply[incident]} can go. Add a unit, or lower the need."
            )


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
    for name, needs in zip(incident_names, requires, strict=True):
        if not needs:
            raise InputError(f"{name!r} needs nothing. Give it a capability, or remove it.")
    names = need_bits.bit_names(requires)
    tables = given if isinstance(given, TableContent) else None
    earliest = -MAX_NUMBER if tables else 0  # a clock time may lie before the start
    instance = Instance(
        severity=_numbers(given, "severity", (incidents,)),
        needs=np.array([need_bits.needed_set(needs, names) for needs in requires]),
        capabilities=np.array([need_bits.offered_set(own, names) for own in capabilities]),
        processing=_numbers(given, "processing", (units, incidents)),
        travel=_numbers(given, "travel", (incidents, incidents)),
        start_travel=_numbers(given, "start_travel", (units, incidents)),
        travel_factor=_numbers(given, "travel_factor", (units,), 1.0, MIN_TRAVEL_FACTOR),
        available=_numbers(given, "available", (units,), 0.0),
        deadline=_numbers(given, "deadline", (incidents,), math.inf, earliest),
        reported=_numbers(given, "reported", (incidents,), 0.0, earliest),
        earlier_end=np.zeros(incidents),
        late_factor=validation.number(
            "late_factor", given.get("late_factor", DEFAULT_LATE_FACTOR), 0, 1e6
        ),
        unit_names=_names(given, "units", units),
        incident_names=incident_names,
        need_names=names,
        offered_names=sorted(set[str]().union(*capabilities)),
        places=tables.places if tables else None,
        start=tables.start if tables else None,
    )
    if overdue := listed(itertools.compress(incident_names, instance.deadline < instance.reported)):
        note(
            f"The deadline of {overdue} comes before the report or the start, so it cannot be "
            "met. A deadline counts from the plan's start, and one on a later day needs its date."
        )
    return instance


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
    return distinct_names(list(map(str, names)), key)


def _numbers(
    given: Mapping[str, Any],
    key: str,
    shape: tuple[int, ...],
    blank: float | None = None,
    low: float = 0,
) -> Array:
    """Read an array of this shape. If `blank` is given, it stands in for any missing value."""
    try:
        values = np.array(given.get(key, [None] * shape[0]), float)
    except (TypeError, ValueError, OverflowError):
        values = np.zeros(0)
    absent = np.isnan(values) & (blank is not None)
    if values.shape != shape or not (absent | (values >= low) & (values <= MAX_NUMBER)).all():
        size = " rows of ".join(map(str, shape))
        raise InputError(f"{key} must be {size} numbers from {low:g} to {MAX_NUMBER:g}.")
    return np.where(absent, blank or 0.0, values)
