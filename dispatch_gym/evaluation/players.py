"""Ways to play a policy's episodes: whole in compiled code where possible, else step by step."""

import copy
import inspect
import os
import warnings
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from dispatch_gym import agents, baselines
from dispatch_gym.agents.agent import Agent
from dispatch_gym.agents.describing.dispatches import DispatchDescriber
from dispatch_gym.agents.network import WIDTH
from dispatch_gym.agents.play import play
from dispatch_gym.ambulance.environments import AmbulanceEnv
from dispatch_gym.ambulance.episode import Episode
from dispatch_gym.ambulance.rules import Rule, parse_rule
from dispatch_gym.ambulance.simulator import Simulator
from dispatch_gym.ambulance.state import OFFER, RANDOM_CHOICE, STATION
from dispatch_gym.baselines.base import Baseline
from dispatch_gym.checks import InputError, suggestion
from dispatch_gym.randomness import episode_key
from dispatch_gym.registry import module_for
from dispatch_gym.settings import name_in

Metrics = dict[str, float]
_NOT_CONDITIONS = "calls", "within", "trace", "days", "replay"


class Player(ABC):
    compiled = True  # so threads help

    @abstractmethod
    def episodes(self, seeds: range) -> Iterator[Any]:
        """One finished episode for each seed, valid until the next is asked for.

        Threads may call this at once if `compiled`.
        """

    def play(self, seeds: range) -> list[Metrics]:
        return [episode.metrics() for episode in self.episodes(seeds)]


class RulePlayer(Player):
    def __init__(self, rule: Rule, env: AmbulanceEnv) -> None:
        self.rule, self.env, self.compiled = rule, env, rule.function is None

    def episodes(self, seeds: range) -> Iterator[Episode]:
        simulator = Simulator(self.env.scenario, self.env.chooses, [self.rule])
        for seed in seeds:
            simulator.begin(0, episode_key(seed), *simulator.blank())
            yield Episode(simulator, 0, self.env.within)


class AgentPlayer(Player):
    def __init__(self, agent: Agent, env: AmbulanceEnv) -> None:
        self.weights, self.env = tuple(agent.network), env

    def episodes(self, seeds: range) -> Iterator[Episode]:
        simulator = Simulator(self.env.scenario, self.env.chooses, self.env.rules)
        describer = DispatchDescriber(self.env)
        _, (actions,), (features,) = describer.blank(1)
        hidden = np.empty(WIDTH, np.float32)
        space = (simulator.layout.offsets, *simulator.blank(), actions, features, hidden)
        for seed in seeds:
            simulator.draw(0, episode_key(seed))
            play(simulator.arrays, describer.arrays, self.weights, space)
            yield Episode(simulator, 0, self.env.within)


class BatchPlayer(Player):
    """Steps an agent's episodes side by side."""

    def __init__(self, agent: Agent, env: AmbulanceEnv) -> None:
        self.network, self.env = agent.network, env

    def episodes(self, seeds: range) -> Iterator[Episode]:
        simulator = Simulator(self.env.scenario, self.env.chooses, (), len(seeds))
        agent, (rows, masks) = Agent(self.network, self.env), simulator.blank(len(seeds))
        for index, seed in enumerate(seeds):
            simulator.begin(index, episode_key(seed), rows[index], masks[index])
        over = False
        while not over:
            actions, rows[:] = agent.act(rows), 0
            over = simulator.step_all(actions, rows, masks)[1].all()
        return (Episode(simulator, index, self.env.within) for index in range(len(seeds)))


class SteppingPlayer(Player):
    compiled = False

    def __init__(self, policy: Any, env: Any) -> None:
        self.policy, self.env = policy, copy.deepcopy(env)
        self.accepted = inspect.signature(policy.predict).parameters

    def episodes(self, seeds: range) -> Iterator[Any]:
        return map(self._episode, seeds)

    def _episode(self, seed: int) -> Any:
        if isinstance(self.policy, Baseline):
            self.policy.set_random_seed(seed)
        observation, _ = self.env.reset(seed=seed)
        state, first, over = None, True, False
        while not over:
            offered = {
                "state": state,
                "episode_start": np.array([first]),
                "deterministic": True,
                "action_masks": self.env.action_masks(),
            }
            arguments = {key: value for key, value in offered.items() if key in self.accepted}
            answer = self.policy.predict(observation, **arguments)
            if not isinstance(answer, tuple) or len(answer) != 2:
                raise InputError(f"predict must return (action, state), not {answer!r}.")
            (action, state), first = answer, False
            observation, _, over, _, _ = self.env.step(action)
        return self.env.episode


class OwnPlayer(Player):
    """Steps one of this package's policies, of which each thread can have its own."""

    def __init__(self, make_policy: Callable[[Any], Any], env: Any) -> None:
        make_policy(env)  # to refuse bad arguments now
        self.make_policy, self.env = make_policy, env

    def episodes(self, seeds: range) -> Iterator[Any]:
        return SteppingPlayer(self.make_policy(self.env), self.env).episodes(seeds)


def player_for(policy: Any, env: Any, env_kwargs: dict[str, Any] | None = None) -> Player:
    """Given `env_kwargs`, it warns of an agent that was trained with others."""
    if isinstance(policy, str) and name_in(policy) in module_for("baselines", env).CATALOGUE:
        if not isinstance(env, AmbulanceEnv):
            return OwnPlayer(partial(baselines.make, policy), env)
        rule = parse_rule(policy, env.chooses)
        needs_steps = rule.function and env.chooses in (OFFER, STATION)
        if not needs_steps and (rule.kind != RANDOM_CHOICE or not env.rules):
            return RulePlayer(rule, env)
        policy = baselines.make(policy, env)
    elif isinstance(policy, str | os.PathLike):
        return agent_player(_saved_agent(policy, env, env_kwargs), env)
    if not callable(getattr(policy, "predict", None)):
        raise InputError(
            f"A policy is a baseline's name, an agent's folder or an object with predict, "
            f"not {policy!r}."
        )
    return SteppingPlayer(policy, env)


def agent_player(agent: Agent, env: Any) -> Player:
    if not isinstance(env, AmbulanceEnv):
        return OwnPlayer(partial(Agent, agent.network), env)
    if env.chooses == STATION:
        return BatchPlayer(agent, env)
    has_python_rules = any(rule.function for rule in env.rules)
    return SteppingPlayer(agent, env) if has_python_rules else AgentPlayer(agent, env)


def _saved_agent(folder: Any, env: AmbulanceEnv, env_kwargs: dict[str, Any] | None) -> Agent:
    if not os.path.exists(folder) or not str(folder):
        hint = suggestion(name_in(folder), module_for("baselines", env).CATALOGUE)
        raise InputError(f"{str(folder)!r} is neither a baseline nor an agent's folder. {hint}")
    agent = agents.load(Path(folder), env)
    if env_kwargs is None:
        return agent
    then, now = {**env.defaults, **agent.card["env_kwargs"]}, {**env.defaults, **env_kwargs}
    changed = [key for key in env.defaults if str(then[key]) != str(now[key])]
    if changed := [key for key in changed if key not in _NOT_CONDITIONS]:
        settings = ", ".join(f"{key}={then[key]}" for key in changed)
        warnings.warn(f"{folder} was trained with {settings}, unlike this run.", stacklevel=1)
    return agent
