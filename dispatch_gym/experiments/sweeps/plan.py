"""A sweep's file, expanded into jobs. Everything is checked before anything runs."""

import itertools
import json
import math
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from dispatch_gym.core.validation import InputError
from dispatch_gym.evaluation.paired import MAX_EPISODES
from dispatch_gym.evaluation.runners import runner_for
from dispatch_gym.experiments.sweeps.jobs import Job
from dispatch_gym.io import schema
from dispatch_gym.io.config import read_toml
from dispatch_gym.io.saved import SWEEP_FORMAT
from dispatch_gym.io.schema import Schema, WholeNumber
from dispatch_gym.registry import known_id, make_problem

MAX_JOBS = 100_000
# The keys of a recipe that a block sets, each with the block's key that does.
_KEYS_SET_BY_BLOCK = {"env": "env", "set": "set", "algo": "train", "seed": "training_seeds"}

_ONE_OR_MANY = BeforeValidator(lambda value: value if isinstance(value, list | tuple) else [value])


class Block(Schema):
    """A part of a sweep: every id × every combination of `vary` × every policy or training run."""

    env_ids: Annotated[list[str], _ONE_OR_MANY] = Field([], alias="env")
    settings: dict[str, Any] = Field({}, alias="set")
    vary: dict[str, Annotated[list[Any], Field(min_length=1)]] = Field({})
    policies: Annotated[list[str], _ONE_OR_MANY] = Field([])
    episodes: WholeNumber = Field(50, ge=1, le=MAX_EPISODES)
    seed: WholeNumber = Field(0, ge=0)
    algorithms: Annotated[list[str], _ONE_OR_MANY] = Field([], alias="train")
    training_seeds: Annotated[list[WholeNumber], _ONE_OR_MANY] = Field([0])
    recipe: dict[str, Any] = Field({})


def read_plan(path: Path) -> list[Job]:
    """Read a sweep's TOML file, and check that every job in it can start."""
    shared = read_toml(path, "sweep", SWEEP_FORMAT)
    blocks = shared.pop("block", [{}])
    is_list = isinstance(blocks, list) and all(isinstance(block, dict) for block in blocks)
    if not is_list or not blocks:
        raise InputError(f"{path}: write each block under its own [[block]] line.")
    try:
        jobs = plan([{**shared, **block} for block in blocks], path.parent)
        _check(jobs)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return jobs


def plan(blocks: Sequence[Mapping[str, Any]], base: Path = Path()) -> list[Job]:
    """Expand blocks, with the keys of a sweep's file, into distinct jobs. Paths start at `base`."""
    jobs: dict[str, Job] = {}
    for keys in blocks:
        for job in _expand(schema.parse(Block, keys), base, room=MAX_JOBS - len(jobs)):
            jobs.setdefault(json.dumps(job.description(), sort_keys=True), job)
    return list(jobs.values())


def _expand(block: Block, base: Path, room: int) -> Iterator[Job]:
    for key, block_key in _KEYS_SET_BY_BLOCK.items():
        if key in block.recipe:
            raise InputError(f"Leave {key} out of recipe. Set it with the key {block_key} instead.")
    policies: list[tuple[str, dict[str, Any] | None]] = [(name, None) for name in block.policies]
    for algorithm, seed in itertools.product(block.algorithms, block.training_seeds):
        policies.append((algorithm, {**block.recipe, "seed": seed}))
    count = len(block.env_ids) * len(policies) * math.prod(map(len, block.vary.values()))
    if count == 0:
        raise InputError("Give env and policies or train. `dispatch-gym list` shows their names.")
    if count > room:
        raise InputError(f"A sweep may have {MAX_JOBS:,} jobs at most. Split it up.")
    for env_id, *values in itertools.product(block.env_ids, *block.vary.values()):
        settings = {**block.settings, **dict(zip(block.vary, values, strict=True))}
        for policy, recipe in policies:
            yield Job(known_id(env_id), settings, policy, block.episodes, block.seed, recipe, base)


def _check(jobs: list[Job]) -> None:
    """Make each condition's environment and policies once, so that any fault shows now."""
    for _, group in itertools.groupby(jobs, key=lambda job: (job.env_id, job.settings)):
        same_condition = list(group)
        env_kwargs = same_condition[0].env_kwargs()
        problem = make_problem(same_condition[0].env_id, env_kwargs)
        for job in same_condition:
            if job.recipe is not None:
                job.training_recipe().check()
            elif not job.is_tuned:
                runner_for(job.located_policy(), problem, env_kwargs)
