"""`as_policy`: a model that was trained through `for_learning`, in the plain environment."""

from typing import Any

import numpy as np

from dispatch_gym.core.features import MAX_CANDIDATES
from dispatch_gym.core.observation_spec import Observation
from dispatch_gym.core.policy import Predictor
from dispatch_gym.core.problem import Problem
from dispatch_gym.core.validation import InputError
from dispatch_gym.registry import id_of, problem_of
from dispatch_gym.wrappers.models import TrainedModel
from dispatch_gym.wrappers.view import LearningView


def as_policy(model: Predictor, env: Any) -> "CandidatePolicy":
    """Turn a model that was trained through `for_learning` into a policy of the plain environment.

    Args:
        model: Any object with Stable-Baselines3's `predict`, newly trained or loaded from a file.
        env: The environment to act in, from `gym.make` or `gym.make_vec`. Its scenario sets the
            scaling, so give it the arguments of the training to get the same behaviour. The
            length of its episodes makes no difference.

    Returns:
        A policy whose `predict(observation)` gives `(action, state)`, for one observation or a
        batch of them. Give it to `evaluate`, or step the environment with it.

    Example:
        >>> policy = as_policy(PPO.load("model.zip"), gym.make("AmbulanceGrid-v0"))
        >>> print(evaluate("AmbulanceGrid-v0", ["centrality:weight=0.4", policy]))
    """
    return CandidatePolicy(model, problem_of(env))


class CandidatePolicy:
    """Shows a model the flat observation, and carries out the candidate that it chooses."""

    def __init__(self, model: Predictor, problem: Problem[Any]) -> None:
        self.problem = problem
        self._extractor, self._flattener, _ = LearningView.of(problem)
        self.model = TrainedModel(model, self._flattener.space, MAX_CANDIDATES, "for_learning")
        self.name, self.takes_batches = self.model.name, self.model.takes_batches
        if self.model.training_envs is not None:
            trained_on = problem_of(self.model.training_envs)
            if trained_on.stock_extractor().names != self._extractor.names:
                raise InputError(
                    f"{self.name} was trained on {id_of(trained_on.env)}, whose features are not "
                    f"those of {id_of(problem.env)}. Use it with that id."
                )

    def predict(
        self,
        observation: Observation,
        state: Any = None,
        episode_start: Any = None,
        deterministic: bool = True,
        action_masks: object = None,
    ) -> tuple[Any, Any]:
        """Choose a legal action, as the baselines' `predict` does. `state` is the model's."""
        candidates = self._extractor(self._extractor.observation_spec.join(observation))
        rows, masks = self._flattener(candidates), np.ones(candidates.actions.shape, bool)
        is_batch = np.ndim(next(iter(observation.values()))) > 1
        if not is_batch:
            rows, masks = rows[0], masks[0]
        chosen, state = self.model.predict(rows, state, episode_start, deterministic, masks)
        indices = np.reshape(chosen, -1)
        fits = indices.shape == candidates.counts.shape and indices.dtype.kind in "iu"
        if not fits or not ((indices >= 0) & (indices < MAX_CANDIDATES)).all():
            raise InputError(
                f"{self.name} must choose a whole number from 0 to {MAX_CANDIDATES - 1} for each "
                f"observation, not {chosen!r}."
            )
        actions = candidates.actions_at(candidates.or_first(indices.astype(np.int64)))
        return (actions if is_batch else actions[0]), state
