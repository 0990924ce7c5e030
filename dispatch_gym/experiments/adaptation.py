"""The online learner in a changing scenario, beside each fixed rule and each phase's best."""

import itertools
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import gymnasium as gym
import numpy as np
from tqdm import tqdm

from dispatch_gym.agents.learners.tabular import OnlineLearners, Settings
from dispatch_gym.ambulance.engine.record import EpisodeRecord
from dispatch_gym.ambulance.engine.simulator import Simulator
from dispatch_gym.core import validation
from dispatch_gym.core.bins import Axis
from dispatch_gym.core.types import Array
from dispatch_gym.core.validation import InputError
from dispatch_gym.evaluation.statistics import Estimate, percent_change
from dispatch_gym.evaluation.tuning import TUNING_SEED
from dispatch_gym.jit.rng import episode_key
from dispatch_gym.registry import known_id, make_env, problem_of

MAX_CALLS_IN_ALL = 20_000_000
TUNING_RUNS = 8
FORESIGHT = "best rule of each phase"


class Switch(NamedTuple):
    old: str
    new: str
    calls: int | None  # until most decisions side with the new rule; None if they never do


@dataclass
class Adaptation:
    rules: list[str]
    best: Array  # by phase: an index into `rules`
    phases: Array  # [run, call]
    responses: Array  # [run, call], of the learner
    others: dict[str, Array]  # the same, of each rule and of FORESIGHT
    agrees: Array  # [run, call, rule]: in a decision on that call, the rule picked as it did
    axes: tuple[Axis, Axis]
    table: Array  # [row, column, rule] at the end, averaged over runs

    def changes(self) -> dict[str, Estimate]:
        """The learner's mean response, in percent above each other policy's."""
        own = self.responses.mean(axis=1)
        return {
            name: percent_change(own, other.mean(axis=1)) for name, other in self.others.items()
        }

    def switches(self) -> list[Switch]:
        """Each kind of change that makes another rule the best."""
        best = self.best[self.phases]
        stretches: dict[tuple[int, int], list[Array]] = {}
        for run, own in enumerate(best):
            edges = [*(np.flatnonzero(np.diff(own)) + 1), len(own)]
            for start, end in itertools.pairwise(edges):
                old, new = own[start - 1], own[start]
                sides = self.agrees[run, start:end].astype(np.int8)
                stretches.setdefault((old, new), []).append(sides[:, new] - sides[:, old])
        return [
            Switch(self.rules[old], self.rules[new], _calls_to_majority(votes))
            for (old, new), votes in stretches.items()
        ]


def _calls_to_majority(stretches: list[Array]) -> int | None:
    """The turning point of the running total of votes, +1 for the new rule and -1 for the old."""
    votes = np.zeros(max(map(len, stretches)))
    for stretch in stretches:
        votes[: len(stretch)] += stretch
    turn = int(np.concatenate([[0], votes.cumsum()]).argmin())
    return turn if turn < 0.95 * len(votes) else None


def adapt(
    env_id: str, env_kwargs: Mapping[str, Any], runs: int, seed: int, settings: Settings
) -> Adaptation:
    env = make_env(env_id, env_kwargs)
    if len(env.rule_names) < 2:
        raise InputError("The online learner chooses among rules. Use a Rule id with two or more.")
    runs, seed = validation.whole_number("runs", runs, 2), validation.whole_number("seed", seed, 0)
    if max(runs, TUNING_RUNS) * env.scenario.calls > MAX_CALLS_IN_ALL:
        raise InputError(f"runs × calls may be {MAX_CALLS_IN_ALL:,} at most. Lower one.")
    validation.number("step-size", settings.step_size, 1e-6, 0.1)
    validation.number("exploration", settings.exploration, 0.001, 1)
    validation.number("trace", settings.trace, 0.1, 1_000)

    best = _best_rules(env)
    phases, fixed = _fixed_rules(env, range(seed, seed + runs))
    envs: Any = gym.make_vec(known_id(env_id), runs, autoreset_mode="Disabled", **env_kwargs)
    members = np.arange(runs)
    for _ in _play(envs, seed, lambda _, calls: best[phases[members, calls]], FORESIGHT):
        pass
    others = {**dict(zip(env.rule_names, fixed, strict=True)), FORESIGHT: _responses(envs)}

    learners = OnlineLearners(envs, seed, settings)
    agrees = np.zeros((*phases.shape, len(env.rules)), bool)

    def choose(observations: dict[str, Array], calls: Array) -> Array:
        rules, picks = learners.choose(observations), observations["rule_pick"]
        agrees[members, calls] = picks == picks[members, rules, None]
        return rules

    learners.begin(envs.reset(seed=seed)[0])
    tables = np.zeros_like(learners.advantages)
    for observations, rewards, ended, assigned in _play(envs, seed, choose, "learning"):
        tables[~ended] = learners.table()[~ended]
        learners.learn(observations, rewards, assigned)
    table = (tables - tables.min(axis=-1, keepdims=True)).mean(axis=0)
    table -= table.min(axis=-1, keepdims=True)
    return Adaptation(
        env.rule_names,
        best,
        phases,
        _responses(envs),
        others,
        agrees,
        problem_of(env).axes(),
        table,
    )


def _play(
    envs: Any, seed: int, choose: Callable[[dict[str, Array], Array], Array], title: str
) -> Iterator[tuple[dict[str, Array], Array, Array, Array]]:
    """`choose` gets the observations, and the number of calls that each run has assigned."""
    observations, info = envs.reset(seed=seed)
    calls, last = info["assigned"], envs.single.scenario.calls - 1
    with tqdm(desc=title, total=last + 1, unit="call", unit_scale=True, leave=False) as bar:
        while calls.min() <= last:
            actions = choose(observations, np.minimum(calls, last))
            observations, rewards, ended, _, info = envs.step(actions)
            calls = calls + info["assigned"]
            bar.update(int(calls.min()) - bar.n)
            yield observations, rewards, ended, info["assigned"]


def _responses(envs: Any) -> Array:
    return np.array(envs.response_times(), np.float32)


def _fixed_rules(env: Any, seeds: range) -> tuple[Array, Array]:
    """Phases [run, call], and responses [rule, run, call]."""
    phases = np.zeros((len(seeds), env.scenario.calls), np.uint8)
    responses = np.zeros((len(env.rules), *phases.shape), np.float32)
    for own, rule in zip(responses, env.rules, strict=True):
        simulator = Simulator(env.scenario, env.decision, [rule])
        for run, seed in enumerate(seeds):
            simulator.play(episode_key(seed))
            own[run], phases[run] = (
                EpisodeRecord(simulator, 0).response_times(),
                EpisodeRecord(simulator, 0).phases(),
            )
    return phases, responses


def _best_rules(env: Any) -> Array:
    phases, responses = _fixed_rules(env, range(TUNING_SEED, TUNING_SEED + TUNING_RUNS))
    count = len(env.scenario.changes.phases) if env.scenario.changes else 1
    return np.argmin([np.bincount(phases.ravel(), own.ravel(), count) for own in responses], axis=0)
