"""Which rules an agent's choices follow."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import gymnasium as gym
import numpy as np

from dispatch_gym import agents
from dispatch_gym.agents import storage
from dispatch_gym.agents.learners.training_env import MAX_BATCH_CALLS
from dispatch_gym.core.bins import Axis
from dispatch_gym.core.policy import Policy
from dispatch_gym.core.types import Array
from dispatch_gym.io import export
from dispatch_gym.registry import make_problem

ENVS, STEPS, LOOPED_STEPS = 64, 1_000, 200
ENOUGH_DECISIONS = 30


def sample_agreement(
    agent: Policy, env_id: str, env_kwargs: Mapping[str, Any], seed: int, rules: list[str]
) -> Iterator[tuple[dict[str, Array], Array]]:
    """Batches of observations, and [observation, rule]: whether it would do as the agent does."""
    problem = make_problem(env_id, env_kwargs)
    env = problem.env
    others = [] if env.rule_names else [problem.make_baseline(name) for name in rules]
    count = min(ENVS, MAX_BATCH_CALLS // problem.episode_cost())
    envs = gym.make_vec(env_id, count, autoreset_mode="SameStep", **env_kwargs)
    observations, _ = envs.reset(seed=seed)
    for _ in range(STEPS if problem.is_compiled else LOOPED_STEPS):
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
    problem = make_problem(env_id, env_kwargs)
    env = problem.env
    own_rules, rules = env.rule_names, problem.fixed_rules(rules)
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
    return f"{export.table([header, *rows])}\n\n{note}"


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
        return export.table(lines, 3)


def explain(folder: Path, settings: Mapping[str, Any], seed: int) -> Explanation:
    card = storage.read_card(folder)
    env_id, env_kwargs = card["env_id"], {**card["env_kwargs"], **settings}
    problem = make_problem(env_id, env_kwargs)
    env = problem.env
    agent, rules, axes = (
        agents.load(folder, env),
        problem.fixed_rules(problem.default_baselines()),
        problem.axes(),
    )
    decisions = np.zeros([len(axis.starts) for axis in axes])
    agreed = np.zeros((*decisions.shape, len(rules)))
    for observations, agrees in sample_agreement(agent, env_id, env_kwargs, seed, rules):
        case = tuple(axis.bins(observations) for axis in axes)
        np.add.at(decisions, case, 1)
        np.add.at(agreed, case, agrees)
    enough = np.where(decisions >= ENOUGH_DECISIONS, decisions, np.nan)
    return Explanation(axes, rules, decisions, agreed / enough[..., None])
