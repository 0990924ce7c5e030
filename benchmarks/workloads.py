"""Things to time. Each function prepares a workload, which returns how much work it did."""

import itertools
import statistics
from collections.abc import Callable, Iterator
from typing import Any

import gymnasium as gym
import numpy as np
import simpy_model

import dispatch_gym
from dispatch_gym import baselines
from dispatch_gym.wrappers import for_learning

Workload = Callable[[], int]
ENVS = 256


def simpy_episode(rule: str) -> Workload:
    def run() -> int:
        responses = simpy_model.Model(rule, simpy_model.draw_calls(0), [0, 12, 24]).responses
        statistics.fmean(responses)
        return len(responses)

    return run


def episodes(env_id: str, rule: str, count: int, **arguments: Any) -> Workload:
    """Through `evaluate`, so drawing the calls and every metric are included. Counts calls."""

    def run() -> int:
        rows = dispatch_gym.evaluate(env_id, [rule], count, 0, arguments, workers=1).rows
        return int(sum(row["calls"] for row in rows))

    return run


def steps(env_id: str, rule: str | None, count: int, **arguments: Any) -> Workload:
    """Replays a rule's actions, or random ones, so only `step` and `reset` are timed."""
    env = gym.make(env_id, **arguments)
    policy = baselines.make(rule, env) if rule else None
    env.action_space.seed(0)
    observation, _ = env.reset(seed=0)
    actions = []
    for _ in range(count):
        actions.append(int(policy.predict(observation)[0] if policy else env.action_space.sample()))
        observation, _, terminated, truncated, _ = env.step(actions[-1])
        if terminated or truncated:
            observation, _ = env.reset()

    seeds = _seeds(env_id, 1)

    def run() -> int:
        env.reset(seed=next(seeds))
        for action in actions:
            _, _, terminated, truncated, _ = env.step(action)
            if terminated or truncated:
                env.reset()
        return count

    return run


def vector_steps(env_id: str, rule: str, threads: int = 1, least_steps: int = 1_000) -> Workload:
    """The same for a batch, from its reset until there have been as many endings as members."""
    arguments = {"threads": threads} if env_id.startswith("Ambulance") else {}
    envs = gym.make_vec(env_id, ENVS, **arguments)  # type: ignore[arg-type]
    policy = baselines.make(rule, envs)
    observations, _ = envs.reset(seed=0)
    actions: list[Any] = []
    endings = 0
    while endings < ENVS or len(actions) < least_steps:
        actions.append(policy.predict(observations)[0])
        observations, _, terminated, _, _ = envs.step(actions[-1])
        endings += int(terminated.sum())
    seeds = _seeds(env_id, ENVS)

    def run() -> int:
        envs.reset(seed=next(seeds))
        for batch in actions:
            envs.step(batch)
        return len(actions) * ENVS

    return run


def _seeds(env_id: str, stride: int) -> Iterator[int]:
    """Any rule is a legal action, so those ids get new calls, which their memos have not met."""
    return itertools.count(stride, stride) if "Rule" in env_id else itertools.repeat(0)


def learning_steps(env_id: str, candidates: int, count: int, envs: int | None = None) -> Workload:
    """Steps through `for_learning`, alone or in a batch, at random among the first candidates."""
    env = for_learning(gym.make_vec(env_id, envs, threads=1) if envs else gym.make(env_id))
    drawn = np.random.default_rng(0).integers(candidates, size=(count, envs) if envs else count)
    actions = list(drawn) if envs else drawn.tolist()

    def run() -> int:
        env.reset(seed=0)
        for action in actions:
            _, _, terminated, truncated, _ = env.step(action)
            if not envs and (terminated or truncated):
                env.reset()
        return drawn.size

    return run
