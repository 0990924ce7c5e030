"""What is stored with each task: its best tuned rule, and how much is known to be left to gain."""

import functools
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from dispatch_gym.core.estimate import Estimate
from dispatch_gym.evaluation.tuning import tune
from dispatch_gym.io import saved
from dispatch_gym.io.progress import progress_bar
from dispatch_gym.jit.compile_time import working_seconds
from dispatch_gym.suite.catalogue import FOLDER, TRACKS, Task, tasks


class Headroom(NamedTuple):
    """The gain over a task's rule of a policy that is too slow to play each time, or of a bound."""

    name: str
    gain: Estimate  # in percent
    episodes: int  # the task's first so many

    def as_dict(self) -> dict[str, Any]:
        """Return it under its keys in files."""
        return {"name": self.name, "gain": self.gain._asdict(), "episodes": self.episodes}


class Reference(NamedTuple):
    """What a task's score is measured from."""

    rule: str
    rule_mean: float  # of the main metric, over the task's episodes
    look_ahead: Headroom | None = None
    limit: Headroom | None = None  # an optimum or a bound, which no policy beats on average

    def as_dict(self) -> dict[str, Any]:
        """Return it under its keys in files."""
        headrooms = {"look_ahead": self.look_ahead, "limit": self.limit}
        known = {key: one.as_dict() for key, one in headrooms.items() if one}
        return {"rule": self.rule, "rule_mean": self.rule_mean, **known}


def reference_file(track: str) -> Path:
    """Where a track's references are stored."""
    return FOLDER / "references" / f"{TRACKS[track].rules_from or track}.json"


@functools.cache
def references(track: str) -> dict[str, Reference]:
    """The stored reference of each of a track's tasks, by the task's name."""
    stored = saved.read_json(reference_file(track), saved.BENCHMARK_FORMAT)["tasks"]
    return {
        name: Reference(
            entry["rule"],
            entry["rule_mean"],
            *(_headroom(entry.get(key)) for key in ("look_ahead", "limit")),
        )
        for name, entry in stored.items()
    }


def tuned_rules(
    track: str, workers: int | None = None, progress: bool = False
) -> Iterator[tuple[Task, str]]:
    """Tune every rule in each task afresh, on other seeds than its own, and yield the best."""
    listed = tasks(TRACKS[track].rules_from or track)
    title = f"tuning {track}"
    with progress_bar(title, len(listed), "task", working_seconds, shown=progress) as bar:
        for task in listed:
            yield task, tune(task.env_id, task.env_kwargs, workers).best
            bar.update()


def _headroom(entry: dict[str, Any] | None) -> Headroom | None:
    if entry is None:
        return None
    return Headroom(entry["name"], Estimate(**entry["gain"]), entry["episodes"])
