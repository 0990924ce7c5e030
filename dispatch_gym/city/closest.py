"""Playing a city under the closest-unit rule, for fitting and validation."""

from collections.abc import Iterable

import numpy as np

from dispatch_gym.ambulance.engine.record import EpisodeRecord
from dispatch_gym.ambulance.engine.simulator import Simulator
from dispatch_gym.ambulance.types import CALL_BY_CALL, CLOSEST, HOME, Rule
from dispatch_gym.city.generator import CallGenerator
from dispatch_gym.city.scenario import city_scenario
from dispatch_gym.city.types import City
from dispatch_gym.core.types import Array


def play_closest(city: City, log: Array | None, days: float, keys: Iterable[int]) -> Array:
    """The timelines of some episodes under `closest` with home stations, end to end."""
    source = CallGenerator(city, days, tuple(priority.target for priority in city.priorities), log)
    simulator = Simulator(city_scenario(source, Rule(HOME)), CALL_BY_CALL, [Rule(CLOSEST)])
    timelines = []
    for key in keys:
        simulator.play(key)
        timelines.append(EpisodeRecord(simulator, 0).timeline())
    return np.concatenate(timelines)
