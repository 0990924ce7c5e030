"""The `changes` argument: how a scenario changes during an episode."""

from collections.abc import Mapping
from typing import Any

from dispatch_gym.ambulance.generator import patterns
from dispatch_gym.ambulance.scenario import MAX_CALLS, Changes, Phase
from dispatch_gym.core import validation
from dispatch_gym.core.validation import InputError

MAX_PHASES = 255
SETTINGS = ("pattern", "call_rate", "units")
_FORMS = (
    'a schedule such as [{"after": 500, "pattern": "centered"}], or for random changes '
    '{"every": 500, "among": [{"units": 2}]}'
)


def read_changes(given: Any, first: Phase, size: int) -> Changes:
    """Check the argument. What a phase does not set returns to its value in the first phase."""
    at_random = isinstance(given, Mapping)
    if at_random:
        validation.only_known("key of changes", given, ("every", "among"))
    listed = given.get("among") if at_random else given
    is_list = isinstance(listed, list | tuple) and all(isinstance(one, Mapping) for one in listed)
    if not is_list or not 1 <= len(listed) <= MAX_PHASES:
        raise InputError(f"changes must be {_FORMS}, with 1 to {MAX_PHASES} phases.")
    for settings in listed:
        validation.only_known("key of a change", settings, SETTINGS + ("after",) * (not at_random))
    phases = (first, *(_phase(settings, first, size) for settings in listed))
    if at_random:
        return Changes(phases, every=validation.number("every, in changes,", given.get("every"), 1))
    starts = [0]
    for settings in listed:
        after = settings.get("after")
        starts.append(
            validation.whole_number("after, in changes,", after, starts[-1] + 1, MAX_CALLS)
        )
    return Changes(phases, starts=tuple(starts))


def _phase(settings: Mapping[str, Any], first: Phase, size: int) -> Phase:
    demand = first.demand
    if "pattern" in settings:
        demand = patterns.demand_grid(settings["pattern"], size).ravel()
    rate, units = settings.get("call_rate", first.call_rate), settings.get("units", first.units)
    return Phase(
        demand,
        validation.number("call_rate, in changes,", rate, 0.001, 1_000_000),
        validation.whole_number("units, in changes,", units, 1, first.units),
    )
