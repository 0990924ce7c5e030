"""An observation, read into the terms in which a learned agent weighs a dispatch."""

from typing import NamedTuple

import numpy as np

from dispatch_gym.ambulance.engine.observation import zone_of_unit
from dispatch_gym.ambulance.scenario import Scenario
from dispatch_gym.ambulance.state import record
from dispatch_gym.ambulance.types import HANDING_OVER, IDLE, OFF_DUTY, RESPONDING, TRANSPORTING
from dispatch_gym.core.types import Array, Record
from dispatch_gym.jit.decorators import kernel
from dispatch_gym.jit.simd import padded

SUMMARY = record(
    zones="i8",
    occupied="i8",  # zones with a waiting call
    far="f8",  # more minutes than any drive and job take
    call_gap="f8",  # mean minutes between calls
    handover="f8",
)
ZONE_FACTS = record(job_minutes="f4", nearby_demand="f4", hospital="i4")
# When and where a unit is expected to be free. `place` is a row of `Snapshot.travel`.
PROSPECT = record(free_in="f4", place="i4", idle="i2", in_service="i2")


class Snapshot(NamedTuple):
    summary: Array  # one record
    sites: Array  # by zone
    demand: Array
    travel: Array  # a row from each zone, then one from the expected end of a job in each zone
    closeness: Array  # 1 / (1 + travel), between zones
    units: Array
    waiting: Array  # by zone
    occupied: Array  # the zones with a waiting call

    @classmethod
    def allocate(cls, scenario: Scenario) -> "Snapshot":
        hospital, chance = scenario.nearest_hospital, scenario.hospital_prob
        handover = scenario.operations.handover_mean if scenario.operations else 0.0
        onward = (1 - chance) * scenario.travel + chance * scenario.travel[hospital]
        closeness = 1 / (1 + scenario.travel)
        sites = np.zeros(scenario.zones, ZONE_FACTS)
        sites["job_minutes"], sites["hospital"] = scenario.job_minutes, hospital
        sites["nearby_demand"] = closeness @ scenario.demand
        far = scenario.travel.max() + scenario.job_minutes.max()
        return cls(
            summary=np.array([(scenario.zones, 0, far, 1 / scenario.call_rate, handover)], SUMMARY),
            sites=sites,
            demand=padded(scenario.demand, np.float32),
            travel=padded(np.vstack([scenario.travel, onward]), np.float32),
            closeness=padded(closeness, np.float32),
            units=np.zeros(scenario.units, PROSPECT),
            waiting=padded(np.zeros(scenario.zones), np.float32),
            occupied=np.zeros(scenario.zones, np.uint16),
        )


@kernel
def read_snapshot(snapshot: Snapshot, at: Record, row: Array, calls_at: int) -> None:
    """`calls_at` is the offset of the field that counts the calls to weigh, by zone."""
    summary = snapshot.summary[0]
    for index in range(len(snapshot.units)):
        unit, status = snapshot.units[index], row[at.unit_status + index]
        zone, drive = zone_of_unit(at, row, index, summary.zones), row[at.unit_drive + index]
        unit.in_service = status != OFF_DUTY
        if status == IDLE or status == TRANSPORTING or status == HANDING_OVER:
            unit.free_in = drive + summary.handover * (status != IDLE)
            unit.place, unit.idle = zone, status == IDLE
        elif status == OFF_DUTY:
            unit.free_in, unit.place, unit.idle = summary.far, zone, False
        else:
            start_job(snapshot, unit, zone, drive if status == RESPONDING else 0.0)
    calls = row[calls_at:]
    summary.occupied = 0
    for zone in range(summary.zones):
        snapshot.waiting[zone] = calls[zone]
        snapshot.occupied[summary.occupied] = zone
        summary.occupied += calls[zone] > 0


@kernel
def start_job(snapshot: Snapshot, unit: Record, zone: int, drive: float) -> None:
    """As if the unit had so many minutes to drive to a call in the zone."""
    unit.free_in = drive + snapshot.sites[zone].job_minutes
    unit.place, unit.idle = snapshot.summary[0].zones + zone, False
