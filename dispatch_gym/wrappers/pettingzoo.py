"""A problem's decisions as turns of its units, in PettingZoo's turn-based API."""

from typing import Any

import gymnasium as gym
import numpy as np
from pettingzoo import AECEnv

from dispatch_gym.core.env import Environment, checked_action
from dispatch_gym.core.episode import Metrics
from dispatch_gym.core.turns import Turn, Turns
from dispatch_gym.core.types import Array

PASS = None  # as a turn's plain action: the next unit is asked


class TeamEnv(AECEnv):
    """Each unit is an agent, and all of them share the plain environment's reward.

    Attributes:
        plain: The Gymnasium environment, whose episode this one plays.
    """

    def __init__(self, plain: Environment, turns: Turns, name: str) -> None:
        super().__init__()
        self.plain, self._turns = plain, turns
        self.metadata = {**plain.metadata, "name": name, "is_parallelizable": False}
        self.render_mode = plain.render_mode
        self.possible_agents = [f"unit_{unit}" for unit in range(turns.units)]
        state_high = np.concatenate([box.high for box in plain.observation_spec.space.values()])  # type: ignore[attr-defined]
        self.state_space = gym.spaces.Box(np.zeros_like(state_high), state_high)
        high = np.concatenate([state_high, np.ones(2 * turns.units, np.float32)])
        self.observation_spaces = {
            agent: gym.spaces.Dict(
                observation=gym.spaces.Box(np.zeros_like(high), high),
                action_mask=gym.spaces.MultiBinary(turns.actions),
            )
            for agent in self.possible_agents
        }
        self.action_spaces = {
            agent: gym.spaces.Discrete(turns.actions) for agent in self.possible_agents
        }
        self.agents: list[str] = []
        self.agent_selection: str = self.possible_agents[0]

    def observation_space(self, agent: str) -> gym.Space[Any]:
        return self.observation_spaces[agent]

    def action_space(self, agent: str) -> gym.Space[Any]:
        return self.action_spaces[agent]

    def reset(self, seed: int | None = None, options: dict[str, Any] | None = None) -> None:
        self.agents = list(self.possible_agents)
        self.rewards = dict.fromkeys(self.agents, 0.0)
        self._cumulative_rewards = dict.fromkeys(self.agents, 0.0)
        self.terminations = dict.fromkeys(self.agents, False)
        self.truncations = dict.fromkeys(self.agents, False)
        self.infos = {agent: {"invalid_action": False} for agent in self.agents}
        self._begin_decision(self.plain.reset(seed=seed, options=options)[0])

    def step(self, action: Any) -> None:
        if not self.agents:
            raise gym.error.ResetNeeded("Call env.reset() first.")
        agent = self.agent_selection
        if self.terminations[agent]:
            self._was_dead_step(action)
            return
        index, turn = checked_action(action, self._turns.actions), self._waiting[0]
        is_masked = index not in turn.choices
        self.infos[agent] = {"invalid_action": is_masked}
        self._cumulative_rewards[agent] = 0.0
        plain_action = turn.choices[turn.default if is_masked else index]
        if plain_action is PASS:
            self._passed[self._waiting.pop(0).unit] = 1.0
            plain_action = self._forced_action()
        reward = 0.0
        if plain_action is PASS:
            self.agent_selection = self.possible_agents[self._waiting[0].unit]
        else:
            observation, given, terminated, _, _ = self.plain.step(plain_action)
            reward, self.terminations = float(given), dict.fromkeys(self.agents, terminated)
            self._begin_decision(observation)
        self.rewards = dict.fromkeys(self.agents, reward)
        self._accumulate_rewards()

    def observe(self, agent: str) -> dict[str, Array]:
        """The state, then a flag for each unit that is this one, and for each that has passed."""
        unit = self.possible_agents.index(agent)
        is_self = np.zeros(self._turns.units, np.float32)
        is_self[unit] = 1.0
        mask = np.ones(self._turns.actions, np.int8)  # never empty, even out of turn
        if unit == self._waiting[0].unit:
            mask[:] = 0
            mask[list(self._waiting[0].choices)] = 1
        seen = np.concatenate([self.state(), is_self, self._passed])
        return {"observation": seen, "action_mask": mask}

    def state(self) -> Array:
        """The plain environment's observation, with its fields joined in their order."""
        if not self.plain.has_reset:
            raise gym.error.ResetNeeded("Call env.reset() first.")
        return self._row.copy()

    def metrics(self) -> Metrics:
        """The plain environment's metrics, for the episode so far."""
        return self.plain.metrics()

    def render(self) -> Any:
        return self.plain.render()

    def close(self) -> None:
        self.plain.close()

    def _begin_decision(self, observation: dict[str, Array]) -> None:
        self._row = self.plain.observation_spec.join(observation)[0]
        self._passed = np.zeros(self._turns.units, np.float32)
        # An episode with no choice at all still takes one step, in which any action will do.
        any_action = Turn(0, dict.fromkeys(range(self._turns.actions), 0), default=0)
        self._waiting = self._turns.of(observation, self.plain.action_masks()) or [any_action]
        self.agent_selection = self.possible_agents[self._waiting[0].unit]

    def _forced_action(self) -> int | None:
        """Only real choices are turns, so a last unit that cannot pass may not be asked."""
        choices = list(self._waiting[0].choices.values())
        return choices[0] if len(choices) == 1 else PASS
