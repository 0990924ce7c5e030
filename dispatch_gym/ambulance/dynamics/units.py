"""What each unit is seen to be doing, and units entering and leaving service."""

import numpy as np

from dispatch_gym.ambulance.state import NOT_IN_SERVICE
from dispatch_gym.ambulance.types import IDLE, NO_PICK, OFF_DUTY, ON_SCENE, RESPONDING, TRANSPORTING
from dispatch_gym.core.types import Array, Record
from dispatch_gym.jit.decorators import kernel
from dispatch_gym.jit.hints import select, signed


@kernel
def is_idle(unit: Record) -> bool:
    return unit.free_at == np.inf


@kernel
def is_busy(unit: Record) -> bool:
    return unit.free_at < NOT_IN_SERVICE


@kernel
def idle_unit(units: Array, skip: int) -> int:
    """The first idle unit after skipping so many of them, or NO_PICK."""
    for unit in range(len(units)):
        skip -= is_idle(units[unit])
        if skip < 0:
            return unit
    return NO_PICK


@kernel
def unit_as_seen(unit: Record, now: float) -> tuple[int, int, float]:
    """A unit's status, its zone and its minutes of driving left, as a dispatcher knows them.

    Neither the end of a service nor a transport shows before it happens.
    """
    busy = is_busy(unit)  # arithmetic on flags is quicker here than branches, which mispredict
    responding = busy & (now < unit.arrives_at)
    transporting = busy & ~responding & (now >= unit.leaves_at) & (unit.zone != unit.scene)
    on_scene = busy & ~responding & ~transporting
    status = RESPONDING * responding + ON_SCENE * on_scene + TRANSPORTING * transporting
    status += OFF_DUTY * (unit.free_at == NOT_IN_SERVICE)
    zone = unit.zone + (responding | on_scene) * (signed(unit.scene) - signed(unit.zone))
    ends_at = select(transporting, unit.free_at, unit.arrives_at)
    return status, zone, select(responding | transporting, ends_at - now, 0.0)


@kernel
def restore_unit(unit: Record, status: int, zone: int, drive: float) -> None:
    """The reverse of `unit_as_seen` at minute 0. The unit has nothing to do beyond that drive."""
    unit.zone, unit.scene = zone, zone + (status == TRANSPORTING)
    unit.arrives_at = drive if status == RESPONDING else 0.0
    unit.leaves_at = 0.0 if status == TRANSPORTING else drive
    unit.free_at = np.inf if status == IDLE else NOT_IN_SERVICE if status == OFF_DUTY else drive


@kernel
def set_in_service(counters: Record, units: Array, count: int) -> None:
    """Keep the first so many units in service.

    A busy unit finishes its job before it leaves. One that returns is freed now.
    """
    counters.in_service = count
    for index in range(len(units)):
        unit = units[index]
        if index >= count and is_idle(unit):
            unit.free_at = NOT_IN_SERVICE
            counters.idle -= 1
        elif index < count and unit.free_at == NOT_IN_SERVICE:
            unit.free_at = counters.now
