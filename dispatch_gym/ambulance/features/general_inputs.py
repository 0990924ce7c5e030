"""Which measures a generalist sees, and how each is scaled to mean the same in every scenario.

Saved generalists depend on these lists and on each scale, so change none.
"""

import math

import numpy as np

from dispatch_gym.ambulance.features.surroundings import PAPERS_DISTANCE, typical_distance
from dispatch_gym.ambulance.scenario import Scenario
from dispatch_gym.ambulance.state import record
from dispatch_gym.ambulance.types import PAIR, UNIT, ZONE
from dispatch_gym.core.types import Array

# feature = (measure - is_extra × the first candidate's) × factor + constant
INPUT = record(measure="i8", is_extra="f4", factor="f4", constant="f4")
# Candidates differ by far less than scenarios do, so some measures are also given as differences.
EXTRA = "extra_"
MAX_LOAD = 1.5  # a fleet that is further behind does best to act no differently
# Differences that sum over the whole fleet grow with it. Past this size they are scaled back to it.
MAX_SUMMED_UNITS = 12

_COVER = (
    *(f"extra_cover_{when}_{rank}" for when in ("now", "soon", "later") for rank in (1, 2)),
    "extra_cover_later_3",
    "extra_even_cover",
    "cover_later_1",
    "busy_minutes",
    "scene_units_near",
    "scene_even_near",
)
_WHICH_UNIT = (
    "idle_units",
    "cover_now_1",
    "cover_now_2",
    "cover_later_2",
    "extra_idle_cover_1",
    "extra_idle_cover_2",
    "extra_remoteness",
    "origin_units_near",
    "origin_units_far",
    "origin_log_demand",
    "origin_demand_near",
    "origin_demand_far",
    "origin_even_near",
    "origin_to_hospital",
    "extra_origin_units_far",
    "extra_origin_demand_far",
)
_WHICH_CALL = (
    "log_waiting",
    "log_occupied",
    "log_cohesion",
    "waiting_job_minutes",
    "queue_reach",
    "next_drives",
    "hospital_gap",
    "job_minutes",
    "nearby_demand",
    "log_left_behind",
    "log_degree",
    "gap",
    "rival_arrival",
    "rival_drive",
    "log_neighbours",
    "log_own_neighbours",
    "log_own_degree",
    "scene_units_far",
    "scene_log_demand",
    "extra_drive",
    "extra_waiting_job_minutes",
    "extra_log_cohesion",
    "extra_queue_cover",
    "extra_queue_reach",
    "extra_next_drives",
    "extra_hospital_gap",
    "extra_log_hospital_degree",
    "extra_log_degree",
)
_OF_SCENARIO = (
    "unit_spacing",
    "zone_width",
    "hospital_prob",
    "log_service",
    "load",
    "log_concentration",
    "hospital_distance",
)
NAMES = {
    UNIT: ("drive", *_COVER, *_WHICH_UNIT, *_OF_SCENARIO),
    ZONE: ("drive", *_COVER, *_WHICH_CALL, *_OF_SCENARIO),
    PAIR: ("drive", *_COVER, *_WHICH_UNIT, *_WHICH_CALL, "holds", "matched", *_OF_SCENARIO),
}


def input_table(scenario: Scenario, names: tuple[str, ...], measures: tuple[str, ...]) -> Array:
    """An INPUT record for each feature. `measures` are the names of a row of them."""
    constants, table = _describe_scenario(scenario), np.zeros(len(names), INPUT)
    for index, name in enumerate(names):
        if name in constants:
            table["constant"][index] = constants[name]
        else:
            measure = name.removeprefix(EXTRA)
            table[index] = measures.index(measure), measure != name, _factor(name, scenario), 0
    return table


def _describe_scenario(scenario: Scenario) -> dict[str, float]:
    """Each of these levels off as the fleet or the map grows, so no size is far from the known."""
    distance, demand = typical_distance(scenario), scenario.demand
    values = (
        1 / math.sqrt(scenario.units),
        1 / distance,
        scenario.hospital_prob,
        math.log(min(scenario.service_mean / distance, 10) + 0.03),
        min(scenario.call_rate * scenario.minutes_a_call / scenario.units, MAX_LOAD),
        min(math.log(scenario.zones * demand @ demand), 3),
        min(scenario.to_hospital @ demand / distance, 3),
    )
    return dict(zip(_OF_SCENARIO, values, strict=True))


def _factor(name: str, scenario: Scenario) -> float:
    units, distance = scenario.units, typical_distance(scenario)
    per_minute, summed_units = PAPERS_DISTANCE / distance, min(units, MAX_SUMMED_UNITS)
    if name == "busy_minutes":
        return 1 / (units * (scenario.job_minutes @ scenario.demand + distance / 2))
    if name == "idle_units" or name.endswith("_far"):
        return (summed_units if name.startswith(EXTRA) else 1) / units
    if "log_" in name or name.endswith(("_near", "_demand", "holds", "matched")):
        return 1.0
    if name == "extra_next_drives":
        return per_minute * summed_units
    # One unit's move changes a mean over the fleet less in a larger fleet, but for longer.
    if name.startswith(("extra_cover", "extra_even_cover")):
        return per_minute * units
    if name.startswith(("cover", "extra_idle_cover")):
        return per_minute * math.sqrt(units)
    return per_minute
