"""A unit has come free, and no call waits for it. Which station does it go to?"""

from typing import Any, NamedTuple

from dispatch_gym.ambulance.dynamics.stations import Stations, has_station, send_to_station
from dispatch_gym.ambulance.engine.observation import flagged
from dispatch_gym.ambulance.rules.default import origin
from dispatch_gym.ambulance.rules.station import StationRule, pick_station
from dispatch_gym.ambulance.state import State
from dispatch_gym.ambulance.types import NO_PICK
from dispatch_gym.core.types import Array, Record
from dispatch_gym.jit.hints import signed


class StationDecision(NamedTuple):
    """The action is a station, and every station is legal."""

    stations: Stations
    rule: StationRule

    def choose(self, state: State, action: int) -> tuple[int, bool]:
        send_to_station(state, self.stations, signed(state.counters.freed_unit), action)
        return NO_PICK, False

    def observe(self, state: State, at: Record, row: Array, mask: Array) -> None:
        row[at.freed_unit + state.counters.freed_unit] = 1.0
        for station in range(len(mask)):
            mask[station] = True
            row[at.station_travel + station] = state.drives[
                origin(state), self.stations.zones[station]
            ]
        for unit in range(len(state.units)):
            crew = self.stations.crews[state.episode, unit]
            if has_station(state.units[unit], crew):
                row[at.station_units + crew.station] += 1.0

    def restore(self, state: State, at: Record, row: Array) -> bool:
        state.counters.freed_unit = freed = flagged(row, at.freed_unit, len(state.units))
        return freed != NO_PICK

    def follow_rule(self, state: State, rules: Any) -> int:
        return pick_station(self.rule, state, self.stations)
