"""An online learner in a changing scenario, compared with each fixed rule.

A phase is a stretch of calls between two changes. The learner is also compared with a policy that
is told the phase, and uses the best rule for it.
"""

import itertools
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol, runtime_checkable

import numpy as np
from gymnasium.vector import VectorEnv

from dispatch_gym.core import validation
from dispatch_gym.core.env import RULE_PICK
from dispatch_gym.core.estimate import Estimate
from dispatch_gym.core.observation_spec import Observation
from dispatch_gym.core.problem import Problem
from dispatch_gym.core.types import Array
from dispatch_gym.core.validation import InputError
from dispatch_gym.evaluation.statistics import percent_change
from dispatch_gym.evaluation.tuning import TUNING_SEED
from dispatch_gym.experiments.online_learners import OnlineRuns, Settings, Step, start
from dispatch_gym.io import export
from dispatch_gym.io.progress import progress_bar
from dispatch_gym.jit.compile_time import working_seconds
from dispatch_gym.registry import make_batch, make_problem

MAX_CALLS_IN_ALL = 20_000_000
TUNING_RUNS = 8  # which find the best rule of each phase
FORESIGHT = "best rule of each phase"


@runtime_checkable
class PhasedEpisode(Protocol):
    """What the experiment asks of a finished episode. Calls are in order of arrival."""

    def response_times(self) -> Array:
        """The minutes that each call waited."""

    def phases(self) -> Array:
        """The index of the phase in which each call came."""


@runtime_checkable
class ResponseTimeBatch(Protocol):
    """What the experiment asks of a vector environment, besides stepping."""

    def member(self, index: int) -> Any:
        """One of the environments, which has its own `response_times`."""


class Switch(NamedTuple):
    """A change that makes another rule the best, and how soon the learner follows it."""

    old: str
    new: str
    calls: int | None  # until most decisions side with the new rule; None if they never do


@dataclass
class Adaptation:
    """What independent runs of the online learner did, beside the other policies."""

    rules: list[str]
    best: Array  # [phase]: an index into `rules`
    phases: Array  # [run, call]
    responses: Array  # [run, call]: the learner's minutes
    others: dict[str, Array]  # the same, of each rule and of FORESIGHT
    agrees: Array  # [run, call, rule]: in a decision on that call, the rule picked as it did
    learner: OnlineRuns

    def changes(self) -> dict[str, Estimate]:
        """Return the learner's mean response, in percent above each other policy's."""
        means = self.responses.mean(axis=1)
        return {
            name: percent_change(means, other.mean(axis=1)) for name, other in self.others.items()
        }

    def switches(self) -> list[Switch]:
        """Return a switch for each pair of rules of which one follows the other as the best."""
        votes_by_pair: dict[tuple[int, int], list[Array]] = {}
        for run, best_by_call in enumerate(self.best[self.phases]):
            edges = [*(np.flatnonzero(np.diff(best_by_call)) + 1), len(best_by_call)]
            for first, end in itertools.pairwise(edges):
                old, new = best_by_call[first - 1], best_by_call[first]
                agrees = self.agrees[run, first:end].astype(np.int8)
                votes_by_pair.setdefault((old, new), []).append(agrees[:, new] - agrees[:, old])
        return [
            Switch(self.rules[old], self.rules[new], _calls_to_majority(votes))
            for (old, new), votes in votes_by_pair.items()
        ]

    def __str__(self) -> str:
        return "\n\n".join([self._changes_text(), self._phases_text(), self.learner.text()])

    def _changes_text(self) -> str:
        changes = self.changes()
        rule = min(self.rules, key=lambda name: self.others[name].mean())
        change = changes[rule]
        relation = "does not clearly differ from"
        if change.high < 0 or change.low > 0:
            relation = f"is {abs(change.mean):.1f}% {'below' if change.mean < 0 else 'above'}"
        sentence = f"The learner's mean response {relation} that of the best single rule, {rule}."
        rows = [[name, estimate.text(1, unit="%")] for name, estimate in changes.items()]
        note = "The brackets hold paired 95% intervals over the runs."
        return export.finding(sentence, [["against", "the learner's change"], *rows], note=note)

    def _phases_text(self) -> str:
        best_rules = ", then ".join(self.rules[rule] for rule in self.best)
        sentence = f"Phase by phase, the best rule is {best_rules}."
        rows = [
            [old, new, "the phase ended first" if calls is None else f"{calls:,}"]
            for old, new, calls in self.switches()
        ]
        if not rows:
            return export.wrapped(f"{sentence} No change makes another rule the best.")
        return export.finding(sentence, [["from", "to", "calls to adapt"], *rows], text_columns=2)


