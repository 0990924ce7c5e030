"""The three measures of centrality of Lee (2012), over the network of waiting calls.

Calls in one zone have the same centrality, so each measure is found once for each zone in
`state.occupied`, and costs the same however long the queues are.
"""

from dispatch_gym.ambulance.state import DEGREE_UNIT, State
from dispatch_gym.ambulance.types import BETWEENNESS, DISTANCE, TIE
from dispatch_gym.core.types import Array
from dispatch_gym.jit.decorators import kernel, summing_kernel

BETWEENNESS_ROWS = 4  # of working space


@kernel
def fill_centrality(state: State, measure: int, work: Array, values: Array) -> None:
    """The centrality of each occupied zone. If betweenness is 0 everywhere, all count the same."""
    count = state.counters.occupied
    if measure == BETWEENNESS:
        betweenness(state.occupied[:count], state.queues, state.routes, work, values)
        any_central = False
        for slot in range(count):
            any_central |= values[slot] > 0
        for slot in range(count):
            values[slot] += not any_central
    elif measure == DISTANCE:
        for slot in range(count):
            values[slot] = distance_centrality(state, state.occupied[slot])
    else:
        for slot in range(count):
            values[slot] = weighted_degree(state.degree, state.occupied[slot])


@kernel
def weighted_degree(degree: Array, zone: int) -> float:
    """The sum of 1 / (1 + t) over all other waiting calls."""
    return degree[zone] * DEGREE_UNIT - 1.0


@kernel
def distance_centrality(state: State, zone: int) -> float:
    """1 / (1 + the sum of t over all other waiting calls)."""
    routes = state.routes[zone]
    farness = -routes[zone].minutes
    for slot in range(state.counters.occupied):
        other = state.occupied[slot]
        farness += state.queues[other].waiting * routes[other].minutes
    return 1.0 / (1.0 + farness)


@summing_kernel
def betweenness(zones: Array, queues: Array, routes: Array, work: Array, out: Array) -> None:
    """The share of shortest paths through a call, summed over ordered pairs of other calls.

    A path holds at most one call of any zone: links of length zero would otherwise multiply
    the paths without changing the route. This is Brandes's algorithm, with a zone of n calls
    counting n times as an end and as a stop.
    """
    order, distance, paths, credit = work[0], work[1], work[2], work[3]
    count = len(zones)
    for slot in range(count):
        out[slot] = 0.0
    for source in zones:
        sort_by_distance(zones, routes[source], source, order, distance)
        for rank in range(1, count):
            paths[rank] = 1.0
        # paths: from a call at the source to one call of the zone, then to all of its calls.
        for stop in range(1, count):
            zone = int(order[stop])
            paths[stop] *= queues[zone].waiting
            for end in range(stop + 1, count):
                onward = distance[stop] + routes[zone, int(order[end])].minutes
                paths[end] += paths[stop] * (onward <= distance[end] * (1.0 + TIE))
        # credit: what each path into the zone earns for the stops before it.
        for stop in range(count - 1, 0, -1):
            zone = int(order[stop])
            earned = 0.0
            for end in range(stop + 1, count):
                onward = distance[stop] + routes[zone, int(order[end])].minutes
                earned += credit[end] * (onward <= distance[end] * (1.0 + TIE))
            calls = queues[zone].waiting
            paths_to_one = paths[stop] / calls
            out[queues[zone].slot] += queues[source].waiting * paths_to_one * earned
            credit[stop] = calls * (1.0 / paths_to_one + earned)


@kernel
def sort_by_distance(
    zones: Array, routes: Array, source: int, order: Array, distance: Array
) -> None:
    """The source, then the other zones from near to far."""
    order[0], distance[0] = source, -1.0
    filled = 1
    for zone in zones:
        if zone != source:
            rank = filled
            while distance[rank - 1] > routes[zone].minutes:
                order[rank], distance[rank] = order[rank - 1], distance[rank - 1]
                rank -= 1
            order[rank], distance[rank] = zone, routes[zone].minutes
            filled += 1
