"""Drawing an episode's outside world, all of it before any decision is made."""

import numpy as np

from dispatch_gym.core.types import Array, Record
from dispatch_gym.jit.decorators import inlined_kernel, jit_entry, kernel
from dispatch_gym.jit.hints import select
from dispatch_gym.jit.rng import exponential, random_bits, uniform

# A stream each, so that changing the fleet or one distribution leaves the other draws alone.
GAPS, PLACES, SERVICES, TRANSPORTS, STARTS, CHANGES, JOBS = range(7)
BLOCK = 256  # random numbers are faster a block at a time


def new_blocks() -> Array:
    """Working space for `draw_calls`."""
    return np.zeros((4, BLOCK))


@jit_entry
def draw_episode(
    configs: Array, phases: Array, calls: Array, units: Array, blocks: Array, key: int
) -> None:
    """Fill in the calls and the start zones that the scenario leaves to chance."""
    config = configs[0]
    if config.draws_calls:
        draw_phases(config.change_chance, len(phases), calls, key)
        draw_calls(config, phases, calls, blocks, key, 0)
    if config.draws_start:
        starts = random_bits(key, STARTS)
        for unit in range(len(units)):
            units[unit].start = int(uniform(starts, unit) * phases.shape[1])


@kernel
def draw_phases(chance: float, count: int, calls: Array, key: int) -> None:
    """At each call, by that chance, a change to any one of the other phases."""
    changes, phase = random_bits(key, CHANGES), 0
    for n in range(1, len(calls) if chance > 0 else 0):
        drawn = uniform(changes, n)
        if drawn < chance:
            phase = (phase + 1 + int(drawn / chance * (count - 1))) % count
        calls[n].phase = phase


@inlined_kernel
def draw_calls(
    config: Record, phases: Array, calls: Array, blocks: Array, key: int, at_once: int
) -> None:
    """Poisson arrivals with exponential service. The first `at_once` calls come at minute 0."""
    gaps, services, places, transports = blocks[0], blocks[1], blocks[2], blocks[3]
    service_mean, hospital_prob, time = config.service_mean, config.hospital_prob, 0.0
    for first in range(0, len(calls), BLOCK):
        fill_exponential(gaps, random_bits(key, GAPS), first)
        fill_exponential(services, random_bits(key, SERVICES), first)
        fill_uniform(places, random_bits(key, PLACES), first)
        fill_uniform(transports, random_bits(key, TRANSPORTS), first)
        block = calls[first : first + BLOCK]
        for n in range(len(block)):
            call = block[n]
            phase = phases[call.phase]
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
    """The zone that a uniform draw stands for, by the alias method."""
    position = chance * len(phase)
    zone = int(position)
    return select(position - zone < phase[zone].keep, zone, phase[zone].alias)
