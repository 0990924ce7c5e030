"""One piece of a sweep: a policy, or a training run, in one condition."""

import hashlib
import json
import os
import tempfile
import time
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

from dispatch_gym.agents.recipe import Recipe
from dispatch_gym.agents.storage import CARD, WEIGHTS
from dispatch_gym.core.settings import name_in
from dispatch_gym.evaluation.paired import evaluate
from dispatch_gym.evaluation.tuning import Opponents, tune
from dispatch_gym.io.config import with_files_in
from dispatch_gym.registry import problem_type
from dispatch_gym.training import run

# As policies: the condition's best fixed rule, and its best rule from the papers.
TUNED = ("tuned", "tuned-paper")
DESCRIBED = ("env", "set", "policy", "episodes", "seed", "recipe")
CURVES = ("learning_curve.csv", "learning_curve.png")

_tuned: dict[str, Opponents] = {}


class Outcome(NamedTuple):
    record: dict[str, Any]
    files: dict[str, bytes]  # a trained agent's


@dataclass(frozen=True)
class Job:
    env: str
    set: dict[str, Any]
    policy: str  # or the algorithm, if there is a recipe
    episodes: int
    seed: int
    recipe: dict[str, Any] | None = None  # all but `env`, `set` and `algo`
    base: Path = Path()  # the folder that relative paths start from

    @cached_property
    def key(self) -> str:
        """Changes with anything that decides the result, the contents of named files included."""
        digest = hashlib.sha256(json.dumps(self.description(), sort_keys=True).encode())
        patterns = problem_type(self.env).folder_arguments
        named = [
            path
            for key, value in self.arguments().items()
            for path in _files(value, patterns.get(key))
        ]
        if self.recipe is None and Path(self.located_policy()).is_dir():
            named.append(Path(self.located_policy(), WEIGHTS))
        for path in named:
            digest.update(Path(path).read_bytes())
        return digest.hexdigest()[:20]

    def description(self) -> dict[str, Any]:
        return {key: getattr(self, key) for key in DESCRIBED}

    def arguments(self) -> dict[str, Any]:
        return with_files_in(self.base, self.set, problem_type(self.env).folder_arguments)

    def located_policy(self) -> str:
        folder = self.base / self.policy
        is_name = self.policy in TUNED or name_in(self.policy) in problem_type(self.env).baselines
        return self.policy if is_name or not folder.is_dir() else str(folder.absolute())

    def training_recipe(self) -> Recipe:
        own = {"env": self.env, "set": self.arguments(), "algo": self.policy}
        return Recipe.of({**(self.recipe or {}), **own})


def _files(value: Any, pattern: str | None = None) -> list[Path]:
    """Those that an argument names: a file, several, or those in a folder that fit the pattern."""
    if isinstance(value, list):
        return [path for own in value if isinstance(own, str) for path in _files(own)]
    if not isinstance(value, str) or not os.path.isabs(value):
        return []
    return [
        path
        for path in (Path(value), *sorted(Path(value).glob(pattern) if pattern else ()))
        if path.is_file()
    ]


def _opponents(job: Job, papers_only: bool) -> Opponents:
    """Tuned once in each process for all the jobs of a condition."""
    key = Job(job.env, job.set, TUNED[papers_only], 0, 0, base=job.base).key
    if key not in _tuned:
        _tuned[key] = tune(job.env, job.arguments(), workers=1, papers_only=papers_only)
    return _tuned[key]


def run_job(job: Job) -> Outcome:
    started, files = time.perf_counter(), {}
    with tempfile.TemporaryDirectory() as scratch:
        policy, notes = job.located_policy(), {}
        if job.recipe is not None:
            policy, folder = scratch, Path(scratch)
            run.train(job.training_recipe(), folder, 1, opponents=_opponents(job, False))
            run.save_curve(folder)
            files = {name: (folder / name).read_bytes() for name in (CARD, WEIGHTS, *CURVES)}
        elif policy in TUNED:
            policy = notes["rule"] = _opponents(job, policy == "tuned-paper").best
        result = evaluate(job.env, [policy], job.episodes, job.seed, job.arguments(), workers=1)
    metrics = {metric: [row[metric] for row in result.rows] for metric in result.metrics}
    seconds = round(time.perf_counter() - started, 3)
    return Outcome({**job.description(), **notes, "seconds": seconds, "metrics": metrics}, files)
