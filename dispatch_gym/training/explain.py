"""Explaining an agent by the fixed rules that would make the same choices."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from dispatch_gym import agents
from dispatch_gym.agents import storage
from dispatch_gym.core import validation
from dispatch_gym.core.bins import Axis
from dispatch_gym.core.env import RULE_PICK
from dispatch_gym.core.observation_spec import Observation
from dispatch_gym.core.policy import Policy
from dispatch_gym.core.types import Array
from dispatch_gym.io import export
from dispatch_gym.registry import make_batch, make_problem

# The agent's decisions are sampled in this many environments, for so many steps of each.
ENVS = 64
COMPILED_STEPS = 1_000
PYTHON_STEPS = 200
MIN_DECISIONS = 30  # a situation with fewer is too rare to judge
TOO_RARE = -1


class RuleShare(NamedTuple):
    """How often one rule would do what the agent does."""

    rule: str
    agreed: float  # the share of decisions in which it would
    # Where actions name rules: its share when each decision is split among the rules that agree.
    chose: float | None

    def as_dict(self) -> dict[str, Any]:
        """Return the share under its keys in files."""
        chose = {} if self.chose is None else {"chose": self.chose}
        return {"rule": self.rule, **chose, "agreed": self.agreed}


@dataclass
class Explanation:
    """How often each rule agrees with an agent, in each situation of the problem's two axes."""

    axes: tuple[Axis, Axis]
    rules: list[str]
    decisions: Array  # [row, column]: how many were sampled
    agreed: Array  # [row, column, rule]: a share, or NaN in a situation that is too rare

    def leaders(self) -> Array:
        """Return the index of the rule that agrees most in each [row, column], or `TOO_RARE`."""
        return np.where(np.isnan(self.agreed[..., 0]), TOO_RARE, self.agreed.argmax(axis=-1))

    def cases(self) -> list[dict[str, Any]]:
        """Describe each situation that is not too rare, as `--json` prints it."""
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
            if leader != TOO_RARE
        ]

    def answer(self) -> str:
        """Say in one sentence which rule the agent follows most."""
        cases = self.cases()
        if not cases:
            return "Every situation was too rare to say which rule the agent follows."
        shares = {
            rule: sum(case["share"] for case in cases if case["follows"] == rule)
            for rule in self.rules
        }
        rule = max(shares, key=shares.__getitem__)
        count = sum(case["follows"] == rule for case in cases)
        return (
            f"The agent acts most like {rule} in {count} of "
            f"{export.counted(len(cases), 'situation')}, where it makes {shares[rule]:.0%} of "
            "its decisions."
        )

    def __str__(self) -> str:
        titles = [axis.title for axis in self.axes]
        rows = [[*titles, "most like", "agreed", "share"]]
        for case in self.cases():
            rule = case["follows"]
            situation = [case[title] for title in titles]
            rows.append([*situation, rule, f"{case['agreed'][rule]:.1%}", f"{case['share']:.1%}"])
        note = (
            '"Agreed" is how often that rule would do what the agent does, and "share" is the '
            "situation's part of all decisions."
        )
        return export.finding(self.answer(), rows, text_columns=3, note=note)


def explain(folder: Path, settings: Mapping[str, Any], seed: int) -> Explanation:
    """Sample an agent's decisions, and find which rules agree with it in which situation.

    Args:
        folder: The agent's folder.
        settings: Arguments of the environment, in place of those that it was trained with.
        seed: Of the sampled episodes.
    """
    seed = validation.whole_number("seed", seed, 0)
    card = storage.read_card(folder)
    env_id, env_kwargs = card["env_id"], {**card["env_kwargs"], **settings}
    problem = make_problem(env_id, env_kwargs)
    agent, axes = agents.load(folder, problem.env), problem.axes()
    rules = list(problem.env.rule_names) or problem.fixed_rules(problem.default_baselines())
    decisions = np.zeros([len(axis.starts) for axis in axes])
    agreed = np.zeros((*decisions.shape, len(rules)))
    for observations, agrees in _sample_agreement(agent, env_id, env_kwargs, seed, rules):
        situations = tuple(axis.bins(observations) for axis in axes)
        np.add.at(decisions, situations, 1)
        np.add.at(agreed, situations, agrees)
    enough = np.where(decisions >= MIN_DECISIONS, decisions, np.nan)
    return Explanation(axes, rules, decisions, agreed / enough[..., None])


def rule_shares(
    agent: Policy, env_id: str, env_kwargs: Mapping[str, Any], seed: int, baselines: list[str]
) -> list[RuleShare]:
    """Measure how often each rule agrees with an agent, over all situations.

    Where actions name rules, those are the rules. Elsewhere they are the fixed ones of `baselines`.
    """
    problem = make_problem(env_id, env_kwargs)
    actions_are_rules = bool(problem.env.rule_names)
    rules = list(problem.env.rule_names) or problem.fixed_rules(baselines)
    by_step = []
    for _, agrees in _sample_agreement(agent, env_id, env_kwargs, seed, rules):
        split = agrees / np.maximum(agrees.sum(axis=1, keepdims=True), 1)
        by_step.append([agrees.mean(axis=0), split.mean(axis=0)])
    return [
        RuleShare(rule, agreed, chose if actions_are_rules else None)
        for rule, agreed, chose in zip(rules, *np.mean(by_step, axis=0).tolist(), strict=True)
    ]


def shares_text(shares: Sequence[RuleShare]) -> str:
    """Write the table of `rule_shares`, under a sentence that names the best match."""
    closest = max(shares, key=lambda share: share.agreed)
    sentence = (
        f"The agent acts most like {closest.rule}, which would do the same in "
        f"{closest.agreed:.1%} of its decisions."
    )
    if closest.chose is None:
        rows = [[share.rule, f"{share.agreed:.1%}"] for share in shares]
        return export.finding(sentence, [["rule", "agreed"], *rows])
    rows = [[share.rule, f"{share.agreed:.1%}", f"{share.chose:.1%}"] for share in shares]
    note = '"Chose" splits each decision evenly among the rules that agree with it.'
    return export.finding(sentence, [["rule", "agreed", "chose"], *rows], note=note)


def _sample_agreement(
    agent: Policy, env_id: str, env_kwargs: Mapping[str, Any], seed: int, rules: list[str]
) -> Iterator[tuple[Observation, Array]]:
    """Yield batches of observations, and whether each [observation, rule] agrees."""
    problem = make_problem(env_id, env_kwargs)
    actions_are_rules = bool(problem.env.rule_names)
    baselines = [] if actions_are_rules else [problem.make_baseline(name) for name in rules]
    count = problem.batch_size(ENVS)
    envs = make_batch(env_id, count, env_kwargs, "SameStep")
    observations, _ = envs.reset(seed=seed)
    for _ in range(COMPILED_STEPS if problem.is_compiled else PYTHON_STEPS):
        actions, _ = agent.predict(observations)
        if actions_are_rules:
            picks = observations[RULE_PICK]
            yield observations, picks == picks[np.arange(count), actions, None]
        else:
            picks = np.stack([baseline.predict(observations)[0] for baseline in baselines], axis=1)
            yield observations, picks == actions[:, None]
        observations, *_ = envs.step(actions)
