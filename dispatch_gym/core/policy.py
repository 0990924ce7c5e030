"""The Stable-Baselines3 `predict` protocol, shared by baselines and trained agents."""

import inspect
import re
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, Protocol

import numpy as np

from dispatch_gym.core.observation_spec import Observation, ObservationSpec
from dispatch_gym.core.types import Array
from dispatch_gym.core.validation import InputError

_REFUSED_KEYWORD = re.compile(r"(?:unexpected|multiple values for) (?:keyword )?argument '(\w+)'")


class Predictor(Protocol):
    """Any object that can be evaluated, such as a Stable-Baselines3 model."""

    @property
    def predict(self) -> Callable[..., tuple[Any, Any]]:
        """From an observation to (action, state). The protocol's other arguments are optional."""


PROTOCOL_ARGUMENTS = ("state", "episode_start", "deterministic", "action_masks")


def predict_function(policy: Predictor) -> Callable[..., tuple[Any, Any]]:
    """`predict` as a function of the observation and then all of PROTOCOL_ARGUMENTS.

    The policy is given those that it names. If it takes `**keywords`, it is given all of them, but
    for any that the function to which it hands them on refuses.
    """
    parameters = inspect.signature(policy.predict).parameters
    takes_any = any(each.kind is each.VAR_KEYWORD for each in parameters.values())
    names = {name for name in PROTOCOL_ARGUMENTS if takes_any or name in parameters}

    def predict(observation: Any, *values: Any) -> tuple[Any, Any]:
        given = zip(PROTOCOL_ARGUMENTS, values, strict=True)
        try:
            prediction = policy.predict(observation, **{k: v for k, v in given if k in names})
        except TypeError as error:
            refused = _REFUSED_KEYWORD.search(str(error))
            if not refused or refused[1] not in names - parameters.keys():
                raise
            names.remove(refused[1])
            return predict(observation, *values)
        if not isinstance(prediction, tuple) or len(prediction) != 2:
            raise InputError(f"predict must return (action, state), not {prediction!r}.")
        return prediction

    return predict


class Policy(ABC):
    """A policy that acts on flat rows, and offers `predict` for observations."""

    _observation_spec: ObservationSpec

    def predict(
        self,
        observation: Observation,
        state: object = None,
        episode_start: object = None,
        deterministic: bool = True,
        action_masks: object = None,
    ) -> tuple[Any, None]:
        """Choose a legal action.

        Args:
            observation: As the environment gave it: one observation, or a batch of them.
            state: Ignored, like the arguments after it. They belong to the protocol.

        Returns:
            The action, or an array of actions for a batch, and None for the state.

        Example:
            >>> action, _ = policy.predict(observation)
        """
        actions = self.act(self._observation_spec.join(observation))
        is_batch = np.ndim(next(iter(observation.values()))) > 1
        return (actions if is_batch else actions[0]), None

    @abstractmethod
    def act(self, rows: Array) -> Array:
        """Choose an action for each row, which is an observation with its fields joined."""
