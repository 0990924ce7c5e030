"""Ruling units out for a composite rule on a large map, without the sort that a Gini index needs.

A unit's score is the welfare that it leaves behind, over 1 + t. Among many idle units that welfare
differs little, so bounds on it rule out nearly all but the closest, and never the winner.
"""

import math

from dispatch_gym.ambulance.dynamics.units import is_idle
from dispatch_gym.ambulance.rules.default import NEVER
from dispatch_gym.ambulance.rules.preparedness import (
    Four,
    Welfare,
    least_and_mean,
    tracked_preparedness,
    welfare_functions,
)
from dispatch_gym.ambulance.state import State
from dispatch_gym.ambulance.types import AVERAGE, MISERY, NO_PICK, SEN, TIE
from dispatch_gym.core.types import Array
from dispatch_gym.jit.decorators import inlined_kernel, kernel, summing_kernel
from dispatch_gym.jit.hints import signed


@inlined_kernel
def list_possible_winners(state: State, area: Welfare, contenders: Array) -> int:
    """List the units that could beat or tie the first contender after it. Returns the new count."""
    units, scene, closest, count = state.units, state.counters.call_zone, contenders[0].unit, 1
    home = signed(units[closest].zone)
    at_least, _ = welfare_bounds(area, home)
    _, with_all = welfare_bounds(area, signed(NO_PICK))
    # No welfare rises when a unit leaves, but for Dagum's, which is never above Sen's.
    ceiling = with_all[MISERY], with_all[SEN], with_all[SEN], with_all[AVERAGE]
    to_beat = state.routes[home, scene].closeness * (1.0 - 2 * TIE)
    least_closeness = to_beat * least_share(area, at_least, ceiling)
    ranks, too_far = state.ranks_in[scene], NEVER  # ranks are quicker to read than routes
    for index in range(len(units)):
        zone = signed(units[index].zone)
        if (ranks[zone] < too_far) & is_idle(units[index]) & (zone != home):
            closeness = state.routes[zone, scene].closeness
            if closeness < least_closeness:
                too_far = ranks[zone] + 1
                continue
            at_most = welfare_bounds(area, zone)[1] if area.needs_gini else ceiling
            contenders[count].unit = index
            count += closeness >= to_beat * least_share(area, at_least, at_most)
    return count


@kernel
def least_share(area: Welfare, welfare: Four, rival: Four) -> float:
    """The least ratio of one welfare to the other, among the functions that the rules use."""
    share = math.inf
    for function in range(4):
        if area.functions >> function & 1:
            share = min(share, welfare[function] / rival[function])
    return share


@summing_kernel
def welfare_bounds(area: Welfare, leaving_zone: int) -> tuple[Four, Four]:
    """The least and the most that each welfare can be once a unit in that zone, if any, has left.

    The Gini index times the mean is at least half the mean absolute deviation, and at most the
    standard deviation over √3.
    """
    levels, zones = area.totals, area.zones_with_demand
    if leaving_zone != NO_PICK:
        tracked_preparedness(area, leaving_zone)
        levels = area.levels
    least, mean = least_and_mean(area, levels)
    absolute = squared = 0.0
    for zone in range(zones if area.needs_gini else 0):
        absolute += abs(levels[zone] - mean)
        squared += (levels[zone] - mean) ** 2
    least_gini = absolute / zones / 2 / mean
    most_gini = min(math.sqrt(squared / zones / 3) / mean, 1.0)
    return welfare_functions(least, mean, most_gini), welfare_functions(least, mean, least_gini)
