"""Stable-Baselines3's MaskablePPO, with one network shared by all options."""

import math
from typing import Any

import numpy as np
import torch
from sb3_contrib import MaskablePPO
from sb3_contrib.common.maskable.policies import MaskableActorCriticPolicy
from stable_baselines3.common.logger import Logger
from torch import nn

from dispatch_gym.agents.describing.choice import SLOTS
from dispatch_gym.agents.experience import training_seed
from dispatch_gym.agents.learner import ROLLOUT, Learner
from dispatch_gym.agents.recipe import Recipe
from dispatch_gym.agents.scorer import Scorer
from dispatch_gym.sb3 import NativeVecEnv

BATCHES_A_ROLLOUT = 8
EPOCHS = 2
ENTROPY_BONUS = 0.01


class _Heads(nn.Module):
    def __init__(self, scorer: Scorer, temperature: float) -> None:
        super().__init__()
        self.scorer, self.temperature = scorer, temperature

    def forward(self, flat: torch.Tensor) -> tuple[torch.Tensor, torch.Tensor]:
        return self.forward_actor(flat), self.forward_critic(flat)

    def forward_actor(self, flat: torch.Tensor) -> torch.Tensor:
        return -self.scorer.costs(flat.unflatten(1, (SLOTS, -1))) / self.temperature

    def forward_critic(self, flat: torch.Tensor) -> torch.Tensor:
        return self.scorer.value(flat.unflatten(1, (SLOTS, -1)))[:, None]


class _OptionPolicy(MaskableActorCriticPolicy):
    def __init__(self, *args: Any, heads: _Heads, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.mlp_extractor = heads  # type: ignore[assignment]
        self.action_net = self.value_net = nn.Identity()  # type: ignore[assignment]
        self.optimizer = torch.optim.Adam(heads.parameters(), eps=1e-5, fused=True)


class PPOLearner(Learner):
    def __init__(self, recipe: Recipe, drive_weight: float) -> None:
        super().__init__(recipe, drive_weight)
        calls = self.experience.calls_per_step
        self._envs = NativeVecEnv(self.experience)
        self._model = MaskablePPO(
            _OptionPolicy,
            self._envs,
            learning_rate=lambda _: self.learning_rate(),
            n_steps=ROLLOUT,
            batch_size=self.rollout_steps // BATCHES_A_ROLLOUT,
            n_epochs=EPOCHS,
            gamma=math.exp(-calls / recipe.horizon),
            gae_lambda=math.exp(-calls / recipe.trace),
            ent_coef=ENTROPY_BONUS,
            policy_kwargs={"net_arch": [], "heads": _Heads(self.scorer, recipe.exploration)},
            device="cpu",
        )
        self._model.set_logger(Logger(None, []))
        self.optimiser = self._model.policy.optimizer

    def _learn(self, rollouts: int, generator: np.random.Generator) -> None:
        np.random.seed(generator.integers(2**32))  # PPO shuffles with NumPy's global generator
        self._envs.seed(training_seed(generator))
        for rollout in range(rollouts):
            self._model.learn(self.rollout_steps, reset_num_timesteps=rollout == 0)
            self.steps += self.rollout_steps
