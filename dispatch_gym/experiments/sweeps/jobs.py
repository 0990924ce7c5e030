"""One piece of a sweep: a policy, or a training run, in one condition."""

import hashlib
import json
import os
import tempfile
import time
import warnings
from collections.abc import Generator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

from dispatch_gym.agents.packaged import names_baseline
from dispatch_gym.agents.recipe import Recipe
from dispatch_gym.agents.storage import CARD, WEIGHTS, read_card, warning_in
from dispatch_gym.evaluation.paired import evaluate
from dispatch_gym.evaluation.tuning import TunedBaselines, tune
from dispatch_gym.io.config import with_files_in
from dispatch_gym.registry import problem_type
from dispatch_gym.training import learning_curve, run

# As policies, these name the condition's best fixed rule, and its best rule from the papers.
TUNED = "tuned"
TUNED_PAPER = "tuned-paper"
AGENT_FILES = (CARD, WEIGHTS, learning_curve.TABLE, learning_curve.PICTURE)

Record = dict[str, Any]  # a job's description, and a list by episode for each metric

_tuned_by_condition: dict[str, TunedBaselines] = {}


class Outcome(NamedTuple):
    """What a finished job gives."""

    record: Record
    files: dict[str, bytes]  # those of a trained agent, by name


@dataclass(frozen=True)
class Job:
    """One policy to evaluate in one condition, which is an id with its arguments."""

    env_id: str
    settings: dict[str, Any]  # the environment's arguments, as the sweep's file gives them
    policy: str  # or the algorithm to train first, if there is a recipe
    episodes: int
    seed: int
    recipe: dict[str, Any] | None = None  # its keys, but for `env`, `set` and `algo`
    base: Path = Path()  # the folder that relative paths start from

    @cached_property
    def key(self) -> str:
        """A hash of all that decides the result, with the contents of the files that it names."""
        digest = hashlib.sha256(json.dumps(self.description(), sort_keys=True).encode())
        patterns = problem_type(self.env_id).folder_arguments
        paths = [
            path
            for name, value in self.env_kwargs().items()
            for path in _named_files(value, patterns.get(name))
        ]
        if self.recipe is None and Path(self.located_policy(), WEIGHTS).is_file():
            paths.append(Path(self.located_policy(), WEIGHTS))
        for path in paths:
            digest.update(path.read_bytes())
        return digest.hexdigest()[:20]

    @property
    def is_tuned(self) -> bool:
        """Whether the policy stands for a rule that tuning must find."""
        return self.policy in (TUNED, TUNED_PAPER)

    def description(self) -> dict[str, Any]:
        """Return the job under its keys in a record. They decide `key`, and must not change."""
        return {
            "env": self.env_id,
            "set": self.settings,
            "policy": self.policy,
            "episodes": self.episodes,
            "seed": self.seed,
            "recipe": self.recipe,
        }

    def env_kwargs(self) -> dict[str, Any]:
        """Return the settings, with the paths among them made absolute."""
        return with_files_in(self.base, self.settings, problem_type(self.env_id).folder_arguments)

    def located_policy(self) -> str:
        """Return the policy, as an absolute path if it is an agent's folder."""
        folder, baselines = self.base / self.policy, problem_type(self.env_id).baselines
        is_name = self.is_tuned or names_baseline(self.policy, baselines, self.base)
        return self.policy if is_name or not folder.is_dir() else str(folder.absolute())

    def training_recipe(self) -> Recipe:
        """Return the whole recipe of a job that trains. What it varies is fixed only to test."""
        keys = self.recipe or {}
        varied = keys["vary"] if isinstance(keys.get("vary"), dict) else {}
        fixed = {key: value for key, value in self.env_kwargs().items() if key not in varied}
        from_job = {"env": self.env_id, "set": fixed, "algo": self.policy}
        if varied:
            folder_arguments = problem_type(self.env_id).folder_arguments
            from_job["vary"] = with_files_in(self.base, varied, folder_arguments)
        return Recipe.of({**keys, **from_job})


FinishedJobs = Generator[tuple[Job, Outcome], None, None]  # in the order in which they finish


def run_job(job: Job) -> Outcome:
    """Train or tune if the job asks for it, and then evaluate, all on one thread."""
    started_at = time.perf_counter()
    policy, notes, files = job.located_policy(), {}, {}
    with tempfile.TemporaryDirectory() as scratch:
        if job.recipe is not None:
            policy, folder = scratch, Path(scratch)
            notes = _train(job, folder)
            learning_curve.save(folder)
            files = {name: (folder / name).read_bytes() for name in AGENT_FILES}
        elif job.is_tuned:
            policy = notes["rule"] = _tune(job, job.policy).best
        result = evaluate(job.env_id, [policy], job.episodes, job.seed, job.env_kwargs(), workers=1)
    metrics = {metric: [row[metric] for row in result.rows] for metric in result.metrics}
    seconds = round(time.perf_counter() - started_at, 3)
    return Outcome({**job.description(), **notes, "seconds": seconds, "metrics": metrics}, files)


def _train(job: Job, folder: Path) -> dict[str, Any]:
    """Train the job's agent. Returns any warning as a note, as a worker's own would go unseen."""
    recipe = job.training_recipe()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", run.WorseThanRule)
        run.train(recipe, folder, workers=1, baselines=None if recipe.vary else _tune(job, TUNED))
    warning = warning_in(read_card(folder))
    return {"warning": warning} if warning else {}


def _named_files(value: object, pattern: str | None = None) -> list[Path]:
    """List what an argument names: a file, several, or those in a folder that fit the pattern."""
    if isinstance(value, list):
        return [path for item in value if isinstance(item, str) for path in _named_files(item)]
    if not isinstance(value, str) or not os.path.isabs(value):
        return []
    inside = sorted(Path(value).glob(pattern)) if pattern else []
    return [path for path in (Path(value), *inside) if path.is_file()]


def _tune(job: Job, kind: str) -> TunedBaselines:
    """Tune the rules of the job's condition, once in each process. `kind` is a `TUNED` name."""
    key = Job(job.env_id, job.settings, kind, 0, 0, base=job.base).key
    if key not in _tuned_by_condition:
        _tuned_by_condition[key] = tune(
            job.env_id, job.env_kwargs(), workers=1, papers_only=kind == TUNED_PAPER
        )
    return _tuned_by_condition[key]
