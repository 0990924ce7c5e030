"""The benchmark's tracks and tasks. A version's tasks never change."""

import functools
import tomllib
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from dispatch_gym.core import validation
from dispatch_gym.core.validation import InputError
from dispatch_gym.registry import ENVIRONMENTS

VERSION = 1
FOLDER = Path(__file__).parent / f"v{VERSION}"
OPEN, SHIFTED = SPLITS = "open", "shifted"
# Each task has seeds of its own, so that chance in one says nothing about another.
FIRST_SEED, SEEDS_A_TASK = 3_000_000, 1_000


class Track(NamedTuple):
    """One kind of decision."""

    env_id: str
    task_file: str
    # The track whose rules and reference policies it shares, as it offers a choice among them.
    rules_from: str | None = None


TRACKS = {
    "grid": Track("AmbulanceGrid-v0", "grid"),
    "grid-rule": Track("AmbulanceGridRule-v0", "grid", rules_from="grid"),
    "preparedness": Track("AmbulancePreparedness-v0", "preparedness"),
    "preparedness-rule": Track(
        "AmbulancePreparednessRule-v0", "preparedness", rules_from="preparedness"
    ),
    "assignment": Track("AmbulanceAssignment-v0", "assignment"),
    "city": Track("AmbulanceCity-v0", "city"),
    "redeploy": Track("AmbulanceRedeploy-v0", "city"),
    "rescue-scheduling": Track("RescueScheduling-v1", "rescue"),
    "rescue-collaboration": Track("RescueCollaboration-v1", "rescue"),
    "casualty": Track("MassCasualty-v0", "casualty"),
}


class Task(NamedTuple):
    """One condition of a track, and the episodes on which a policy is scored in it.

    Attributes:
        name: It is unique in its track.
        env_id: The id to give `gym.make`.
        env_kwargs: The arguments to give it.
        split: "open" if a policy may be trained on the task, or "shifted" if it is only tested.
        shift: What sets a shifted task apart, such as "size"; None for an open one.
        seeds: Those of the scored episodes. Train on any others.
    """

    name: str
    env_id: str
    env_kwargs: dict[str, Any]
    split: str
    shift: str | None
    seeds: range


def tasks(track: str, split: str | None = None) -> list[Task]:
    """List a track's tasks.

    Args:
        track: Its name, such as "grid", or its environment's id.
        split: "open" or "shifted"; by default both, with the open ones first.

    Returns:
        The tasks, each with `name`, `env_id`, `env_kwargs`, `split`, `shift` and `seeds`.

    Example:
        >>> envs = [gym.make(task.env_id, **task.env_kwargs) for task in tasks("grid", "open")]
    """
    wanted = SPLITS if split is None else [validation.one_of("split", split, SPLITS)]
    env_id, task_file, _ = TRACKS[track_name(track)]
    content, found = _read(task_file), []
    for index, (name, shift, given) in enumerate(_listed(content)):
        arguments = _with_maps({**content.get("set", {}), **given})
        first = FIRST_SEED + index * SEEDS_A_TASK
        seeds = range(first, first + arguments.pop("episodes", content["episodes"]))
        found.append(Task(name, env_id, arguments, SHIFTED if shift else OPEN, shift, seeds))
    return [task for task in found if task.split in wanted]


def track_name(given: object) -> str:
    """The name of a track that is given by its name, or by its environment's id."""
    by_id = {track.env_id: name for name, track in TRACKS.items()}
    if isinstance(given, str) and given in ENVIRONMENTS and given not in by_id:
        raise InputError(
            f"The benchmark has no track for {given}. Choose from: {', '.join(by_id)}."
        )
    return validation.one_of("track", by_id.get(str(given), given), TRACKS)


def track_names(given: str | Iterable[str] | None) -> list[str]:
    """The names of one or several tracks, in the suite's order; all of them for None."""
    if given is None:
        return list(TRACKS)
    is_several = isinstance(given, Iterable) and not isinstance(given, str)
    names = {track_name(one) for one in (given if is_several else [given])}
    if not names:
        raise InputError("Give at least one track, or None for all of them.")
    return [name for name in TRACKS if name in names]


def _listed(content: Mapping[str, Any]) -> Iterator[tuple[str, str | None, dict[str, Any]]]:
    for name, arguments in content[OPEN].items():
        yield name, None, arguments
    for shift, group in content[SHIFTED].items():
        for name, arguments in group.items():
            yield name, shift, arguments


def _with_maps(value: Any, key: str = "") -> Any:
    """A deep copy, with weights in place of each pattern that names one of the suite's maps."""
    if isinstance(value, dict):
        return {inner: _with_maps(item, inner) for inner, item in value.items()}
    if isinstance(value, list):
        return [_with_maps(item) for item in value]
    if key == "pattern" and value in _read("maps"):
        return _with_maps(_read("maps")[value])
    return value


@functools.cache
def _read(stem: str) -> dict[str, Any]:
    return tomllib.loads((FOLDER / f"{stem}.toml").read_text())
