"""A sweep's file, expanded into jobs. Everything is checked before anything runs."""

import itertools
import json
import math
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from dispatch_gym.core import validation
from dispatch_gym.core.validation import InputError
from dispatch_gym.evaluation.paired import MAX_EPISODES
from dispatch_gym.evaluation.runners import runner_for
from dispatch_gym.experiments.sweeps.jobs import TUNED, Job
from dispatch_gym.io.config import read_toml
from dispatch_gym.registry import known_id, make_problem

MAX_JOBS = 100_000
DEFAULTS: dict[str, Any] = {
    "env": [],
    "set": {},
    "vary": {},
    "policies": [],
    "episodes": 50,
    "seed": 0,
    "train": [],
    "training_seeds": [0],
    "recipe": {},
}


def read_plan(path: Path) -> list[Job]:
    top = read_toml(path, "sweep")
    blocks = top.pop("block", [{}])
    if not isinstance(blocks, list) or not all(isinstance(block, dict) for block in blocks):
        raise InputError(f"{path}: write each block under its own [[block]] line.")
    try:
        jobs = plan([{**top, **block} for block in blocks], path.parent)
        _check(jobs)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return jobs


def plan(blocks: list[dict[str, Any]], base: Path = Path()) -> list[Job]:
    jobs: dict[str, Job] = {}
    for block in blocks:
        validation.only_known("key", block, DEFAULTS)
        for job in _expand({**DEFAULTS, **block}, base, MAX_JOBS - len(jobs)):
            jobs.setdefault(json.dumps(job.description(), sort_keys=True), job)
    return list(jobs.values())


def _expand(block: dict[str, Any], base: Path, room: int) -> Iterator[Job]:
    for name in ("set", "vary", "recipe"):
        if not isinstance(block[name], Mapping):
            raise InputError(f"{name} must be a table, such as {name} = {{ key = ... }}.")
    for name, values in block["vary"].items():
        if not isinstance(values, list | tuple) or not values:
            raise InputError(f"vary.{name} must be a list of values, not {values!r}.")
    if own := block["recipe"].keys() & {"env", "set", "algo", "seed"}:
        raise InputError(
            f"Leave {min(own)} out of recipe: env, set, train and training_seeds rule."
        )
    envs, policies, algorithms, seeds = (
        _listed(block[name]) for name in ("env", "policies", "train", "training_seeds")
    )
    actors: list[tuple[Any, Any]] = [(policy, None) for policy in policies]
    for algorithm, seed in itertools.product(algorithms, seeds):
        actors.append((algorithm, {**block["recipe"], "seed": seed}))
    count = len(envs) * len(actors) * math.prod(map(len, block["vary"].values()))
    if count == 0:
        raise InputError('Give env and policies or train, such as policies = ["nn", "dnn"].')
    if count > room:
        raise InputError(f"A sweep may have {MAX_JOBS:,} jobs at most. Split it up.")
    episodes = validation.whole_number("episodes", block["episodes"], 1, MAX_EPISODES)
    seed = validation.whole_number("seed", block["seed"], 0)
    for env, *values in itertools.product(envs, *block["vary"].values()):
        settings = {**block["set"], **dict(zip(block["vary"], values, strict=True))}
        for policy, recipe in actors:
            yield Job(known_id(env), settings, str(policy), episodes, seed, recipe, base)


def _listed(value: Any) -> list[Any]:
    return list(value) if isinstance(value, list | tuple) else [value]


def _check(jobs: list[Job]) -> None:
    for _, group in itertools.groupby(jobs, key=lambda job: (job.env, job.set)):
        same_condition = list(group)
        arguments = same_condition[0].arguments()
        problem = make_problem(same_condition[0].env, arguments)
        for job in same_condition:
            if job.recipe is not None:
                job.training_recipe()
            elif job.policy not in TUNED:
                runner_for(job.located_policy(), problem, arguments)
