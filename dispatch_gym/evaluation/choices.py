"""Which rules an agent's choices follow."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import gymnasium as gym
import numpy as np

from dispatch_gym import agents, baselines, text
from dispatch_gym.agents import storage
from dispatch_gym.agents.cases import Axis, axes_of, case_of
from dispatch_gym.agents.experience import MAX_BATCH_CALLS
from dispatch_gym.compiled import Array
from dispatch_gym.evaluation.tuning import fixed_only
from dispatch_gym.policy import Policy
from dispatch_gym.registry import make_env

ENVS, STEPS, LOOPED_STEPS = 64, 1_000, 200
ENOUGH_DECISIONS = 30


def sample_agreement(
    agent: Policy, env_id: str, env_kwargs: Mapping[str, Any], seed: int, rules: list[str]
) -> Iterator[tuple[dict[str, Array], Array]]:
    """Batches of observations, and [observation, rule]: whether it would do as the agent does."""
    env = make_env(env_id, env_kwargs)
    others = [] if env.rule_names else [baselines.make(name, env) for name in rules]
    count = min(ENVS, MAX_BATCH_CALLS // env.effort)
    envs = gym.make_vec(env_id, count, autoreset_mode="SameStep", **env_kwargs)
    observations, _ = envs.reset(seed=seed)
    for _ in range(STEPS if env.problem == "ambulance" else LOOPED_STEPS):
        actions, _ = agent.predict(observations)
        if env.rule_names:
            picks = observations["rule_pick"]
            yield observations, picks == picks[np.arange(count), actions, None]
        else:
            picks = np.stack([other.predict(observations)[0] for other in others], axis=1)
            yield observations, picks == actions[:, None]
        observations, *_ = envs.step(actions)


def rule_shares(
    agent: Policy, env_id: str, env_kwargs: Mapping[str, Any], seed: int, rules: list[str]
) -> list[dict[str, Any]]:
    """In a `Rule` environment, over its rules; in another, over those given."""
    env = make_env(env_id, env_kwargs)
    own_rules, rules = env.rule_names, fixed_only(env, rules)
    shares = []
    for _, agrees in sample_agreement(agent, env_id, env_kwargs, seed, rules):
        split = agrees / np.maximum(agrees.sum(axis=1, keepdims=True), 1)
        shares.append([split.mean(axis=0), agrees.mean(axis=0)])
    chose, agreed = np.mean(shares, axis=0).tolist()
    return [
        {"rule": name, **({"chose": chose[n]} if own_rules else {}), "agreed": agreed[n]}
        for n, name in enumerate(own_rules or rules)
    ]


def shares_table(shares: list[dict[str, Any]]) -> str:
    header = list(shares[0])
    rows = [[row["rule"], *(f"{row[key]:.1%}" for key in header[1:])] for row in shares]
    note = "agreed: the share of the agent's decisions in which the rule would do the same."
    if "chose" in header:
        note += "\nchose: each decision is split evenly among the rules that agree with it."
    return f"{text.aligned([header, *rows])}\n\n{note}"


@dataclass
class Explanation:
    axes: tuple[Axis, Axis]
    rules: list[str]
    decisions: Array  # [row, column]
    agreed: Array  # [row, column, rule]; NaN in a rare case

    def leaders(self) -> Array:
        """-1 in a rare case."""
        return np.where(np.isnan(self.agreed[..., 0]), -1, self.agreed.argmax(axis=-1))

    def cases(self) -> list[dict[str, Any]]:
        rows, columns = self.axes
        return [
            {
                rows.title: rows.labels[row],
                columns.title: columns.labels[column],
                "share": float(self.decisions[row, column] / self.decisions.sum()),
                "follows": self.rules[leader],
                "agreed": dict(zip(self.rules, self.agreed[row, column].tolist(), strict=True)),
            }
            for (row, column), leader in np.ndenumerate(self.leaders())
            if leader >= 0
        ]

    def __str__(self) -> str:
        titles = [axis.title for axis in self.axes]
        lines = [[*titles, "follows most", "agreed", "share of decisions"]]
        for case in self.cases():
            numbers = case["agreed"][case["follows"]], case["share"]
            lines.append(
                [*(case[key] for key in (*titles, "follows")), *(f"{n:.1%}" for n in numbers)]
            )
        return text.aligned(lines, 3)


def explain(folder: Path, settings: Mapping[str, Any], seed: int) -> Explanation:
    card = storage.read_card(folder)
    env_id, env_kwargs = card["env_id"], {**card["env_kwargs"], **settings}
    env = make_env(env_id, env_kwargs)
    agent, rules, axes = (
        agents.load(folder, env),
        fixed_only(env, env.usual_baselines),
        axes_of(env),
    )
    decisions = np.zeros([len(axis.starts) for axis in axes])
    agreed = np.zeros((*decisions.shape, len(rules)))
    for observations, agrees in sample_agreement(agent, env_id, env_kwargs, seed, rules):
        case = case_of(observations, env)
        np.add.at(decisions, case, 1)
        np.add.at(agreed, case, agrees)
    enough = np.where(decisions >= ENOUGH_DECISIONS, decisions, np.nan)
    return Explanation(axes, rules, decisions, agreed / enough[..., None])
