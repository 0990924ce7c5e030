"""Playing a city under the closest-unit rule, for fitting and validation."""

from collections.abc import Iterable

import numpy as np

from dispatch_gym.ambulance import state
from dispatch_gym.ambulance.catalogue import Rule
from dispatch_gym.ambulance.engine import steps
from dispatch_gym.ambulance.engine.record import Episode
from dispatch_gym.ambulance.engine.simulator import Simulator
from dispatch_gym.city.generator import CallGenerator
from dispatch_gym.city.scenario import city_scenario
from dispatch_gym.city.types import City
from dispatch_gym.core.types import Array


def play_closest(city: City, log: Array | None, days: float, keys: Iterable[int]) -> Array:
    """The timelines of some episodes under `closest` with home stations, end to end."""
    source = CallGenerator(city, days, tuple(own.target for own in city.priorities), log)
    simulator, played = Simulator(city_scenario(source, Rule(state.HOME)), state.OFFER), []
    for key in keys:
        simulator.draw(0, key)
        steps.play_closest(simulator.arrays)
        played.append(Episode(simulator, 0).timeline())
    return np.concatenate(played)
