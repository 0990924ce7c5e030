"""What `benchmark` returns, the file that it is saved as, and checking such a file."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from dispatch_gym.core import validation
from dispatch_gym.core.estimate import Estimate
from dispatch_gym.core.validation import InputError
from dispatch_gym.core.version import __version__
from dispatch_gym.evaluation.result import NOTABLE_MASKED_SHARE
from dispatch_gym.io import export, files, saved
from dispatch_gym.suite.catalogue import SHIFTED, VERSION, track_name
from dispatch_gym.suite.track_score import TrackScore

SUFFIXES = (".json", ".csv", *export.PICTURE_SUFFIXES)
MAX_FILE_BYTES = 10_000_000
TOLERANCE = 1e-6  # of a number that is checked, for rounding alone
NOTE = (
    "A gain is how many percent lower the main metric is than under the task's best tuned rule, on "
    "the same episodes. The score is the interquartile mean (IQM) of the gains in the shifted "
    "tasks. Brackets hold 95% intervals."
)


@dataclass(frozen=True)
class BenchmarkResult:
    """A method's scores on the benchmark. Print it for tables.

    Attributes:
        name: The method's.
        policies: The baseline or the agents' folders, as given; None for Python objects.
        episodes: The limit on each task's episodes, if it was only a partial run.
        tracks: The scores of each track that was played.
        left_out: The tracks that the method could not play.
    """

    name: str
    policies: list[str] | None
    episodes: int | None
    tracks: dict[str, TrackScore]
    left_out: list[str]

    def score(self, track: str) -> Estimate:
        """Give a track's score: the interquartile mean of the gains in its shifted tasks.

        Args:
            track: Its name, or its environment's id.

        Returns:
            The score in percent, and the bounds of its 95% interval. Higher is better.

        Example:
            >>> percent, low, high = result.score("grid")
        """
        played = validation.one_of("track of this result", track_name(track), self.tracks)
        return self.tracks[played].summaries[SHIFTED].iqm

    def caveats(self) -> list[str]:
        """Say in a sentence each what makes the scores mean less than they seem to."""
        found = []
        for track, score in self.tracks.items():
            masked = max(task.masked_share for task in score.tasks)
            if masked >= NOTABLE_MASKED_SHARE:
                found.append(
                    f"In the {track} track up to {masked:.0%} of a task's actions were masked, so "
                    "the default rule played them."
                )
            if changed := [one.task.name for one in score.tasks if not one.is_as_stored]:
                found.append(
                    f"In the {track} track, the tuned rule's result in {', '.join(changed)} is not "
                    "the stored one. The gains are still paired, but may differ from other "
                    "people's by chance. Install the libraries' versions in constraints.txt."
                )
        return found

    def as_dict(self) -> dict[str, Any]:
        """Return everything that the JSON file holds. It is the same each time that it is run."""
        return {
            "format": saved.BENCHMARK_FORMAT,
            "suite": VERSION,
            "dispatch_gym": __version__,
            "name": self.name,
            "policies": self.policies,
            "episodes": self.episodes,
            "caveats": self.caveats(),
            "left_out": self.left_out,
            "tracks": {track: score.as_dict() for track, score in self.tracks.items()},
        }

    def save(self, path: files.PathLike, overwrite: bool = False) -> None:
        """Write a file of the kind that its ending names.

        Args:
            path: It ends in .json for everything, in .csv for a row for each task and run, or in
                .png, .svg or .pdf for a picture of the gains and the performance profiles.
            overwrite: Whether to replace a file that is there.

        Example:
            >>> result.save("dnn.json")
        """
        suffix = files.check_destination(path, SUFFIXES, overwrite)
        if suffix == ".json":
            files.write(path, export.as_json(self.as_dict()), overwrite)
        elif suffix == ".csv":
            files.write(path, export.as_csv(self._rows()), overwrite)
        else:
            from dispatch_gym.plots import benchmark, save_figure

            save_figure(benchmark.draw(self.as_dict()), path, overwrite)

    def differences(self, path: files.PathLike) -> list[str]:
        """Check a saved result against this one, in the tracks that this one has.

        Args:
            path: A JSON file from `save`.

        Returns:
            A sentence for each figure of the file that this run does not bear out.

        Example:
            >>> assert not benchmark("dnn", "grid").differences("dnn.json")
        """
        theirs, ours = read_result(Path(path)), self.as_dict()
        claimed = {"episodes": theirs["episodes"], **theirs["tracks"]}
        return list(_differences("", claimed, {"episodes": self.episodes, **ours["tracks"]}))

    def __str__(self) -> str:
        parts = [score.text(self.name) for score in self.tracks.values()]
        remarks = [f"This is version {VERSION} of the suite. {NOTE}"]
        if self.episodes:
            remarks.append(
                f"This was a partial run, of at most {self.episodes} episodes a task. Do not "
                "compare it with other results."
            )
        if self.left_out:
            remarks.append(f"The policy does not play these tracks: {', '.join(self.left_out)}.")
        return "\n\n".join([*parts, *map(export.wrapped, remarks)])

    def _rows(self) -> Iterator[dict[str, Any]]:
        for track, score in self.tracks.items():
            for task, reference, played, *_ in score.tasks:
                where = {"track": track, "task": task.name, "split": task.split}
                for run, gain in enumerate(played.gains().tolist()):
                    yield {**where, "rule": reference.rule, "run": run, "gain": gain}


def read_result(path: Path) -> dict[str, Any]:
    """Read a saved result, and check the keys that say how to run it again."""
    if path.is_file() and path.stat().st_size > MAX_FILE_BYTES:
        raise saved.damaged(path, f"over the limit of {MAX_FILE_BYTES // 1_000_000} MB")
    content = saved.read_json(path, saved.BENCHMARK_FORMAT)
    if "suite" not in content:
        raise InputError(f"{path} is not a benchmark's result. Give a file that it wrote.")
    if content["suite"] != VERSION:
        raise InputError(
            f"{path} is of version {content['suite']} of the suite, and this release has version "
            f"{VERSION}. Upgrade dispatch-gym."
        )
    kinds = {"name": str, "tracks": dict, "policies": list | None, "episodes": int | None}
    for key, kind in kinds.items():
        if key not in content or not isinstance(content[key], kind):
            raise saved.damaged(path, f"no {key}")
    if not all(isinstance(policy, str) for policy in content["policies"] or ()):
        raise saved.damaged(path, "a policy is not text")
    return content


def _differences(place: str, claimed: Any, found: Any) -> Iterator[str]:
    """Compare all that was found with what is claimed, at any depth."""
    if isinstance(found, list) and isinstance(claimed, list) and len(found) == len(claimed):
        for index, (theirs, ours) in enumerate(zip(claimed, found, strict=True)):
            label = ours.get("name", index) if isinstance(ours, Mapping) else index
            yield from _differences(f"{place}[{label}]", theirs, ours)
    elif isinstance(found, Mapping) and isinstance(claimed, Mapping):
        for key, ours in found.items():
            yield from _differences(f"{place}.{key}".lstrip("."), claimed.get(key), ours)
    elif isinstance(found, Mapping | list):
        yield f"{place} is missing from the file, or has another form there."
    elif isinstance(found, float) and isinstance(claimed, float | int):
        if not math.isclose(claimed, found, abs_tol=TOLERANCE):
            yield f"{place} is {claimed:.6g} in the file, and {found:.6g} here."
    elif claimed != found:
        yield f"{place} is {claimed!r:.60} in the file, and {found!r} here."
