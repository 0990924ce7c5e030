"""An observation, read into the terms in which a learned agent weighs a dispatch."""

from typing import NamedTuple

import numpy as np

from dispatch_gym.ambulance.dynamics.units import (
    HANDING_OVER,
    IDLE,
    OFF_DUTY,
    RESPONDING,
    TRANSPORTING,
)
from dispatch_gym.ambulance.engine.observation import zone_of_unit
from dispatch_gym.ambulance.scenario import Scenario
from dispatch_gym.ambulance.state import UNIT
from dispatch_gym.core.types import Array, Record
from dispatch_gym.jit.decorators import kernel
from dispatch_gym.jit.simd import padded

FACTS = np.dtype(
    [(name, "i8") for name in ("chooses", "rules", "zones", "occupied")]
    + [(name, "f8") for name in ("far", "call_gap", "handover")]
)
SITE = np.dtype(
    [(name, "f4") for name in ("job_minutes", "remoteness", "nearby_demand")] + [("hospital", "i4")]
)
# `place` is a row of Situation.travel.
PROSPECT = np.dtype([("free_in", "f4"), ("place", "i4"), ("idle", "i2"), ("in_service", "i2")])


class Situation(NamedTuple):
    facts: Array
    sites: Array
    demand: Array
    travel: Array  # a row from each zone, then one from the expected end of a job in each zone
    closeness: Array  # 1 / (1 + travel), between zones
    units: Array
    waiting: Array  # by zone
    occupied: Array  # the zones with a waiting call, `facts.occupied` of them


def allocate(scenario: Scenario, chooses: int, rules: int) -> Situation:
    hospital, chance = scenario.nearest_hospital, scenario.hospital_prob
    job_minutes, operations = scenario.job_minutes, scenario.operations
    handover = operations.handover_mean if operations else 0.0
    onward = (1 - chance) * scenario.travel + chance * scenario.travel[hospital]
    closeness = 1 / (1 + scenario.travel)
    sites = np.zeros(scenario.zones, SITE)
    sites["job_minutes"] = job_minutes
    sites["remoteness"] = scenario.travel @ scenario.demand
    sites["nearby_demand"] = closeness @ scenario.demand
    sites["hospital"] = hospital
    far = scenario.travel.max() + job_minutes.max()
    return Situation(
        facts=np.array(
            [(chooses, rules, scenario.zones, 0, far, 1 / scenario.call_rate, handover)], FACTS
        ),
        sites=sites,
        demand=padded(scenario.demand, np.float32),
        travel=padded(np.vstack([scenario.travel, onward]), np.float32),
        closeness=padded(closeness, np.float32),
        units=np.zeros(scenario.units, PROSPECT),
        waiting=padded(np.zeros(scenario.zones), np.float32),
        occupied=np.zeros(scenario.zones, np.uint16),
    )


@kernel
def read(situation: Situation, at: Record, row: Array) -> None:
    facts = situation.facts[0]
    for index in range(len(situation.units)):
        unit, status = situation.units[index], row[at.unit_status + index]
        zone, drive = zone_of_unit(at, row, index, facts.zones), row[at.unit_drive + index]
        unit.in_service = status != OFF_DUTY
        if status == IDLE or status == TRANSPORTING or status == HANDING_OVER:
            unit.free_in = drive + facts.handover * (status != IDLE)
            unit.place, unit.idle = zone, status == IDLE
        elif status == OFF_DUTY:
            unit.free_in, unit.place, unit.idle = facts.far, zone, False
        else:
            start_job(situation, unit, zone, drive if status == RESPONDING else 0.0)
    calls = row[at.call_zone if facts.chooses == UNIT else at.waiting :]
    facts.occupied = 0
    for zone in range(facts.zones):
        situation.waiting[zone] = calls[zone]
        situation.occupied[facts.occupied] = zone
        facts.occupied += calls[zone] > 0


@kernel
def start_job(situation: Situation, unit: Record, zone: int, drive: float) -> None:
    unit.free_in = drive + situation.sites[zone].job_minutes
    unit.place, unit.idle = situation.facts[0].zones + zone, False
