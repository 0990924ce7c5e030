"""Drawing an episode's outside world, all of it before any decision is made."""

from dispatch_gym.ambulance.state import World
from dispatch_gym.compiled import Array, kernel
from dispatch_gym.randomness import exponential, random_bits, uniform

# A stream each, so that changing the fleet or one distribution leaves the other draws alone.
GAPS, PLACES, SERVICES, TRANSPORTS, STARTS = range(5)


@kernel
def draw_calls(world: World, key: int) -> None:
    setup = world.setup
    gaps, places = random_bits(key, GAPS), random_bits(key, PLACES)
    services, transports = random_bits(key, SERVICES), random_bits(key, TRANSPORTS)
    mean_gap = 1.0 / setup.call_rate
    time = 0.0
    for n in range(len(world.calls)):
        call = world.calls[n]
        time += exponential(gaps, n) * mean_gap
        call.time = time
        call.zone = zone_at(world.sites, uniform(places, n))
        call.service = exponential(services, n) * setup.service_mean
        call.transport = uniform(transports, n) < setup.hospital_prob


@kernel
def zone_at(sites: Array, quantile: float) -> int:
    """The first zone whose cumulative demand exceeds the quantile, by bisection with no branch."""
    zone, width = 0, len(sites)
    while width > 1:
        half = width >> 1
        zone += half * (sites[zone + half - 1].cumulative_demand <= quantile)
        width -= half
    return zone


@kernel
def draw_start(world: World, key: int) -> None:
    starts = random_bits(key, STARTS)
    for unit in range(len(world.units)):
        world.units[unit].start = int(uniform(starts, unit) * len(world.sites))
