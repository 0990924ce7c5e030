"""The networks that the learners fit, in torch."""

import numpy as np
import torch
from torch import nn

from dispatch_gym.core.types import Array
from dispatch_gym.jit.cost_network import WIDTH, CostWeights

VALUE_WIDTH = 64


class Perceptron(nn.Module):
    """Two hidden layers of rectified units, and one output that starts at zero."""

    def __init__(self, inputs: int, width: int) -> None:
        super().__init__()
        # Each layer draws its weights when it is made, so this order is part of a seed's result.
        last = nn.Linear(width, 1, bias=False)
        nn.init.zeros_(last.weight)
        self.first = nn.Linear(inputs, width)
        self.second = nn.Linear(width, width)
        self.last = last

    def forward(self, inputs: torch.Tensor) -> torch.Tensor:
        hidden = self.second(self.first(inputs).relu()).relu()
        return self.last(hidden).squeeze(-1)

    def saved_parameters(self, prefix: str) -> dict[str, torch.Tensor]:
        """The parameters under their keys in a checkpoint."""
        return {
            f"{prefix}.0.weight": self.first.weight,
            f"{prefix}.0.bias": self.first.bias,
            f"{prefix}.2.weight": self.second.weight,
            f"{prefix}.2.bias": self.second.bias,
            f"{prefix}.4.weight": self.last.weight,
        }


class CostNetwork(nn.Module):
    """Gives each candidate a cost, and each state a value. Untrained, it is the prior policy.

    Its inputs are features as [observation, candidate, feature], which it standardises. The last
    `context_size` of them describe the scenario, and only the value sees those.
    """

    def __init__(self, feature_mean: Array, feature_std: Array, context_size: int = 0) -> None:
        super().__init__()
        self._mean = torch.tensor(feature_mean, dtype=torch.float32)
        self._std = torch.tensor(feature_std, dtype=torch.float32)
        self._seen = len(feature_mean) - context_size
        self.linear = nn.Parameter(torch.zeros(self._seen))
        self.cost_layers = Perceptron(self._seen, WIDTH)
        self.value_layers = Perceptron(len(feature_mean), VALUE_WIDTH)

    def costs(self, features: torch.Tensor) -> torch.Tensor:
        """[observation, candidate]: the first feature, plus a learned correction."""
        seen = self._seen
        inputs = (features[..., :seen] - self._mean[:seen]) / self._std[:seen]
        return features[..., 0] + inputs @ self.linear + self.cost_layers(inputs)

    def value(self, features: torch.Tensor) -> torch.Tensor:
        """[observation]: the return that all candidates share, judged from the first of them."""
        return self.value_layers((features[..., 0, :] - self._mean) / self._std)

    def saved_parameters(self) -> dict[str, torch.Tensor]:
        """The parameters under their keys in a checkpoint, which must not change."""
        return {
            "direct": self.linear,
            **self.cost_layers.saved_parameters("layers"),
            **self.value_layers.saved_parameters("value_layers"),
        }

    def network(self) -> CostWeights:
        """Copy out weights that give the same costs but for a constant, and need no torch.

        The standardising is folded into them.
        """
        mean, std = self._mean.numpy()[: self._seen], self._std.numpy()[: self._seen]
        layers = self.cost_layers
        linear = _as_array(self.linear) / std
        linear[0] += 1
        first = _as_array(layers.first.weight).T / std[:, None]
        weights = (
            linear,
            first,
            _as_array(layers.first.bias) - mean @ first,
            _as_array(layers.second.weight).T,
            _as_array(layers.second.bias),
            _as_array(layers.last.weight)[0],
        )
        return CostWeights(*(np.array(part, np.float32, order="C") for part in weights))


def _as_array(parameter: torch.Tensor) -> Array:
    return parameter.detach().numpy()
