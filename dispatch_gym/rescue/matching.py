"""Telling which rows of today's tables are which units and incidents of an earlier plan."""

import dataclasses
from collections import Counter
from collections.abc import Mapping

from dispatch_gym.core.types import Array
from dispatch_gym.io import export
from dispatch_gym.rescue.instance import Instance
from dispatch_gym.rescue.log import Log, LoggedRow
from dispatch_gym.rescue.notes import listed, note


def with_earlier_names(instance: Instance, log: Log) -> Instance:
    """The instance, with the names that the earlier plan made up put on the same rows as then.

    Such a name depends on the order of the rows, so their places decide.
    """
    if not instance.places or log.in_degrees != instance.places.in_degrees:
        return instance
    places = instance.places
    units = _matched(instance.unit_names, places.written_units, places.units, log.units, True)
    incidents = _matched(
        instance.incident_names, places.written_incidents, places.incidents, log.incidents, False
    )
    return dataclasses.replace(instance, unit_names=units, incident_names=incidents)


def _matched(
    names: list[str],
    written: list[str],
    places: Array,
    earlier: Mapping[str, LoggedRow],
    may_move: bool,
) -> list[str]:
    """A row at a new place takes its namesakes' first spare name if it `may_move`, or is new."""
    namesakes: dict[str, list[str]] = {}
    for name, row in earlier.items():
        namesakes.setdefault(name if row.written is None else row.written, []).append(name)
    counts = Counter(written)
    unclear = [
        number
        for number, name in enumerate(written)
        if not name or counts[name] > 1 or namesakes.get(name, [name]) != [name]
    ]
    found = {number: names[number] for number in set(range(len(names))).difference(unclear)}
    taken = set(found.values())
    for by_place in (True, False) if may_move else (True,):
        for number in (number for number in unclear if number not in found):
            place = tuple(places[number].tolist())
            for name in namesakes.get(written[number], ()):
                if name not in taken and (earlier[name].place == place or not by_place):
                    found[number] = name
                    taken.add(name)
                    break
    new = [number for number in unclear if number not in found]
    used = list({*earlier, *taken})
    fresh = export.distinct([*used, *(names[number] for number in new)])[len(used) :]
    found.update(zip(new, fresh, strict=True))
    if unclear:
        note(
            "Rows with no name of their own are matched to the earlier plan by their places: "
            f"{listed(found[number] for number in unclear)}. To be sure, name each one."
        )
    return [found[number] for number in range(len(names))]
