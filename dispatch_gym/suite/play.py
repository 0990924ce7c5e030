"""`benchmark`: one method on every task of the tracks that it can play."""

import contextlib
import math
import os
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from dispatch_gym.agents.agent import Agent, load
from dispatch_gym.agents.packaged import names_baseline
from dispatch_gym.core import validation
from dispatch_gym.core.baseline import Baseline
from dispatch_gym.core.cores import worker_count
from dispatch_gym.core.problem import Problem
from dispatch_gym.core.runner import Runner
from dispatch_gym.core.settings import name_in
from dispatch_gym.core.validation import InputError
from dispatch_gym.evaluation.paired import play_all
from dispatch_gym.evaluation.runners import PolicyLike, runner_for
from dispatch_gym.io.progress import progress_bar
from dispatch_gym.jit.compile_time import working_seconds
from dispatch_gym.registry import all_baselines, make_env, make_problem
from dispatch_gym.suite.catalogue import Task, tasks, track_names
from dispatch_gym.suite.references import references
from dispatch_gym.suite.result import BenchmarkResult
from dispatch_gym.suite.scores import Played
from dispatch_gym.suite.track_score import TaskScore, TrackScore

MAX_RUNS = 100
# A policy, or a function that makes one for an environment and gives None for any it cannot play.
PolicyMaker = PolicyLike | Callable[[Any], PolicyLike | None]


def benchmark(
    make_policy: PolicyMaker | Sequence[PolicyMaker],
    tracks: str | Iterable[str] | None = None,
    *,
    name: str | None = None,
    episodes: int | None = None,
    workers: int | None = None,
    progress: bool = False,
) -> BenchmarkResult:
    """Score a method on the benchmark's fixed tasks, against each task's best tuned rule.

    Args:
        make_policy: A function that is given each task's environment, and returns a policy for
            it: anything that `evaluate` takes. It may return None to leave a track out. A
            baseline's name or an agent's folder will do in place of the function. For several
            training seeds of one method, give a list with one of these for each seed.
        tracks: Their names, such as "grid", or their environments' ids. By default, every track
            that the method can play.
        name: What the result calls the method. By default, the policy's own name.
        episodes: For a quick trial, play at most this many episodes of each task. Such a result
            is marked as partial, and cannot be compared with others.
        workers: How many threads play baselines and saved agents; by default one for each core.
        progress: Whether to show a progress bar.

    Returns:
        The scores. Print it for tables, or `save` it as JSON.

    Example:
        >>> result = benchmark(lambda env: baselines.make("dnn", env), "grid")
        >>> percent, low, high = result.score("grid")
    """
    makers = _makers(make_policy)
    most = None if episodes is None else validation.whole_number("episodes", episodes, 2)
    workers = worker_count(workers)
    entrants, left_out = {}, {}
    for track in track_names(tracks):  # all of them now, so that a fault shows before any work
        entrants[track] = entrant = _Entrants(track, makers)
        if not entrant.makers:
            left_out[track] = entrants.pop(track).refusal
    if not entrants or (left_out and tracks is not None):
        track, refusal = next(iter(left_out.items()))
        where = "any track" if tracks is None else f"the {track} track"
        raise InputError(f"The policy cannot play {where}. {refusal}")

    scores = {}
    for track, entrant in entrants.items():
        listed = tasks(track)
        with progress_bar(track, len(listed), "task", working_seconds, shown=progress) as bar:
            by_task = []
            for task in listed:
                with _naming(track, task):
                    by_task.append(_play(track, task, entrant, most, workers))
                bar.update()
        scores[track] = TrackScore(track, by_task)
    given = [os.fspath(maker) for maker in makers if isinstance(maker, str | os.PathLike)]
    label = name or ", ".join(given) or next(iter(entrants.values())).label
    policies = given if len(given) == len(makers) else None
    result = BenchmarkResult(str(label), policies, most, scores, list(left_out))
    for caveat in result.caveats():
        warnings.warn(caveat, stacklevel=2)
    return result


