"""Drawing an episode's outside world, all of it before any decision is made."""

from dispatch_gym.ambulance.state import World
from dispatch_gym.compiled import Array, kernel
from dispatch_gym.hints import either
from dispatch_gym.randomness import exponential, random_bits, uniform

# A stream each, so that changing the fleet or one distribution leaves the other draws alone.
GAPS, PLACES, SERVICES, TRANSPORTS, STARTS = range(5)


@kernel
def draw_calls(world: World, key: int) -> None:
    """A block at a time, since the random numbers come several times faster in bulk."""
    setup, block = world.setup, world.scratch.shape[1]
    gaps, services = world.scratch[0], world.scratch[1]
    places, transports = world.scratch[2], world.scratch[3]
    mean_gap, service_mean = 1.0 / setup.call_rate, setup.service_mean
    hospital_prob, time = setup.hospital_prob, 0.0
    for first in range(0, len(world.calls), block):
        fill_exponential(gaps, random_bits(key, GAPS), first)
        fill_exponential(services, random_bits(key, SERVICES), first)
        fill_uniform(places, random_bits(key, PLACES), first)
        fill_uniform(transports, random_bits(key, TRANSPORTS), first)
        calls = world.calls[first : first + block]
        for n in range(len(calls)):
            call = calls[n]
            time += gaps[n] * mean_gap
            call.time = time
            call.zone = zone_at(world.sites, places[n])
            call.service = services[n] * service_mean
            call.transport = transports[n] < hospital_prob


@kernel
def fill_exponential(values: Array, stream: int, first: int) -> None:
    for n in range(len(values)):
        values[n] = exponential(stream, first + n)


@kernel
def fill_uniform(values: Array, stream: int, first: int) -> None:
    for n in range(len(values)):
        values[n] = uniform(stream, first + n)


@kernel
def zone_at(sites: Array, chance: float) -> int:
    position = chance * len(sites)
    zone = int(position)
    return either(position - zone < sites[zone].keep, zone, sites[zone].alias)


@kernel
def draw_start(world: World, key: int) -> None:
    starts = random_bits(key, STARTS)
    for unit in range(len(world.units)):
        world.units[unit].start = int(uniform(starts, unit) * len(world.sites))
