"""Drawing an episode's outside world, all of it before any decision is made."""

from dispatch_gym.ambulance.state import World
from dispatch_gym.core.types import Array
from dispatch_gym.jit.decorators import kernel
from dispatch_gym.jit.hints import select
from dispatch_gym.jit.rng import exponential, random_bits, uniform

# A stream each, so that changing the fleet or one distribution leaves the other draws alone.
GAPS, PLACES, SERVICES, TRANSPORTS, STARTS, CHANGES, JOBS = range(7)


@kernel
def draw_phases(world: World, key: int) -> None:
    """At each call, by chance, a change to any one of the other phases."""
    chance, count, changes = world.setup.change_chance, len(world.phases), random_bits(key, CHANGES)
    phase = 0
    for n in range(1, len(world.calls) if chance > 0 else 0):
        drawn = uniform(changes, n)
        if drawn < chance:
            phase = (phase + 1 + int(drawn / chance * (count - 1))) % count
        world.calls[n].phase = phase


@kernel
def draw_calls(world: World, key: int, at_once: int) -> None:
    """The first `at_once` calls come at minute 0. Random numbers are faster a block at a time."""
    setup, block = world.setup, world.scratch.shape[1]
    gaps, services = world.scratch[0], world.scratch[1]
    places, transports = world.scratch[2], world.scratch[3]
    service_mean, hospital_prob, time = setup.service_mean, setup.hospital_prob, 0.0
    for first in range(0, len(world.calls), block):
        fill_exponential(gaps, random_bits(key, GAPS), first)
        fill_exponential(services, random_bits(key, SERVICES), first)
        fill_uniform(places, random_bits(key, PLACES), first)
        fill_uniform(transports, random_bits(key, TRANSPORTS), first)
        calls = world.calls[first : first + block]
        for n in range(len(calls)):
            call = calls[n]
            phase = world.phases[call.phase]
            time += gaps[n] * phase[0].mean_gap * (first + n >= at_once)
            call.time = time
            call.zone = zone_at(phase, places[n])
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
def zone_at(phase: Array, chance: float) -> int:
    position = chance * len(phase)
    zone = int(position)
    return select(position - zone < phase[zone].keep, zone, phase[zone].alias)


@kernel
def draw_start(world: World, key: int) -> None:
    starts = random_bits(key, STARTS)
    for unit in range(len(world.units)):
        world.units[unit].start = int(uniform(starts, unit) * len(world.sites))
