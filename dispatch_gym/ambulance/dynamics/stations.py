"""Crews with stations: a job in all its stages, the drive back, and shifts."""

import numpy as np

from dispatch_gym.ambulance.dynamics import events
from dispatch_gym.ambulance.dynamics.units import set_in_service
from dispatch_gym.ambulance.state import NO_PICK, World, is_idle
from dispatch_gym.jit.decorators import kernel


@kernel
def send_crew(world: World, unit_index: int, call_index: int) -> None:
    status, unit, crew = world.status, world.units[unit_index], world.crews[unit_index]
    call, detail = world.calls[call_index], world.details[call_index]
    now, site, route = status.now, world.sites[call.zone], world.routes[unit.zone, call.zone]
    drive = detail.turnout + route.minutes * detail.pace
    crew.due_at = now + world.setup.turnout_mean + route.minutes * detail.usual_pace
    unit.arrives_at = now + drive
    unit.leaves_at = unit.arrives_at + call.service
    crew.hospital_at = unit.leaves_at + site.to_hospital * call.transport
    unit.free_at = crew.hospital_at + detail.handover * call.transport
    unit.scene, unit.zone = call.zone, site.hospital if call.transport else call.zone
    unit.busy_minutes += unit.free_at - now
    crew.station = NO_PICK
    call.next, call.response = unit_index, detail.handling + (now - call.time) + drive
    status.cost += detail.handling + drive
    status.late += call.response > detail.target
    status.assigned += 1
    status.idle -= 1


@kernel
def is_posted(world: World, unit: int) -> bool:
    return is_idle(world.units[unit]) and world.crews[unit].station != NO_PICK


@kernel
def unposted_unit(world: World) -> int:
    for unit in range(len(world.crews)):
        if is_idle(world.units[unit]) and world.crews[unit].station == NO_PICK:
            return unit
    return NO_PICK


@kernel
def post(world: World, unit: int, station: int) -> None:
    """The unit sets off for the station, and can be sent to a call on the way."""
    crew, zone = world.crews[unit], world.units[unit].zone
    minutes = world.routes[zone, world.stations[station]].minutes * world.setup.return_pace
    crew.station, crew.back_at = station, world.status.now + minutes
    crew.km_a_minute = world.ways[station, zone].km / minutes if minutes > 0 else 0.0


@kernel
def drive_back(world: World) -> None:
    """Move each unit on its way to the zone of its route that it is now nearest to."""
    for index in range(len(world.crews)):
        unit, crew = world.units[index], world.crews[index]
        if is_posted(world, index):
            way = world.ways[crew.station]
            km_left = (crew.back_at - world.status.now) * crew.km_a_minute
            while unit.zone != world.stations[crew.station]:
                here = way[unit.zone]
                if 2 * km_left > here.km + way[here.next].km:
                    break
                unit.zone = here.next


@kernel
def change_shift(world: World) -> None:
    status = world.status
    events.pass_time(world, status.shift_at)
    hour = int(status.now / 60 + 0.5)
    set_in_service(world, world.on_duty[hour % 24])
    status.shift_at = np.inf
    for later in range(hour + 24, hour, -1):
        if world.on_duty[later % 24] != status.in_service:
            status.shift_at = 60.0 * later
