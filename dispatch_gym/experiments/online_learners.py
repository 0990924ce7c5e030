"""The two online learners as the adaptation experiment runs them, and reports what they learned."""

from typing import Any, NamedTuple, Protocol

import numpy as np
from gymnasium.vector import VectorEnv

from dispatch_gym.agents.learners.replay import ReplayLearner, ReplaySettings
from dispatch_gym.agents.learners.tabular import TabularQLearner, TabularSettings
from dispatch_gym.core import validation
from dispatch_gym.core.observation_spec import Observation
from dispatch_gym.core.types import Array
from dispatch_gym.io import export
from dispatch_gym.registry import problem_of

MAX_BLOCK = 100_000
Settings = TabularSettings | ReplaySettings


class Step(NamedTuple):
    """What a step of every run gave."""

    observations: Observation
    rewards: Array
    has_ended: Array  # such a run goes on into episodes that do not count
    assigned: Array  # calls given a unit in the step
    calls: Array  # the same in the whole episode


class OnlineRuns(Protocol):
    """An independent learner in each environment of a batch."""

    title: str

    def choose(self, observations: Observation) -> Array:
        """Return a rule for each run."""

    def learn(self, step: Step) -> None:
        """Learn from the step that followed."""

    def rows(self) -> list[dict[str, Any]]:
        """What had been learned by the end, as a mean of the runs."""

    def text(self) -> str:
        """The same as a table, under a sentence."""


def start(envs: VectorEnv, seed: int, settings: Settings) -> OnlineRuns:
    """Check the settings, and make the learners that they are for."""
    if isinstance(settings, ReplaySettings):
        validation.whole_number("block", settings.block, 10, MAX_BLOCK)
        validation.number("half-life", settings.half_life, 0.1, 1_000_000)
        return ReplayRuns(envs, settings)
    validation.number("step-size", settings.step_size, 1e-6, 0.1)
    validation.number("exploration", settings.exploration, 0.001, 1)
    validation.number("trace", settings.lambda_horizon, 0.1, 1_000)
    return TabularRuns(envs, seed, settings)


class TabularRuns:
    title = "Online Q-learning"

    def __init__(self, envs: VectorEnv, seed: int, settings: TabularSettings) -> None:
        problem = problem_of(envs)
        self._rules, self._axes = list(problem.env.rule_names), problem.axes()
        self._learner = TabularQLearner(envs, seed, settings)
        self._learner.observe(envs.reset(seed=seed)[0])
        self._tables = np.zeros_like(self._learner.advantages)  # each run's, when its episode ended

    def choose(self, observations: Observation) -> Array:
        return self._learner.choose(observations)

    def learn(self, step: Step) -> None:
        self._tables[~step.has_ended] = self._learner.table()[~step.has_ended]
        self._learner.learn(step.observations, step.rewards, step.assigned)

    def rows(self) -> list[dict[str, Any]]:
        rows, columns = self._axes
        return [
            {rows.title: row, columns.title: column, **dict(zip(self._rules, costs, strict=True))}
            for row, by_column in zip(rows.labels, self._table().round(2).tolist(), strict=True)
            for column, costs in zip(columns.labels, by_column, strict=True)
        ]

    def text(self) -> str:
        (row_axis, column_axis), table = self._axes, self._table()
        cheapest, margins = table.argmin(axis=-1), np.sort(table, axis=-1)[..., 1]
        rows = [[row_axis.title, column_axis.title, "preferred rule", "lead (min)"]]
        for (row, column), rule in np.ndenumerate(cheapest):
            situation = row_axis.labels[row], column_axis.labels[column]
            rows.append([*situation, self._rules[rule], f"{margins[row, column]:.2f}"])
        counts = np.bincount(cheapest.ravel())
        sentence = (
            f"At the end, the learner prefers {self._rules[counts.argmax()]} in {counts.max()} of "
            f"{export.counted(cheapest.size, 'situation')}."
        )
        note = "The lead is over the next best rule, as a mean of the runs."
        return export.finding(sentence, rows, text_columns=3, note=note)

    def _table(self) -> Array:
        """Minutes over the cheapest rule, as [row, column, rule]."""
        table = (self._tables - self._tables.min(axis=-1, keepdims=True)).mean(axis=0)
        return table - table.min(axis=-1, keepdims=True)


class ReplayRuns:
    title = "Learning by replay"

    def __init__(self, envs: VectorEnv, settings: ReplaySettings) -> None:
        self._rules = list(problem_of(envs).env.rule_names)
        self._learner = ReplayLearner(envs, settings)

    def choose(self, observations: Observation) -> Array:
        return self._learner.choose()

    def learn(self, step: Step) -> None:
        self._learner.learn(step.calls * ~step.has_ended)

    def rows(self) -> list[dict[str, Any]]:
        minutes = self._learner.costs().mean(axis=0).round(3).tolist()
        runs = np.bincount(self._learner.choose(), minlength=len(self._rules)).tolist()
        return [
            {"rule": rule, "replayed_response": mean, "runs": count}
            for rule, mean, count in zip(self._rules, minutes, runs, strict=True)
        ]

    def text(self) -> str:
        rows = self.rows()
        if not any(row["replayed_response"] for row in rows):
            return export.wrapped(
                f"No block was over before the end, so every run followed {self._rules[0]}. "
                "Lower --block."
            )
        most, total = max(rows, key=lambda row: row["runs"]), sum(row["runs"] for row in rows)
        sentence = f"At the end, {most['runs']} of {total} runs follow {most['rule']}."
        cells = [[row["rule"], f"{row['replayed_response']:.3f}", str(row["runs"])] for row in rows]
        note = (
            "A replayed response is the mean over recent blocks, with the later ones weighing more."
        )
        return export.finding(
            sentence, [["rule", "replayed response (min)", "runs"], *cells], 1, note
        )
