"""The networks that the learners fit, in torch."""

import numpy as np
import torch
from torch import nn

from dispatch_gym.core.types import Array
from dispatch_gym.jit.cost_network import WIDTH, CostWeights

VALUE_WIDTH = 64


def _perceptron(inputs: int, width: int) -> nn.Sequential:
    """Its output starts at zero."""
    last = nn.Linear(width, 1, bias=False)
    nn.init.zeros_(last.weight)
    hidden = nn.Linear(inputs, width), nn.ReLU(), nn.Linear(width, width), nn.ReLU()
    return nn.Sequential(*hidden, last)


class CostNetwork(nn.Module):
    """Untrained, it prefers the shortest drive. Features are [observation, slot, feature]."""

    mean: torch.Tensor
    spread: torch.Tensor

    def __init__(self, mean: Array, spread: Array) -> None:
        super().__init__()
        self.register_buffer("mean", torch.tensor(mean, dtype=torch.float32))
        self.register_buffer("spread", torch.tensor(spread, dtype=torch.float32))
        self.direct = nn.Parameter(torch.zeros(len(mean)))
        self.layers = _perceptron(len(mean), WIDTH)
        self.value_layers = _perceptron(len(mean), VALUE_WIDTH)

    def costs(self, features: torch.Tensor) -> torch.Tensor:
        """Each option's drive, plus the learned minutes that the state after it will cost."""
        inputs = (features - self.mean) / self.spread
        return features[..., 0] + inputs @ self.direct + self.layers(inputs).squeeze(-1)

    def value(self, features: torch.Tensor) -> torch.Tensor:
        """The return that all options share, judged from the first."""
        return self.value_layers((features[..., 0, :] - self.mean) / self.spread).squeeze(-1)

    def network(self) -> CostWeights:
        """The same costs but for a constant, with the standardising folded into the weights."""
        own = {name: tensor.numpy() for name, tensor in self.state_dict().items()}
        first = own["layers.0.weight"].T / own["spread"][:, None]
        direct = own["direct"] / own["spread"]
        direct[0] += 1
        weights = (
            direct,
            first,
            own["layers.0.bias"] - own["mean"] @ first,
            own["layers.2.weight"].T,
            own["layers.2.bias"],
            own["layers.4.weight"][0],
        )
        return CostWeights(*(np.array(part, np.float32, order="C") for part in weights))
