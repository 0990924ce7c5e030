"""Adam through torch's functional interface.

`torch.optim.Adam` takes the same steps, but making one imports torch's compiler, which takes
more than a second of a short training run.
"""

from collections.abc import Iterable

import torch
from torch.optim.adam import adam


class FunctionalAdam:
    """Adam with torch's default settings. `state` has the form of `torch.optim.Adam.state`."""

    def __init__(self, parameters: Iterable[torch.Tensor]) -> None:
        self._parameters = list(parameters)
        self.state = {
            parameter: {
                "step": torch.zeros(()),
                "exp_avg": torch.zeros_like(parameter),
                "exp_avg_sq": torch.zeros_like(parameter),
            }
            for parameter in self._parameters
        }

    def descend(self, loss: torch.Tensor, learning_rate: float) -> None:
        """Take one step down the gradient of a loss that depends on every parameter."""
        for parameter in self._parameters:
            parameter.grad = None
        loss.backward()
        states = [self.state[parameter] for parameter in self._parameters]
        with torch.no_grad():
            adam(
                params=self._parameters,
                grads=[p.grad for p in self._parameters if p.grad is not None],
                exp_avgs=[state["exp_avg"] for state in states],
                exp_avg_sqs=[state["exp_avg_sq"] for state in states],
                max_exp_avg_sqs=[],
                state_steps=[state["step"] for state in states],
                fused=True,
                amsgrad=False,
                beta1=0.9,
                beta2=0.999,
                lr=learning_rate,
                weight_decay=0.0,
                eps=1e-8,
                maximize=False,
            )
