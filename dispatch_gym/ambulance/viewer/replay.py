"""What the page's script needs to play ambulance episodes: a map, and each unit's legs."""

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from dispatch_gym.ambulance.engine.record import EpisodeRecord
from dispatch_gym.ambulance.scenario import Scenario
from dispatch_gym.ambulance.types import HANDING_OVER, IDLE, ON_SCENE, RESPONDING, TRANSPORTING
from dispatch_gym.core.types import Array

MOST_CALLS, SIDE = 3_000, 2_000  # of the map, in its own whole units
Journeys = set[tuple[int, int]]  # from zone, to zone
Leg = tuple[float, float, int, int, int]  # from minute, to minute, status, from zone, to zone


def replay_data(
    episodes: Mapping[str, EpisodeRecord], draw_map: Callable[[Journeys], dict[str, Any]]
) -> dict[str, Any]:
    """One side for each policy's episode. `draw_map` gives the zones, streets and routes."""
    first = next(iter(episodes.values()))
    scenario, received = first.scenario, first.timeline()["received"]
    end = received[MOST_CALLS] if len(received) > MOST_CALLS else math.inf
    sides, pairs = [], set[tuple[int, int]]()
    for label, episode in episodes.items():
        jobs = episode.timeline()
        jobs = jobs[jobs["received"] <= end]
        legs = [
            _legs(jobs[jobs["unit"] == n], zone, scenario) for n, zone in enumerate(episode.starts)
        ]
        pairs |= {leg[3:] for own in legs for leg in own if leg[3] != leg[4]}
        calls = jobs[["received", "on_scene", "zone", "late"]].tolist()
        sides.append(
            {
                "label": label,
                "legs": legs,
                "calls": [[round(a, 3), round(b, 3), z, int(late)] for a, b, z, late in calls],
            }
        )
    last = max((call[1] for side in sides for call in side["calls"]), default=1)
    return {
        **draw_map(pairs),
        "side": SIDE,
        "hospitals": scenario.hospitals.tolist(),
        "stations": scenario.operations.stations.tolist() if scenario.operations else [],
        "onDuty": scenario.operations.on_duty.tolist() if scenario.operations else [],
        "hasTargets": scenario.priorities is not None,
        "end": min(end, last),
        "sides": sides,
    }


def _legs(jobs: Array, zone: int, scenario: Scenario) -> list[Leg]:
    """Between jobs a unit is shown going to where its next one finds it."""
    pace = scenario.operations.return_factor if scenario.operations else 1
    hospitals, legs, free = scenario.nearest_hospital, [(0.0, 0.0, IDLE, zone, zone)], 0.0
    for job in np.sort(jobs, order=["dispatched", "available"]):
        origin, scene = int(job["origin"]), int(job["zone"])
        back = min(free + scenario.travel[zone, origin] * pace, job["dispatched"])
        legs += [
            (free, back, IDLE, zone, origin),
            (job["dispatched"], job["on_scene"], RESPONDING, origin, scene),
            (job["on_scene"], job["left_scene"], ON_SCENE, scene, scene),
        ]
        zone, free = int(hospitals[scene]) if job["transport"] else scene, job["available"]
        if job["transport"]:
            legs.append((job["left_scene"], job["at_hospital"], TRANSPORTING, scene, zone))
            legs.append((job["at_hospital"], free, HANDING_OVER, zone, zone))
    legs.append((free, free, IDLE, zone, zone))
    return [
        (round(float(start), 3), round(float(end), 3), status, a, b)
        for start, end, status, a, b in legs
    ]


def grid_map(scenario: Scenario, pairs: Journeys) -> dict[str, Any]:
    size = math.isqrt(scenario.zones)
    marks = [round(SIDE * (n + 0.5) / size) for n in range(size)]
    zones = [[x, y] for y in marks for x in marks]
    streets = [
        line
        for at in marks
        for line in ([at, marks[0], at, marks[-1]], [marks[0], at, marks[-1], at])
    ]
    routes = {
        f"{a}-{b}": [*zones[a], zones[b][0], zones[a][1], *zones[b]] for a, b in sorted(pairs)
    }
    return {"zones": zones, "streets": streets, "routes": routes}
