"""`evaluate`: every policy on the same episodes."""

import os
from collections import Counter
from collections.abc import Iterable, Mapping
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from tqdm import tqdm

from dispatch_gym.core import validation
from dispatch_gym.core.problem import Problem
from dispatch_gym.core.runner import Metrics, Runner
from dispatch_gym.core.validation import InputError
from dispatch_gym.evaluation.result import Result
from dispatch_gym.evaluation.runners import runner_for
from dispatch_gym.registry import known_id, make_problem

MAX_EPISODES = 1_000_000
MAX_WORKERS = 1_024
CALLS_A_TASK = 250_000


def evaluate(
    env_id: str,
    policies: Iterable[Any] | Mapping[str, Any],
    episodes: int = 50,
    seed: int = 0,
    env_kwargs: Mapping[str, Any] | None = None,
    *,
    reference: Any = None,
    workers: int | None = None,
    progress: bool = False,
) -> Result:
    """Play each policy on episodes with the seeds `seed`, `seed + 1`, and so on.

    A policy is a baseline's name, a trained agent's folder, or any object with `predict`;
    a mapping gives them labels. Differences are from `reference`, by default the first policy.
    Baselines and saved agents run on `workers` threads, by default one a core.
    """
    env_id, env_kwargs = known_id(env_id), dict(env_kwargs or {})
    episodes = validation.whole_number("episodes", episodes, 1, MAX_EPISODES)
    seed = validation.whole_number("seed", seed, 0)
    problem = make_problem(env_id, env_kwargs)
    if isinstance(policies, Mapping):
        given, policies = list(policies), list(policies.values())
    else:
        given = policies = [policies] if isinstance(policies, str) else list(policies)
    if not given:
        raise InputError("Give at least one policy, such as a baseline's name.")
    runners = [runner_for(policy, problem, env_kwargs) for policy in policies]
    labels = _labels(given)
    if reference is not None and reference not in given:
        validation.one_of("reference", reference, labels)
    first = 0 if reference is None else (given if reference in given else labels).index(reference)

    played = play_all(runners, range(seed, seed + episodes), problem, workers, progress)
    rows = [
        {"policy": policy, "episode": episode, **metrics}
        for policy, own in zip(given, played, strict=True)
        for episode, metrics in enumerate(own)
    ]
    return Result(
        env_id,
        env_kwargs,
        seed,
        labels,
        labels[first],
        problem.env.main_metric,
        rows,
        dict(zip(labels, runners, strict=True)),
        problem,
    )


def worker_count(workers: int | None) -> int:
    if workers is not None:
        return validation.whole_number("workers", workers, 1, MAX_WORKERS)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def play_all(
    runners: list[Runner], seeds: range, problem: Problem[Any], workers: int | None, progress: bool
) -> list[list[Metrics]]:
    workers = worker_count(workers)
    size = max(min(CALLS_A_TASK // problem.episode_cost(), len(seeds) // workers), 1)
    shares = [seeds[start : start + size] for start in range(0, len(seeds), size)]
    pool = ThreadPoolExecutor(workers)
    bar = tqdm(total=len(runners) * len(seeds), unit="episode", disable=not progress, leave=False)
    try:
        batches = [
            pool.map(runner.play, shares)
            if runner.is_thread_safe
            else map(runner.play, [range(seed, seed + 1) for seed in seeds])
            for runner in runners
        ]
        played: list[list[Metrics]] = [[] for _ in runners]
        for own, batch in zip(played, batches, strict=True):
            for episodes in batch:
                own += episodes
                bar.update(len(episodes))
        return played
    finally:
        pool.shutdown(cancel_futures=True)
        bar.close()


def _labels(policies: list[Any]) -> list[str]:
    """Distinct names for tables and files."""
    labels, seen = [], Counter[str]()
    for policy in policies:
        if isinstance(policy, str | os.PathLike):
            name = os.fspath(policy)
        else:
            name = str(getattr(policy, "name", type(policy).__name__))
        seen[name] += 1
        labels.append(name if seen[name] == 1 else f"{name} ({seen[name]})")
    return labels