def adapt(
    env_id: str, env_kwargs: Mapping[str, Any], runs: int, seed: int, settings: Settings
) -> Adaptation:
    """Let independent learners each play one long episode, and the other policies the same ones.

    Args:
        env_id: An id whose actions name rules.
        env_kwargs: Its arguments. `changes` says how the scenario changes.
        runs: How many learners there are.
        seed: Of the first run's episode, and of the learners' exploration.
        settings: Which learner they are, and how it learns.
    """
    problem = make_problem(env_id, env_kwargs)
    rules = list(problem.env.rule_names)
    if len(rules) < 2:
        raise InputError("The online learner chooses among rules. Use a Rule id with two or more.")
    runs, seed = validation.whole_number("runs", runs, 2), validation.whole_number("seed", seed, 0)
    if max(runs, TUNING_RUNS) * problem.episode_cost() > MAX_CALLS_IN_ALL:
        raise InputError(f"runs × calls may be {MAX_CALLS_IN_ALL:,} at most. Lower one.")
    envs = make_batch(env_id, runs, env_kwargs)
    learner = start(envs, seed, settings)

    phases, rule_responses = _play_fixed_rules(problem, range(seed, seed + runs))
    best = _best_rules(problem, least_phases=int(phases.max()) + 1)
    others = dict(zip(rules, rule_responses, strict=True))
    run_indices, call_count = np.arange(runs), phases.shape[1]

    def choose_by_phase(_: Observation, calls: Array) -> Array:
        return best[phases[run_indices, np.minimum(calls, call_count - 1)]]

    others[FORESIGHT] = np.zeros((runs, call_count), np.float32)
    for _ in _play(envs, seed, others[FORESIGHT], choose_by_phase, FORESIGHT):
        pass

    responses = np.zeros((runs, call_count), np.float32)
    agrees = np.zeros((runs, call_count + 1, len(rules)), bool)  # and a place for ended runs

    def choose_by_learner(observations: Observation, calls: Array) -> Array:
        chosen, picks = learner.choose(observations), observations[RULE_PICK]
        agrees[run_indices, calls] = picks == picks[run_indices, chosen, None]
        return chosen

    for step in _play(envs, seed, responses, choose_by_learner, "learning"):
        learner.learn(step)
    return Adaptation(rules, best, phases, responses, others, agrees[:, :call_count], learner)


def _play(
    envs: VectorEnv,
    seed: int,
    responses: Array,
    choose: Callable[[Observation, Array], Array],
    title: str,
) -> Iterator[Step]:
    """Step every run to its end, and write its response times into `responses`, as [run, call].

    `choose` gets the observations and each run's present call, which is one past the last for a
    run that has ended. Such a run goes on into episodes that do not count.
    """
    if not isinstance(envs, ResponseTimeBatch):
        raise InputError("The online learner needs a vector environment with member(index).")
    observations, info = envs.reset(seed=seed)
    calls, call_count = info["assigned"], responses.shape[1]
    has_ended = np.zeros(len(calls), bool)
    with progress_bar(title, call_count, "call", working_seconds) as bar:
        while not has_ended.all():
            observations, rewards, terminated, _, info = envs.step(choose(observations, calls))
            for run in np.flatnonzero(terminated & ~has_ended).tolist():
                responses[run] = envs.member(run).response_times()
            has_ended = has_ended | terminated
            calls = np.minimum(calls + info["assigned"], call_count)
            bar.update(int(calls.min()) - bar.n)
            yield Step(observations, rewards, has_ended, info["assigned"], calls)


def _play_fixed_rules(problem: Problem[Any], seeds: range) -> tuple[Array, Array]:
    """Return the phases as [run, call], and the response times as [rule, run, call]."""
    phases: list[Array] = []
    responses: list[Array] = []
    for name in problem.env.rule_names:
        for episode in problem.baseline_runner(name).episodes(seeds):
            if not isinstance(episode, PhasedEpisode):
                raise InputError(
                    "The online learner needs episodes with response_times() and phases()."
                )
            responses.append(episode.response_times().astype(np.float32))
            if len(phases) < len(seeds):  # they are the same under every rule
                phases.append(episode.phases().astype(np.uint8))
    return np.array(phases), np.reshape(responses, (-1, len(seeds), len(phases[0])))


def _best_rules(problem: Problem[Any], least_phases: int) -> Array:
    """Find each phase's rule with the least total response time, on seeds kept for tuning."""
    phases, responses = _play_fixed_rules(problem, range(TUNING_SEED, TUNING_SEED + TUNING_RUNS))
    totals = [np.bincount(phases.ravel(), minutes.ravel(), least_phases) for minutes in responses]
    return np.argmin(totals, axis=0)


def _calls_to_majority(stretches: list[Array]) -> int | None:
    """Find where the running total of votes turns: +1 is for the new rule, and -1 for the old."""
    votes = np.zeros(max(map(len, stretches)))
    for stretch in stretches:
        votes[: len(stretch)] += stretch
    turn = int(np.concatenate([[0], votes.cumsum()]).argmin())
    return turn if turn < 0.95 * len(votes) else None
