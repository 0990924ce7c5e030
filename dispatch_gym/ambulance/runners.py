"""Whole episodes in compiled code."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from dispatch_gym.ambulance.catalogue import Rule
from dispatch_gym.ambulance.engine.record import Episode
from dispatch_gym.ambulance.engine.simulator import Simulator
from dispatch_gym.ambulance.environments import AmbulanceEnv
from dispatch_gym.ambulance.features.compiled_episode import play
from dispatch_gym.ambulance.features.extractor import DispatchFeatures
from dispatch_gym.ambulance.features.redeployment import RedeploymentFeatures
from dispatch_gym.core.features import GreedyPolicy
from dispatch_gym.core.runner import Runner
from dispatch_gym.jit.cost_network import WIDTH
from dispatch_gym.jit.rng import episode_key


class RuleRunner(Runner):
    def __init__(self, rule: Rule, env: AmbulanceEnv) -> None:
        self.rule, self.env, self.is_thread_safe = rule, env, rule.function is None

    def episodes(self, seeds: range) -> Iterator[Episode]:
        simulator = Simulator(self.env.scenario, self.env.chooses, [self.rule])
        for seed in seeds:
            simulator.begin(0, episode_key(seed), *simulator.blank())
            yield Episode(simulator, 0, self.env.within)


class AgentRunner(Runner):
    def __init__(self, network: Any, env: AmbulanceEnv) -> None:
        self.weights, self.env = tuple(network), env

    def episodes(self, seeds: range) -> Iterator[Episode]:
        simulator = Simulator(self.env.scenario, self.env.chooses, self.env.rules)
        extractor = DispatchFeatures(self.env)
        _, (actions,), (features,) = extractor.blank(1)
        hidden = np.empty(WIDTH, np.float32)
        space = (simulator.observation_spec.offsets, *simulator.blank(), actions, features, hidden)
        for seed in seeds:
            simulator.draw(0, episode_key(seed))
            play(simulator.arrays, extractor.arrays, self.weights, space)
            yield Episode(simulator, 0, self.env.within)


class BatchRunner(Runner):
    """Steps an agent's episodes side by side."""

    def __init__(self, network: Any, env: AmbulanceEnv) -> None:
        self.network, self.env = network, env

    def episodes(self, seeds: range) -> Iterator[Episode]:
        simulator = Simulator(self.env.scenario, self.env.chooses, (), len(seeds))
        agent, (rows, masks) = (
            GreedyPolicy(self.network, RedeploymentFeatures(self.env)),
            simulator.blank(len(seeds)),
        )
        for index, seed in enumerate(seeds):
            simulator.begin(index, episode_key(seed), rows[index], masks[index])
        over = False
        while not over:
            actions, rows[:] = agent.act(rows), 0
            over = simulator.step_all(actions, rows, masks)[1].all()
        return (Episode(simulator, index, self.env.within) for index in range(len(seeds)))
