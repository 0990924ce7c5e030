"""A service with priorities, shifts and stations, written plainly to check the simulator."""

import math

import numpy as np

from dispatch_gym.ambulance.scenario import Scenario


class Unit:
    def __init__(self, home):
        self.zone, self.station, self.free_at, self.on_duty = None, home, None, True
        self.route = []  # (the minute from which it is nearest, zone)


def responses(scenario: Scenario, ways, calls, details, choose_station):
    """Under `closest`. `ways` gives only the zones on each route to a station."""
    service, travel = scenario.operations, scenario.travel
    units = [Unit(home) for home in service.homes]
    for unit in units:
        unit.zone = service.stations[unit.station]
    waiting, found, coming, now, hour = [], {}, list(range(len(calls))), 0.0, 0

    def idle():
        return [unit for unit in units if unit.on_duty and unit.free_at is None]

    def send_back(unit):
        unit.station = choose_station(units.index(unit), unit.zone, [u.station for u in idle()])
        goal = service.stations[unit.station]
        zones = [unit.zone]
        while zones[-1] != goal:
            zones.append(int(ways[unit.station, zones[-1]]["next"]))
        left = service.km[zones, goal].astype(float)
        minutes = travel[unit.zone, goal] * service.return_factor
        shares = 1 - (left[:-1] + left[1:]) / 2 / (left[0] or 1)
        unit.route = list(zip(now + minutes * shares, zones[1:], strict=True))

    def dispatch():
        urgent = min(details["priority"][call] for call in waiting)
        rivals = [call for call in waiting if details["priority"][call] == urgent]
        call = min(rivals, key=lambda c: (round(travel[idle()[0].zone, calls["zone"][c]], 7), c))
        zone, detail = calls["zone"][call], details[call]
        unit = min(idle(), key=lambda u: round(travel[u.zone, zone], 7))
        arrives = now + detail["turnout"] + travel[unit.zone, zone] * detail["travel_factor"]
        found[call] = arrives - calls["time"][call] + detail["handling"]
        unit.zone, unit.station, unit.route = zone, None, []
        unit.free_at = arrives + calls["service"][call]
        if calls["transport"][call]:
            unit.zone = min(scenario.hospitals, key=lambda hospital: travel[zone, hospital])
            unit.free_at += travel[zone, unit.zone] + service.transport_extra + detail["handover"]
        waiting.remove(call)

    while len(found) < len(calls):
        busy = [unit for unit in units if unit.free_at is not None]
        first = min(busy, key=lambda unit: unit.free_at, default=None)
        free_at = first.free_at if first else math.inf
        now = min(60.0 * hour, free_at, calls["time"][coming[0]] if coming else math.inf)
        if now == 60.0 * hour:
            for number, unit in enumerate(units):
                was, unit.on_duty = unit.on_duty, number < service.on_duty[hour % 24]
                if unit.on_duty and not was and unit.free_at is None:
                    unit.zone = service.stations[service.homes[number]]
                    unit.free_at, unit.station, unit.route = now, None, []
            hour += 1
        elif now == free_at:
            first.free_at = None
        else:
            waiting.append(coming.pop(0))
        for unit in idle():
            while unit.route and unit.route[0][0] <= now:
                unit.zone = unit.route.pop(0)[1]
        while waiting and idle():
            dispatch()
        for unit in idle():
            if unit.station is None:
                send_back(unit)
    order = np.argsort(calls["time"] - details["handling"], kind="stable")
    return [found[call] for call in order]
