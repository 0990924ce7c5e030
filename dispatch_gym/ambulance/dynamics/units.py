"""What each unit is seen to be doing, and units entering and leaving service."""

import numpy as np

from dispatch_gym.ambulance.state import NO_PICK, World, is_idle
from dispatch_gym.core.types import Record
from dispatch_gym.jit.decorators import kernel

IDLE, RESPONDING, ON_SCENE, TRANSPORTING, OFF_DUTY, HANDING_OVER = range(6)

# `free_at` of a unit out of service: later than any event, but not idle.
NOT_IN_SERVICE = 1e300


@kernel
def is_busy(unit: Record) -> bool:
    return unit.free_at < NOT_IN_SERVICE


@kernel
def unit_as_seen(world: World, index: int) -> tuple[int, int, float]:
    """Its status, zone and minutes of driving left.

    Neither the end of a service nor a transport shows before it happens.
    """
    unit, now = world.units[index], world.status.now
    if not is_busy(unit):
        return (IDLE if is_idle(unit) else OFF_DUTY), unit.zone, 0.0
    if len(world.crews) > 0:
        return crew_as_seen(unit, world.crews[index], now)
    if now < unit.arrives_at:
        return RESPONDING, unit.scene, unit.arrives_at - now
    if now < unit.leaves_at or unit.zone == unit.scene:
        return ON_SCENE, unit.scene, 0.0
    return TRANSPORTING, unit.zone, unit.free_at - now


@kernel
def crew_as_seen(unit: Record, crew: Record, now: float) -> tuple[int, int, float]:
    """Nor does a drive's luck, or the length of a handover."""
    if now < unit.arrives_at:
        return RESPONDING, unit.scene, max(crew.due_at - now, 0.0)
    if now < unit.leaves_at or unit.free_at == unit.leaves_at:
        return ON_SCENE, unit.scene, 0.0
    if now < crew.hospital_at:
        return TRANSPORTING, unit.zone, crew.hospital_at - now
    return HANDING_OVER, unit.zone, 0.0


@kernel
def restore_crew(unit: Record, crew: Record, doing: int, drive: float) -> None:
    """After `restore_unit`."""
    crew.due_at = crew.hospital_at = drive
    unit.arrives_at = 1.0 * (doing == RESPONDING)
    unit.leaves_at = 1.0 if doing == ON_SCENE else -1.0


@kernel
def restore_unit(unit: Record, doing: int, zone: int, drive: float) -> None:
    """A unit that is seen so at minute 0, with nothing more to do than that."""
    unit.zone, unit.scene = zone, zone + (doing == TRANSPORTING)
    unit.arrives_at = drive if doing == RESPONDING else 0.0
    unit.leaves_at = 0.0 if doing == TRANSPORTING else drive
    unit.free_at = np.inf if doing == IDLE else NOT_IN_SERVICE if doing == OFF_DUTY else drive


@kernel
def set_in_service(world: World, count: int) -> None:
    """The first so many units. A busy one finishes its job; one that returns is freed now."""
    world.status.in_service = count
    for index in range(len(world.units)):
        unit = world.units[index]
        if index >= count and is_idle(unit):
            unit.free_at = NOT_IN_SERVICE
            world.status.idle -= 1
        elif index < count and unit.free_at == NOT_IN_SERVICE:
            unit.free_at = world.status.now
            if len(world.crews) > 0:  # a shift begins at the home station
                unit.zone = unit.scene = unit.start
                unit.leaves_at, world.crews[index].station = unit.free_at, NO_PICK
