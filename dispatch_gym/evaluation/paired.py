"""`evaluate`: every policy on the same episodes."""

import os
import warnings
from collections.abc import Iterable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from dispatch_gym.core import validation
from dispatch_gym.core.cores import worker_count
from dispatch_gym.core.episode import Metrics
from dispatch_gym.core.problem import Problem
from dispatch_gym.core.runner import Runner
from dispatch_gym.core.validation import InputError
from dispatch_gym.evaluation.result import Result
from dispatch_gym.evaluation.runners import PolicyLike, runner_for
from dispatch_gym.io import export
from dispatch_gym.io.progress import progress_bar
from dispatch_gym.jit.compile_time import working_seconds
from dispatch_gym.registry import known_id, make_problem

MAX_EPISODES = 1_000_000
TASK_COST = 250_000  # how much `Problem.episode_cost` a thread is handed at a time


def evaluate(
    env_id: str,
    policies: Iterable[PolicyLike] | Mapping[str, PolicyLike],
    episodes: int = 50,
    seed: int = 0,
    env_kwargs: Mapping[str, Any] | None = None,
    *,
    reference: PolicyLike | None = None,
    workers: int | None = None,
    progress: bool = False,
) -> Result:
    """Play several policies on the same episodes, and compare them episode by episode.

    Args:
        env_id: Such as "AmbulanceGrid-v0".
        policies: Each is a baseline's name, a trained agent's folder, or any object with
            Stable-Baselines3's `predict`. A mapping gives them labels. A model of that library is
            played as it was trained: through `for_learning`, flattened, normalised or masked.
        episodes: How many episodes each policy plays.
        seed: The episodes have the seeds `seed`, `seed + 1`, and so on.
        env_kwargs: The environment's arguments.
        reference: The policy, or its label, that differences are from. By default the first.
        workers: How many threads play baselines and saved agents; by default one for each core.
            The numbers do not depend on it.
        progress: Whether to show a progress bar.

    Returns:
        Every policy's metrics in every episode. Print it for a table. There is a warning if 1%
        or more of a policy's actions were masked, since the default rule played those.

    Example:
        >>> result = evaluate("AmbulanceGrid-v0", ["nn", "dnn"], episodes=20)
        >>> percent, low, high = result.change("dnn")
    """
    env_id, env_kwargs = known_id(env_id), dict(env_kwargs or {})
    episodes = validation.whole_number("episodes", episodes, 1, MAX_EPISODES)
    seed = validation.whole_number("seed", seed, 0)
    problem = make_problem(env_id, env_kwargs)
    # A row names its policy as the caller did: by its key in a mapping, or else by itself.
    is_several = isinstance(policies, Iterable) and not isinstance(policies, str)
    keys: list[Any] = list(policies) if is_several else [policies]
    if not keys:
        raise InputError("Give at least one policy, such as a baseline's name.")
    runners = [
        runner_for(policy, problem, env_kwargs)
        for policy in (policies.values() if isinstance(policies, Mapping) else keys)
    ]
    labels = export.distinct(map(_label, keys))
    if reference is None:
        reference_label = labels[0]
    elif reference in keys:
        reference_label = labels[keys.index(reference)]
    else:
        reference_label = validation.one_of("reference", reference, labels)

    by_policy = play_all(runners, range(seed, seed + episodes), problem, workers, progress)
    rows = [
        {"policy": key, "episode": episode, **metrics}
        for key, by_episode in zip(keys, by_policy, strict=True)
        for episode, metrics in enumerate(by_episode)
    ]
    masked_shares = {
        label: runner.masked_actions / runner.actions
        for label, runner in zip(labels, runners, strict=True)
        if runner.is_users_policy
    }
    result = Result(
        env_id=env_id,
        env_kwargs=env_kwargs,
        seed=seed,
        labels=labels,
        reference=reference_label,
        main_metric=problem.env.main_metric,
        rows=rows,
        runners=dict(zip(labels, runners, strict=True)),
        problem=problem,
        masked_shares=masked_shares,
    )
    for caveat in result.caveats():
        warnings.warn(
            f"{caveat} Choose among env.action_masks(), or train through wrappers.for_learning, "
            "in which every action is legal.",
            stacklevel=2,
        )
    return result


def play_all(
    runners: Sequence[Runner],
    seeds: range,
    problem: Problem[Any],
    workers: int | None,
    progress: bool = False,
    title: str = "evaluating",
) -> list[list[Metrics]]:
    """Play every runner on every seed, and return the metrics as [runner][seed].

    Runners that are safe on threads share a pool of `workers`. The others play in this thread.
    `title` heads the progress bar.
    """
    workers = worker_count(workers)
    task_size = max(min(TASK_COST // problem.episode_cost(), len(seeds) // workers), 1)
    by_runner: list[list[Metrics]] = [[] for _ in runners]
    total = len(runners) * len(seeds)
    with progress_bar(title, total, "episode", working_seconds, shown=progress) as bar:
        pool = ThreadPoolExecutor(workers)
        try:
            tasks_by_runner = [
                pool.map(runner.play, _split(seeds, task_size))
                if runner.is_thread_safe
                else map(runner.play, _split(seeds, runner.episodes_at_once))
                for runner in runners
            ]
            for by_episode, tasks in zip(by_runner, tasks_by_runner, strict=True):
                for finished in tasks:
                    by_episode.extend(finished)
                    bar.update(len(finished))
        finally:
            pool.shutdown(cancel_futures=True)
    return by_runner


def _split(seeds: range, size: int) -> list[range]:
    return [seeds[start : start + size] for start in range(0, len(seeds), size)]


def _label(policy: PolicyLike) -> str:
    """A policy's name in tables and files."""
    if isinstance(policy, str | os.PathLike):
        return os.fspath(policy)
    return str(getattr(policy, "name", type(policy).__name__))
