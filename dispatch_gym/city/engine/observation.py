"""What a dispatcher knows: the fields that the v0 ids show, and a few after them.

The baselines and the agents' features read the same places of a row under either version.
"""

import numpy as np

from dispatch_gym.ambulance.observation_spec import FIELDS as V0_FIELDS
from dispatch_gym.ambulance.observation_spec import AmbulanceObservationSpec
from dispatch_gym.ambulance.scenario import MAX_MINUTES, Scenario
from dispatch_gym.ambulance.types import OFF_DUTY, STATION
from dispatch_gym.city.engine.dispatch import can_go, may_hold, may_pass
from dispatch_gym.city.engine.moves import moves_left
from dispatch_gym.city.engine.queues import waiting_zones
from dispatch_gym.city.engine.stations import home_station
from dispatch_gym.city.engine.travel import pace_now
from dispatch_gym.city.engine.types import (
    DISPATCH_DUE,
    IDLE,
    MOVE_DUE,
    NONE,
    OVER,
    RESPONDING,
    STATION_DUE,
    STATUSES,
    TRANSPORTING,
    State,
    episode_state,
)
from dispatch_gym.city.roster import DAY
from dispatch_gym.core.observation_spec import ObservationSpec
from dispatch_gym.core.types import Array, Record
from dispatch_gym.jit.decorators import jit_entry, kernel

# For each field: what it has one value for, and its meaning.
FIELDS = {
    **{name: (field.per, field.meaning) for name, field in V0_FIELDS.items()},
    "weekday": ("decision", "0 on Monday, and 6 on Sunday"),
    "home_station": ("station", "1 for the station that the freed unit would go to today"),
    "move_up": ("decision", "1 if an idle unit may be moved, and 0 if a freed one needs a station"),
    "unit_moves": ("unit", "how many more times it may be moved for now"),
}
OFFSETS = np.dtype([(name, "i8") for name in FIELDS])


class CityObservationSpec(AmbulanceObservationSpec):
    """`offsets` has the fields of the v0 ids, and `all_offsets` the others too."""

    def __init__(self, scenario: Scenario, decision: int, moves: int = 0) -> None:
        """`moves` is the most in a shift."""
        assert scenario.operations
        super().__init__(scenario, decision, 0)
        shown = {**self.fields, "weekday": (1, 6)}
        if decision == STATION:
            shown["home_station"] = len(scenario.operations.stations), 1
        if decision == STATION and moves:
            shown |= {"move_up": (1, 1), "unit_moves": (scenario.units, moves)}
        ObservationSpec.__init__(self, shown)
        self.all_offsets = np.zeros(1, OFFSETS)
        for name, where in self.slices.items():
            self.all_offsets[name] = where.start


@jit_entry
def observe(batch: State, index: int, offsets: Array, row: Array, mask: Array) -> None:
    """Write an episode's observation and mask, for the decision that is due."""
    state, at = episode_state(batch, index), offsets[0]
    counters = state.counters
    for column in range(len(row)):
        row[column] = 0.0
    for action in range(len(mask)):
        mask[action] = True
    observe_units(state, at, row)
    row[at.hour] = counters.now / 60 % 24
    row[at.weekday] = int((counters.week_minute + counters.now) / DAY) % 7
    if counters.due == DISPATCH_DUE:
        observe_call(state, at, row, mask)
    elif counters.due != OVER:
        observe_stations(state, at, row)
    if counters.due == STATION_DUE:
        observe_freed_unit(state, at, row)


@kernel
def observe_units(state: State, at: Record, row: Array) -> None:
    """A drive shows as its expected time, and no stage shows when it will end."""
    for index in range(len(state.units)):
        unit = state.units[index]
        row[at.unit_status + index], row[at.unit_zone + index] = STATUSES[unit.stage], unit.zone
        if unit.stage <= RESPONDING or unit.stage == TRANSPORTING:
            row[at.unit_drive + index] = max(unit.due_at - state.counters.now, 0.0)
        is_placed = unit.stage == IDLE and unit.station != NONE
        if not takes_part(state, index):
            row[at.unit_status + index], is_placed = OFF_DUTY, False
        row[at.unit_station + index] = unit.station if is_placed else len(state.map.stations)


@kernel
def takes_part(state: State, index: int) -> bool:
    """Other units show as out of service, so that rules need know nothing of types or breaks."""
    counters, unit, vehicle = state.counters, state.units[index], state.fleet.vehicles[index]
    if counters.due == DISPATCH_DUE:
        return can_go(unit, counters.need) if unit.is_resting else can_go(vehicle, counters.need)
    return vehicle.transports and not unit.is_resting


@kernel
def observe_call(state: State, at: Record, row: Array, mask: Array) -> None:
    counters, pace = state.counters, urgent_pace(state)
    priority = state.needs[counters.need].priority
    for zone in waiting_zones(state):
        queue = state.queues[counters.need, zone]
        waited = counters.now - state.requests[queue.oldest].ready
        row[at.waiting + zone], row[at.oldest_wait + zone] = queue.waiting, min(waited, MAX_MINUTES)
        row[at.oldest_rank + zone] = counters.received - queue.oldest
    row[at.priority], row[at.may_hold] = priority, may_hold(state)
    for need in range(counters.need + 1, len(state.needs)):
        row[at.less_urgent] += state.backlog[need].requests * (
            state.needs[need].priority > priority
        )
    row[at.call_zone + counters.asked_zone] = 1.0
    for index in range(len(state.units)):
        unit = state.units[index]
        row[at.unit_travel + index] = state.map.minutes[unit.zone, counters.asked_zone] * pace
        mask[index] = can_go(unit, counters.need)
    mask[-1] = may_pass(state)


@kernel
def observe_freed_unit(state: State, at: Record, row: Array) -> None:
    freed, pace = state.counters.freed_unit, urgent_pace(state)
    minutes = state.map.minutes[state.units[freed].zone]
    row[at.freed_unit + freed] = row[at.home_station + home_station(state, freed)] = 1.0
    for station in range(len(state.map.stations)):
        row[at.station_travel + station] = minutes[state.map.stations[station]] * pace


@kernel
def observe_stations(state: State, at: Record, row: Array) -> None:
    """After `observe_units`."""
    for index in range(len(state.units)):
        station = int(row[at.unit_station + index])
        if station < len(state.map.stations):
            row[at.station_units + station] += 1.0
    if state.moved_at.shape[1] > 0:
        row[at.move_up] = state.counters.due == MOVE_DUE
        for index in range(len(state.units)):
            row[at.unit_moves + index] = moves_left(state, index)


@kernel
def urgent_pace(state: State) -> float:
    """Turns standard minutes into those of an urgent drive at this hour."""
    return state.priorities[0].pace * pace_now(state.counters, state.map.pace)
