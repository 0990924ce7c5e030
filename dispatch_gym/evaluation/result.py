"""What `evaluate` returns: every policy's metrics, as rows, as tables and as files."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from dispatch_gym.core import validation
from dispatch_gym.core.estimate import Estimate
from dispatch_gym.core.metrics import Metric
from dispatch_gym.core.problem import Problem
from dispatch_gym.core.runner import Runner
from dispatch_gym.core.types import Array
from dispatch_gym.evaluation import statistics
from dispatch_gym.io import export, files
from dispatch_gym.io.saved import RESULT_FORMAT

SUFFIXES = (".csv", ".json", ".html", *export.PICTURE_SUFFIXES)
MAX_SETTING_LENGTH = 60  # characters of an argument's value in the title
NOTABLE_MASKED_SHARE = 0.01


@dataclass
class Result:
    """The metrics of several policies on the same episodes. Print it for the comparison.

    Attributes:
        labels: A distinct name for each policy.
        reference: The label of the policy that differences are from.
        main_metric: The metric that ranks the policies. Lower is better.
        rows: A dict for each policy and episode, with `policy`, `episode` and every metric.
    """

    env_id: str
    env_kwargs: dict[str, Any]
    seed: int
    labels: list[str]
    reference: str
    main_metric: str
    rows: list[dict[str, Any]] = field(repr=False)  # policy by policy, then episode by episode
    runners: dict[str, Runner[Any]] = field(repr=False, compare=False)  # by label, for replays
    problem: Problem[Any] = field(repr=False, compare=False)
    masked_shares: dict[str, float] = field(default_factory=dict)  # of the users' own policies

    @property
    def episodes(self) -> int:
        """How many episodes each policy played."""
        return len(self.rows) // len(self.labels)

    @property
    def metrics(self) -> list[str]:
        """The names of all the metrics."""
        return [key for key in self.rows[0] if key not in ("policy", "episode")]

    @property
    def shown_metrics(self) -> dict[str, Metric]:
        """The metrics that tables show, each with its wording."""
        wordings = {key: self.problem.metric(key) for key in self.metrics}
        return {key: wording for key, wording in wordings.items() if wording.is_shown}

    @property
    def main_wording(self) -> Metric:
        """How the main metric is written."""
        return self.problem.metric(self.main_metric)

    def values(self, label: str, metric: str | None = None) -> Array:
        """Return a policy's metric in each episode.

        Args:
            label: One of `labels`.
            metric: One of `metrics`; by default the main one.

        Returns:
            A value for each episode, in the order of their seeds and in the metric's unit.

        Example:
            >>> worst_episode = result.values("dnn", "p90_response").argmax()
        """
        start = self.labels.index(validation.one_of("policy", label, self.labels)) * self.episodes
        metric = validation.one_of("metric", metric or self.main_metric, self.metrics)
        return np.array([row[metric] for row in self.rows[start : start + self.episodes]])

    def mean(self, label: str, metric: str | None = None) -> float:
        """Return the mean of `values` over the episodes."""
        return float(self.values(label, metric).mean())

    def masked_share(self, label: str) -> float:
        """Return the share of a policy's actions that were masked, from 0 to 1.

        The environment's default rule made those decisions, so they say nothing of the policy.
        """
        return self.masked_shares.get(validation.one_of("policy", label, self.labels), 0.0)

    def change(self, label: str, metric: str | None = None) -> Estimate:
        """Compare a policy's mean with the reference's, in percent.

        Args:
            label: One of `labels`.
            metric: One of `metrics`; by default the main one.

        Returns:
            The percent above the reference, and the two ends of its paired 95% interval.

        Example:
            >>> percent, low, high = result.change("dnn")
        """
        reference = self.values(self.reference, metric)
        return statistics.percent_change(self.values(label, metric), reference)

    def difference(self, label: str, metric: str | None = None) -> Estimate:
        """Compare as `change` does, but in the metric's unit."""
        reference = self.values(self.reference, metric)
        return statistics.difference(self.values(label, metric), reference)

    def summary(self) -> list[dict[str, Any]]:
        """Sum up each policy.

        Returns:
            A dict for each policy. It has `policy`, every metric's mean, `masked_share`, the main
            metric's `percent_change`, and every metric's `difference` from the reference. The
            last two give a `mean` with the `low` and `high` ends of its paired 95% interval.

        Example:
            >>> means = {row["policy"]: row["mean_response"] for row in result.summary()}
        """
        return [
            {
                "policy": label,
                **{metric: self.mean(label, metric) for metric in self.metrics},
                "masked_share": self.masked_share(label),
                "percent_change": self.change(label)._asdict(),
                "difference": {key: self.difference(label, key)._asdict() for key in self.metrics},
            }
            for label in self.labels
        ]

    def as_dict(self) -> dict[str, Any]:
        """Return everything that a .json file holds."""
        return {
            "format": RESULT_FORMAT,
            "env_id": self.env_id,
            "env_kwargs": self.env_kwargs,
            "seed": self.seed,
            "episodes": self.episodes,
            "reference": self.reference,
            "summary": self.summary(),
            "rows": self._labelled_rows(),
        }

    # Text

    def __str__(self) -> str:
        return f"{self.comparison_text(self.answer())}\n\n{self.other_metrics_text()}".rstrip()

    def title(self) -> str:
        """Say what was run: the id, its arguments and the episodes."""
        settings = "".join(f", {key}={_brief(value)}" for key, value in self.env_kwargs.items())
        episodes = export.counted(self.episodes, "episode")
        return f"{self.env_id}{settings}: {episodes} from seed {self.seed}"

    def answer(self) -> str:
        """Say in a sentence which policy is the best and by how much, and add any `caveats`."""
        return " ".join([self._best_policy(), *self.caveats()])

    def caveats(self) -> list[str]:
        """A sentence for each policy that left some of its playing to the default rule."""
        return [
            f"The default rule made {share:.0%} of the decisions of {label}, whose actions there "
            "were masked."
            for label, share in self.masked_shares.items()
            if share >= NOTABLE_MASKED_SHARE
        ]

    def _best_policy(self) -> str:
        best, noun = min(self.labels, key=self.mean), self.main_wording.noun
        amount = self.main_wording.amount(self.mean(best))
        if len(self.labels) == 1:
            return f"{best} scores {amount} on {noun}."
        if best == self.reference:
            return f"{best} is the best here on {noun}, at {amount}."
        change = self.change(best)
        if not change.high < 0:
            return (
                f"No policy is clearly better than {self.reference} on {noun}, though {best} is "
                f"the lowest, at {amount}."
            )
        return (
            f"{best} is the best here on {noun}, at {amount}, which is {-change.mean:.1f}% below "
            f"{self.reference}."
        )

    def comparison_text(self, sentence: str) -> str:
        """Write the table of the main metric, under a sentence that says what it shows."""
        wording = self.main_wording
        factor, digits = (100, 2) if wording.is_share else (1, wording.digits)
        difference_heading = "difference (points)" if wording.is_share else "difference"
        rows = [["policy", wording.column_heading, difference_heading, "change"]]
        for label in self.labels:
            difference = self.difference(label).scaled(factor).text(digits)
            change = self.change(label).text(1, unit="%")
            against = ["", "reference"] if label == self.reference else [difference, change]
            rows.append([label, wording.cell(self.mean(label)), *against])
        if self.masked_shares:
            shares = ["masked", *(f"{self.masked_share(label):.1%}" for label in self.labels)]
            rows = [[*row, share] for row, share in zip(rows, shares, strict=True)]
        if not export.fits(rows):  # the difference can be read from the means
            rows = [[label, mean, *rest] for label, mean, _, *rest in rows]
        note = f"{self.title()}."
        if self.episodes > 1 and len(self.labels) > 1:
            note += " The brackets hold paired 95% intervals."
        return export.finding(sentence, rows, note=note)

    def other_metrics_text(self) -> str:
        """Write the table of the other metrics' means; nothing if there are no others."""
        others = self.shown_metrics
        others.pop(self.main_metric, None)
        if not others:
            return ""
        rows = [["policy", *(wording.column_heading for wording in others.values())]]
        for label in self.labels:
            rows.append([label, *(others[key].cell(self.mean(label, key)) for key in others)])
        return export.finding(self._largest_other_change(others), rows)

    def _largest_other_change(self, others: dict[str, Metric]) -> str:
        """Contrast the reference with the best of the other policies, in a sentence."""
        rivals = [label for label in self.labels if label != self.reference]
        if not rivals:
            return f"These are the means of the other metrics for {self.reference}."
        rival = min(rivals, key=self.mean)

        def relative_gap(key: str) -> float:
            means = self.mean(rival, key), self.mean(self.reference, key)
            return abs(means[0] - means[1]) / (max(map(abs, means)) or 1)

        key = max(others, key=relative_gap)
        if relative_gap(key) == 0:
            return f"On the other metrics, {rival} does not differ from {self.reference}."
        amounts = (others[key].amount(self.mean(label, key)) for label in (rival, self.reference))
        return (
            f"Among the other metrics, {rival} differs most from {self.reference} on "
            f"{others[key].noun}: {' against '.join(amounts)}."
        )

    # Files

    def save(self, path: files.PathLike, overwrite: bool = False) -> None:
        """Write the result to a file, in the form that the file's ending names.

        Args:
            path: A .csv file gets the rows, .json everything, .html the report, and .png, .svg
                or .pdf a plot of the changes from the reference.
            overwrite: Whether to replace a file that exists.

        Example:
            >>> result.save("comparison.png")
        """
        suffix = files.check_destination(path, SUFFIXES, overwrite)
        if suffix == ".csv":
            rows = ({**row, "format": RESULT_FORMAT} for row in self._labelled_rows())
            files.write(path, export.as_csv(rows), overwrite)
        elif suffix == ".json":
            files.write(path, export.as_json(self.as_dict()), overwrite)
        elif suffix == ".html":
            self.save_report(path, overwrite, self.answer())
        else:
            from dispatch_gym.plots import comparison, save_figure

            save_figure(comparison.draw(self), path, overwrite)

    def save_report(
        self, path: files.PathLike, overwrite: bool, answer: str, featured: str | None = None
    ) -> None:
        """Write the HTML report.

        Args:
            path: The file to write.
            overwrite: Whether to replace a file that exists.
            answer: The sentence that heads the page.
            featured: The label to show beside the reference; by default the best of the others.
        """
        from dispatch_gym.evaluation.report.page import render

        files.write(path, render(self, answer, featured), overwrite)

    def _labelled_rows(self) -> list[dict[str, Any]]:
        count = self.episodes
        return [{**row, "policy": self.labels[n // count]} for n, row in enumerate(self.rows)]


def _brief(value: object) -> str:
    if isinstance(value, list) and value and all(isinstance(item, str) for item in value):
        value = ",".join(value)
    text = " ".join(str(value).split())
    return text if len(text) <= MAX_SETTING_LENGTH else f"{text[:20]}...{text[-30:]}"
