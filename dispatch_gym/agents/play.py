"""A trained agent's whole episode, in compiled code."""

import numpy as np

from dispatch_gym.agents.network import Network, cost
from dispatch_gym.agents.options import describe
from dispatch_gym.ambulance.entries import BEGIN, step
from dispatch_gym.ambulance.state import Arrays
from dispatch_gym.compiled import Array, entry


@entry
def play(
    simulator: Arrays, describer: Arrays, weights: tuple[Array, ...], space: tuple[Array, ...]
) -> None:
    """Play the episode that the simulator has drawn."""
    offsets, one_row, mask, actions, features, hidden = space
    row, action = one_row[0], BEGIN
    while True:
        for index in range(len(row)):
            row[index] = 0.0
        if step(simulator, 0, action, offsets, row, mask)[1]:
            return
        best, lowest = 0, np.inf
        for slot in range(describe(describer, one_row, actions, features)):
            own = cost(Network(*weights), features[slot], hidden)
            if own < lowest:
                best, lowest = slot, own
        action = actions[best]
