"""A search of a true service itself for its best homes, and ways to spoil them."""

import itertools
import random
from dataclasses import replace

from true_services.replays import Replays
from true_services.simulator import Service

FIRST_CALLS = 30_000  # on which every neighbour is played
LEAST_GAIN = 0.01  # points


def with_homes(service: Service, homes) -> Service:
    units = (replace(u, station=home) for u, home in zip(service.units, homes, strict=True))
    return replace(service, units=tuple(units))


def neighbours(service: Service) -> list[Service]:
    """Every move of one unit, and every exchange of two. Units with the same hours are alike."""
    homes, changed = [unit.station for unit in service.units], []
    for unit, station in itertools.product(range(len(homes)), service.station_points):
        changed.append({unit: station})
    for one, other in itertools.combinations(range(len(homes)), 2):
        changed.append({one: homes[other], other: homes[one]})
    found = {}
    for change in [{}, *changed]:
        moved = with_homes(service, [change.get(unit, home) for unit, home in enumerate(homes)])
        found.setdefault(
            str(sorted((u.station, u.start, u.end, u.days) for u in moved.units)), moved
        )
    return list(found.values())[1:]


def best_homes(service: Service, replays: Replays) -> Service:
    """Take the best neighbour until none is better on all the replays' calls.

    Each time, the worse two thirds drop out and the rest are played on three times the calls.
    """
    late = replays.late_percent(service)
    while True:
        left, calls = neighbours(service), FIRST_CALLS
        while calls < len(replays.calls):
            left.sort(key=lambda one, calls=calls: replays.late_percent(one, slice(calls)))
            left, calls = left[: max(len(left) // 3, 4)], 3 * calls
        least, index = min((replays.late_percent(one), n) for n, one in enumerate(left))
        if least > late - LEAST_GAIN:
            return service
        service, late = left[index], least


def spoiled(service: Service, seed: int) -> Service:
    """With a quarter of the units, and two at least, moved to other stations at random."""
    rng, homes = random.Random(seed), [unit.station for unit in service.units]
    for unit in rng.sample(range(len(homes)), max(len(homes) // 4, 2)):
        homes[unit] = rng.choice([name for name in service.station_points if name != homes[unit]])
    return with_homes(service, homes)
