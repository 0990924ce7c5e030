"""A method's scores on one track, as a table and as they are saved."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from dispatch_gym.core.estimate import Estimate
from dispatch_gym.io import export
from dispatch_gym.suite.catalogue import SHIFTED, SPLITS, TRACKS, Task
from dispatch_gym.suite.references import Headroom, Reference
from dispatch_gym.suite.scores import PROFILE_GAINS, Played, Summary, interquartile_mean, summarise


class TaskScore(NamedTuple):
    """What a method's runs did in one task."""

    task: Task
    reference: Reference
    played: Played
    masked_share: float  # of their actions, which the default rule played in their place
    is_as_stored: bool  # whether the rule scored here what it did when the suite was made


@dataclass(frozen=True)
class TrackScore:
    """Every task of a track, and the summary of each split."""

    track: str
    tasks: list[TaskScore]

    @property
    def runs(self) -> int:
        """How many training seeds played."""
        return len(self.tasks[0].played.runs)

    def of(self, split: str) -> list[TaskScore]:
        """The open tasks, or the shifted ones."""
        return [score for score in self.tasks if score.task.split == split]

    @cached_property
    def summaries(self) -> dict[str, Summary]:
        """By split."""
        return {split: summarise([score.played for score in self.of(split)]) for split in SPLITS}

    def gains(self, split: str) -> dict[str, Estimate]:
        """Each task's gain in percent, as the mean of the runs."""
        names = (score.task.name for score in self.of(split))
        return dict(zip(names, self.summaries[split].by_task, strict=True))

    def worst(self, split: str) -> tuple[str, Estimate]:
        """The task with the least gain, and that gain."""
        return min(self.gains(split).items(), key=lambda named: named[1].mean)

    def as_dict(self) -> dict[str, Any]:
        """Return all that a result's file holds of the track."""
        gains = {name: gain for split in SPLITS for name, gain in self.gains(split).items()}
        return {
            "env_id": TRACKS[self.track].env_id,
            "runs": self.runs,
            "score": self.summaries[SHIFTED].iqm._asdict(),
            **{split: self._split_as_dict(split) for split in SPLITS},
            "tasks": [
                {
                    "name": task.name,
                    "split": task.split,
                    "shift": task.shift,
                    "first_seed": task.seeds.start,
                    "episodes": len(played.rule),
                    **reference._replace(rule_mean=float(played.rule.mean())).as_dict(),
                    "gain": gains[task.name]._asdict(),
                    "gain_by_run": played.gains().tolist(),
                    "masked_share": masked_share,
                }
                for task, reference, played, masked_share, _ in self.tasks
            ],
        }

    def text(self, name: str) -> str:
        """Write the method's summary, its performance profile and its tasks, as three tables."""
        return "\n\n".join([self._summary_text(name), self._profile_text(), self._tasks_text()])

    def _split_as_dict(self, split: str) -> dict[str, Any]:
        summary, (worst, gain) = self.summaries[split], self.worst(split)
        return {
            "iqm": summary.iqm._asdict(),
            "mean": summary.mean._asdict(),
            "worst": {"task": worst, "gain": gain._asdict()},
            "profile": [{"gain": at, "share": share} for at, share in summary.profile.items()],
        }

    def _summary_text(self, name: str) -> str:
        rows = [["tasks", "worst task", "its gain", "mean gain", "IQM gain"]]
        for split in reversed(SPLITS):
            summary, (worst, gain) = self.summaries[split], self.worst(split)
            means = (estimate.text(1, unit="%") for estimate in (summary.mean, summary.iqm))
            rows.append([f"{len(summary.by_task)} {split}", worst, f"{gain.mean:+.1f}%", *means])
        seeds = f", over {self.runs} training seeds" if self.runs > 1 else ""
        score = self.summaries[SHIFTED].iqm.text(1, unit="%")
        sentence = f"On the {self.track} track, {name} scores {score}{seeds}."
        return export.finding(sentence, rows, text_columns=2)

    def _profile_text(self) -> str:
        rows = [["gain of at least", *(f"{gain}%" for gain in PROFILE_GAINS)]]
        for split in reversed(SPLITS):
            shares = self.summaries[split].profile.values()
            rows.append([f"{split} tasks", *(f"{share:.0%}" for share in shares)])
        share = self.summaries[SHIFTED].profile[0]
        sentence = f"It does at least as well as the rule in {share:.0%} of the shifted tasks."
        return export.finding(sentence, rows)

    def _tasks_text(self) -> str:
        rows = [["task", "shift", "best tuned rule", "gain", "look-ahead", "limit"]]
        for split in reversed(SPLITS):
            gains = self.gains(split)
            for task, (rule, _, *headrooms), *_ in self.of(split):
                known = [f"{one.gain.mean:+.1f}%" if one else "" for one in headrooms]
                gain = gains[task.name].text(1, unit="%")
                rows.append([task.name, task.shift or "", rule, gain, *known])
        used = [column for column in zip(*rows, strict=True) if any(column[1:])]
        return export.finding(
            self._headroom_sentence(), list(zip(*used, strict=True)), text_columns=3
        )

    def _headroom_sentence(self) -> str:
        stored = [score.reference for score in self.of(SHIFTED)]
        parts = [
            f"{what} {_score_of(known):+.1f}%"
            for known, what in (
                ([one.look_ahead for one in stored], "looking ahead scores"),
                ([one.limit for one in stored], "no policy can score more than"),
            )
            if all(known)
        ]
        if not parts:
            return "No look-ahead policy or bound is known for this track."
        return f"For comparison, {', and '.join(parts)}."


def _score_of(headrooms: Iterable[Headroom | None]) -> float:
    return float(interquartile_mean(np.array([one.gain.mean for one in headrooms if one])))
