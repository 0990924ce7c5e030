"""Playing a neural network's episodes side by side, as one call of it serves them all."""

import numpy as np

from dispatch_gym.core.env import Environment
from dispatch_gym.core.episode import Metrics
from dispatch_gym.core.policy import Predictor
from dispatch_gym.core.runner import SteppingRunner
from dispatch_gym.registry import id_of, make_batch


class BatchRunner(SteppingRunner):
    """For a policy that acts on a batch of observations as it would on each alone."""

    def __init__(self, policy: Predictor, env: Environment, episodes_at_once: int) -> None:
        super().__init__(policy, env)
        self.episodes_at_once = episodes_at_once

    def play(self, seeds: range) -> list[Metrics]:
        envs = make_batch(id_of(self.env), len(seeds), self.env.arguments)
        observations, _ = envs.reset(seed=list(seeds))
        results: list[Metrics] = [{} for _ in seeds]
        state, starts = None, np.ones(len(seeds), bool)
        counts = np.ones(len(seeds), bool)  # a member goes on after its episode, uncounted
        while counts.any():
            actions, state = self._predict(observations, state, starts, True, envs.action_masks())
            observations, _, terminated, _, info = envs.step(actions)
            self.actions += int(counts.sum())
            self.masked_actions += int(info["invalid_action"][counts].sum())
            for index in np.flatnonzero(terminated & counts):
                results[index] = envs.member(index).metrics()
            starts, counts = np.zeros_like(starts), counts & ~terminated
        return results