class _Entrants:
    """The runs of the method that can play a track, as its first task shows."""

    def __init__(self, track: str, makers: Sequence[PolicyMaker]) -> None:
        self.makers: list[PolicyMaker] = []
        self.label, self.refusal = "", "make_policy returned None."
        self._first_task = task = tasks(track)[0]
        self._first_runners: list[Runner[Any]] = []  # kept, as making a policy may take long
        problem = make_problem(task.env_id, task.env_kwargs)
        for maker in makers:
            try:
                with _naming(track, task):
                    policy = _policy(maker, task)
                    if policy is None:
                        continue
                    self._first_runners.append(_runner(policy, problem))
            except InputError as error:
                self.refusal = str(error.__cause__)
                continue
            self.makers.append(maker)
            self.label = _label(policy)

    def runners(self, task: Task, problem: Problem[Any]) -> list[Runner[Any]]:
        """A runner for each run."""
        if task == self._first_task:
            return self._first_runners
        return [_runner(_policy(maker, task), problem) for maker in self.makers]


def _makers(given: Any) -> list[PolicyMaker]:
    makers = list(given) if isinstance(given, list | tuple) else [given]
    validation.whole_number("The number of training seeds", len(makers), 1, MAX_RUNS)
    known = all_baselines()
    names = [one for one in makers if isinstance(one, str) and name_in(one) in known]
    # A result names its policy, and must mean the same to whoever checks it.
    if names and not names_baseline(names[0], known):
        raise InputError(
            f"{names[0]} names both the packaged agent and a folder here. Write ./{names[0]} for "
            "the folder, or rename it to score the packaged agent."
        )
    if names and len(makers) > 1:
        raise InputError(
            "Several policies count as training seeds of one method, and the baseline "
            f"{names[0]} has none. Run the benchmark once for each method."
        )
    for path in makers:
        if isinstance(path, str | os.PathLike) and not names:
            if not os.path.exists(path) or not os.fspath(path):
                hint = validation.suggestion(name_in(path), known)
                raise InputError(
                    f"{str(path)!r} is neither a baseline nor an agent's folder. {hint}"
                )
            load(path)  # a damaged agent must not pass for one that is made for another track
    return makers


def _policy(maker: Any, task: Task) -> Any:
    is_function = callable(maker) and (isinstance(maker, type) or not hasattr(maker, "predict"))
    return maker(make_env(task.env_id, task.env_kwargs)) if is_function else maker


def _runner(policy: Any, problem: Problem[Any]) -> Runner[Any]:
    """The package's own policies are played whole in compiled code, however they were given."""
    if isinstance(policy, Baseline):
        return problem.baseline_runner(policy.name)
    if isinstance(policy, Agent):
        return policy.runner_in(problem)
    return runner_for(policy, problem)


def _label(policy: Any) -> str:
    if isinstance(policy, str | os.PathLike):
        return os.fspath(policy)
    return str(getattr(policy, "name", type(policy).__name__))


def _play(
    track: str, task: Task, entrants: _Entrants, most_episodes: int | None, workers: int
) -> TaskScore:
    problem, reference = make_problem(task.env_id, task.env_kwargs), references(track)[task.name]
    runners, seeds = entrants.runners(task, problem), task.seeds[:most_episodes]
    by_runner = play_all([runner_for(reference.rule, problem), *runners], seeds, problem, workers)
    metric = problem.env.main_metric
    rule, *runs = np.array([[one[metric] for one in episodes] for episodes in by_runner])
    is_as_stored = seeds != task.seeds or math.isclose(rule.mean(), reference.rule_mean)
    masked = sum(runner.masked_actions for runner in runners)
    masked_share = masked / max(sum(runner.actions for runner in runners), 1)
    return TaskScore(task, reference, Played(np.array(runs), rule), masked_share, is_as_stored)


@contextlib.contextmanager
def _naming(track: str, task: Task) -> Iterator[None]:
    """Say in which task an error arose."""
    where = f"In the task {task.name} of the {track} track"
    try:
        yield
    except InputError as error:
        raise InputError(f"{where}: {error}") from error
    except Exception as error:
        error.add_note(f"{where}. To leave a track out, give `tracks`, or return None for it.")
        raise
