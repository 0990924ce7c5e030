"""A trained agent's whole episode, in compiled code."""

import numpy as np

from dispatch_gym.ambulance.engine.steps import BEGIN, step
from dispatch_gym.ambulance.features.extractor import describe
from dispatch_gym.ambulance.rules.pair import matched_pair
from dispatch_gym.ambulance.scenario import MAX_CALLS
from dispatch_gym.ambulance.state import PAIR, Arrays, episode
from dispatch_gym.core.types import Array
from dispatch_gym.jit.cost_network import CostWeights, cost
from dispatch_gym.jit.decorators import jit_entry


@jit_entry
def play(
    simulator: Arrays, extractor: Arrays, weights: tuple[Array, ...], space: tuple[Array, ...]
) -> None:
    """Play the episode that the simulator has drawn."""
    offsets, row, mask, actions, features, hidden = space
    world, action = episode(simulator, 0, MAX_CALLS), BEGIN
    while True:
        for index in range(len(row)):
            row[index] = 0.0
        if step(simulator, 0, action, offsets, row, mask)[1]:
            return
        matched = matched_pair(world, 0.0) if world.setup.asks == PAIR else 0
        best, lowest = 0, np.inf
        for slot in range(describe(extractor, row, matched, actions, features)):
            own = cost(CostWeights(*weights), features[slot], hidden)
            if own < lowest:
                best, lowest = slot, own
        action = actions[best]
