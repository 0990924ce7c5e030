"""What `evaluate` returns, as rows, a table and files."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from dispatch_gym.core import validation
from dispatch_gym.core.problem import Problem
from dispatch_gym.core.types import Array
from dispatch_gym.evaluation import statistics
from dispatch_gym.io import export, files
from dispatch_gym.io.saved import FORMAT

PICTURES = (".png", ".svg", ".pdf")
SUFFIXES = (".csv", ".json", ".html", *PICTURES)


@dataclass
class Result:
    env_id: str
    env_kwargs: dict[str, Any]
    seed: int
    labels: list[str]  # a name for each policy
    reference: str
    main_metric: str
    rows: list[dict[str, Any]] = field(repr=False)  # policy by policy, then episode by episode
    runners: dict[str, Any] = field(repr=False, compare=False)  # by label, for a report's replay
    problem: Problem[Any] = field(repr=False, compare=False)

    @property
    def episodes(self) -> int:
        return len(self.rows) // len(self.labels)

    @property
    def metrics(self) -> list[str]:
        return [key for key in self.rows[0] if key not in ("policy", "episode")]

    def values(self, label: str, metric: str | None = None) -> Array:
        """A policy's metric in each episode; by default the main one."""
        start = self.labels.index(validation.one_of("policy", label, self.labels)) * self.episodes
        metric = validation.one_of("metric", metric or self.main_metric, self.metrics)
        return np.array([row[metric] for row in self.rows[start : start + self.episodes]])

    def change(self, label: str, metric: str | None = None) -> statistics.Estimate:
        """Percent above the reference, with a paired 95% interval."""
        reference = self.values(self.reference, metric)
        return statistics.percent_change(self.values(label, metric), reference)

    def difference(self, label: str, metric: str | None = None) -> statistics.Estimate:
        """The same in the metric's own unit."""
        reference = self.values(self.reference, metric)
        return statistics.difference(self.values(label, metric), reference)

    def summary(self) -> list[dict[str, Any]]:
        """For each policy, every metric's mean and its paired difference from the reference."""
        return [
            {
                "policy": label,
                **{metric: float(self.values(label, metric).mean()) for metric in self.metrics},
                "percent_change": _bounds(self.change(label)),
                "difference": {m: _bounds(self.difference(label, m)) for m in self.metrics},
            }
            for label in self.labels
        ]

    def __str__(self) -> str:
        main, shown = self.main_metric, self.shown_metrics
        scale, digits, unit = (
            (100, 2, ", points") if self.problem.metric(main).is_share else (1, 3, "")
        )
        difference = f"difference in {self.problem.metric(main).heading}{unit}"
        lines = [
            [
                "policy",
                *(self.problem.metric(m).heading for m in shown),
                difference,
                "as a percentage",
            ]
        ]
        for label in self.labels:
            cells = [
                self.problem.metric(metric).cell(self.values(label, metric).mean())
                for metric in shown
            ]
            if label == self.reference:
                cells += ["reference", ""]
            else:
                cells += [self.difference(label).scaled(scale).text(digits)]
                cells += [self.change(label).text(1, unit="%")]
            lines.append([label, *cells])
        what = "Averaged"
        return (
            f"{self.title()}\n\n{export.table(lines)}\n\n"
            f"{what} over episodes. In brackets: paired 95% intervals."
        )

    @property
    def shown_metrics(self) -> list[str]:
        return [m for m in self.metrics if self.problem.metric(m).is_shown]

    def answer(self) -> str:
        """In a sentence."""
        best, metric = (
            min(self.labels, key=lambda label: self.values(label).mean()),
            self.main_metric,
        )
        level = f"{self.problem.metric(metric).title.lower()} {self.problem.metric(metric).amount(self.values(best).mean())}"
        if best == self.reference:
            return (
                f"{best} is the best here, with {level}."
                if len(self.labels) > 1
                else f"{best} has {level}."
            )
        change = self.change(best)
        if not change.high < 0:
            return f"No policy is clearly better than {self.reference}; {best} has {level}."
        return f"{best} is the best here, with {level}: {-change.mean:.1f}% below {self.reference}."

    def title(self) -> str:
        settings = "".join(f", {k}={_brief(v)}" for k, v in self.env_kwargs.items())
        episodes = f"{self.episodes:,} episode{'s' * (self.episodes > 1)}"
        return f"{self.env_id}{settings}: {episodes} from seed {self.seed}"

    def as_dict(self) -> dict[str, Any]:
        return {
            "format": FORMAT,
            "env_id": self.env_id,
            "env_kwargs": self.env_kwargs,
            "seed": self.seed,
            "episodes": self.episodes,
            "reference": self.reference,
            "summary": self.summary(),
            "rows": self._labelled_rows(),
        }

    def save(self, path: files.PathLike, overwrite: bool = False) -> None:
        """By its ending: the rows as .csv, all as .json, a report as .html, or else a plot."""
        suffix = check_destination(path, overwrite)
        if suffix in PICTURES:
            from dispatch_gym.plots import comparison, save_figure

            save_figure(comparison.draw(self), path, overwrite)
        elif suffix == ".html":
            self.save_report(path, overwrite, self.answer())
        elif suffix == ".csv":
            rows = ({**row, "format": FORMAT} for row in self._labelled_rows())
            files.write(path, export.as_csv(rows), overwrite)
        else:
            files.write(path, export.as_json(self.as_dict()), overwrite)

    def save_report(
        self, path: files.PathLike, overwrite: bool, answer: str, featured: str | None = None
    ) -> None:
        from dispatch_gym.evaluation.report.page import render

        files.write(path, render(self, answer, featured), overwrite)

    def _labelled_rows(self) -> list[dict[str, Any]]:
        count = self.episodes
        return [{**row, "policy": self.labels[n // count]} for n, row in enumerate(self.rows)]


def check_destination(path: files.PathLike, overwrite: bool) -> str:
    files.check_writable(path, overwrite)
    return validation.one_of("file ending", Path(path).suffix.lower(), SUFFIXES)


def _bounds(estimate: statistics.Estimate) -> dict[str, float]:
    return estimate._asdict()


def _brief(value: Any) -> str:
    written = " ".join(str(value).split())
    return written if len(written) <= 60 else f"{written[:20]}...{written[-30:]}"
