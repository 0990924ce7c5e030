"""Which rules an agent's choices follow."""

from collections.abc import Iterator, Mapping
from typing import Any

import gymnasium as gym
import numpy as np

from dispatch_gym import baselines, text
from dispatch_gym.agents.experience import MAX_BATCH_CALLS
from dispatch_gym.compiled import Array
from dispatch_gym.policy import Policy
from dispatch_gym.registry import make_env

ENVS, STEPS = 64, 1_000


def sample_choices(
    agent: Policy, env_id: str, env_kwargs: Mapping[str, Any], seed: int
) -> Iterator[tuple[dict[str, Array], Array]]:
    """Batches of observations and the agent's actions."""
    count = min(ENVS, MAX_BATCH_CALLS // make_env(env_id, env_kwargs).scenario.calls)
    envs = gym.make_vec(env_id, count, autoreset_mode="SameStep", **env_kwargs)
    observations, _ = envs.reset(seed=seed)
    for _ in range(STEPS):
        actions, _ = agent.predict(observations)
        yield observations, actions
        observations, *_ = envs.step(actions)


def rule_shares(
    agent: Policy, env_id: str, env_kwargs: Mapping[str, Any], seed: int, rules: list[str]
) -> list[dict[str, Any]]:
    """In a `Rule` environment, over its rules; in another, over those given."""
    env = make_env(env_id, env_kwargs)
    names = env.rule_names or rules
    others = [] if env.rules else [baselines.make(name, env) for name in names]
    shares = []
    for observations, actions in sample_choices(agent, env_id, env_kwargs, seed):
        if env.rules:
            picks = observations["rule_pick"]
            actions = picks[np.arange(len(picks)), actions]
        else:
            picks = np.stack([other.predict(observations)[0] for other in others], axis=1)
        agrees = picks == actions[:, None]
        split = agrees / np.maximum(agrees.sum(axis=1, keepdims=True), 1)
        shares.append([split.mean(axis=0), agrees.mean(axis=0)])
    chose, agreed = np.mean(shares, axis=0).tolist()
    return [
        {"rule": name, **({"chose": chose[n]} if env.rules else {}), "agreed": agreed[n]}
        for n, name in enumerate(names)
    ]


def shares_table(shares: list[dict[str, Any]]) -> str:
    header = list(shares[0])
    rows = [[row["rule"], *(f"{row[key]:.1%}" for key in header[1:])] for row in shares]
    note = "agreed: the share of the agent's decisions in which the rule would do the same."
    if "chose" in header:
        note += "\nchose: each decision is split evenly among the rules that agree with it."
    return f"{text.aligned([header, *rows])}\n\n{note}"
