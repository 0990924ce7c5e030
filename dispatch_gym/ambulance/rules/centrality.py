"""The three measures of Lee (2012), over the network of waiting calls.

Calls in one zone have the same centrality, so each measure is by slot of `occupied`,
and costs the same however long the queues are.
"""

from dispatch_gym.ambulance.state import DEGREE_UNIT, TIE, World
from dispatch_gym.core.types import Array
from dispatch_gym.jit.decorators import kernel, summing_kernel

DEGREE, DISTANCE, BETWEENNESS = range(3)


@kernel
def prepare_centrality(world: World, measure: int) -> None:
    """Betweenness is found for all zones at once. If it is 0 everywhere, all count the same."""
    if measure == BETWEENNESS:
        zones, values = world.occupied[: world.status.occupied], world.scratch[1]
        betweenness(zones, world.queues, world.routes, world.scratch[4:], values)
        any_central = False
        for slot in range(len(zones)):
            any_central |= values[slot] > 0
        for slot in range(len(zones)):
            values[slot] += not any_central


@kernel
def centrality(world: World, measure: int, slot: int) -> float:
    if measure == DEGREE:
        return weighted_degree(world, world.occupied[slot])
    if measure == DISTANCE:
        return distance_centrality(world, world.occupied[slot])
    return world.scratch[1, slot]


@kernel
def weighted_degree(world: World, zone: int) -> float:
    """The sum of 1 / (1 + t) over all other waiting calls."""
    return world.degree[zone] * DEGREE_UNIT - 1.0


@kernel
def distance_centrality(world: World, zone: int) -> float:
    """1 / (1 + the sum of t over all other waiting calls)."""
    routes = world.routes[zone]
    farness = -routes[zone].minutes
    for slot in range(world.status.occupied):
        other = world.occupied[slot]
        farness += world.queues[other].waiting * routes[other].minutes
    return 1.0 / (1.0 + farness)


@summing_kernel
def betweenness(zones: Array, queues: Array, routes: Array, scratch: Array, out: Array) -> None:
    """The share of shortest paths through a call, summed over ordered pairs of other calls.

    A path holds at most one call of any zone: links of length zero would otherwise multiply
    the paths without changing the route. This is Brandes's algorithm, with a zone of n calls
    counting n times as an end and as a stop.
    """
    order, distance, paths, credit = scratch[0], scratch[1], scratch[2], scratch[3]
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
