"""The small network that gives each option a cost, run without torch."""

from typing import NamedTuple

import numpy as np

from dispatch_gym.core.types import Array
from dispatch_gym.jit.decorators import jit_entry, kernel
from dispatch_gym.jit.simd import LANES, filled, larger, load, store, total

WIDTH = 2 * LANES  # of both hidden layers


class CostWeights(NamedTuple):
    """cost = x·direct + relu(relu(x·first + first_bias)·second + second_bias)·last"""

    direct: Array
    first: Array
    first_bias: Array
    second: Array
    second_bias: Array
    last: Array

    @staticmethod
    def shapes(features: int) -> "CostWeights":
        sizes = (features,), (features, WIDTH), (WIDTH,), (WIDTH, WIDTH), (WIDTH,), (WIDTH,)
        return CostWeights(*map(np.array, sizes))

    def costs(self, counts: Array, features: Array) -> Array:
        """[observation, slot]; infinite past an observation's count."""
        costs = np.full(features.shape[:2], np.inf, np.float32)
        fill_costs(tuple(self), counts, features, np.empty(WIDTH, np.float32), costs)
        return costs


@jit_entry
def fill_costs(
    weights: tuple[Array, ...], counts: Array, features: Array, hidden: Array, costs: Array
) -> None:
    for index in range(len(counts)):
        for slot in range(counts[index]):
            costs[index, slot] = cost(CostWeights(*weights), features[index, slot], hidden)


@kernel
def cost(network: CostWeights, features: Array, hidden: Array) -> float:
    rectified_layer(features, network.first, network.first_bias, hidden)
    rectified_layer(hidden, network.second, network.second_bias, hidden)
    products = filled(np.float32(0))
    for start in range(0, WIDTH, LANES):
        products = products + load(hidden, start) * load(network.last, start)
    result = total(products)
    for index in range(len(features)):
        result += features[index] * network.direct[index]
    return result


@kernel
def rectified_layer(inputs: Array, weights: Array, bias: Array, outputs: Array) -> None:
    low, high = load(bias, 0), load(bias, LANES)
    for index in range(len(inputs)):
        low = low + load(weights[index], 0) * inputs[index]
        high = high + load(weights[index], LANES) * inputs[index]
    store(outputs, 0, larger(low, 0.0))
    store(outputs, LANES, larger(high, 0.0))
