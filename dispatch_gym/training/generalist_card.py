"""A generalist beside the best tuned rule, in each of the scenarios that it did not train in."""

import reprlib
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from dispatch_gym.agents import storage
from dispatch_gym.core.estimate import Estimate
from dispatch_gym.evaluation.paired import evaluate
from dispatch_gym.evaluation.result import Result
from dispatch_gym.io import export, files
from dispatch_gym.io.progress import progress_bar
from dispatch_gym.io.saved import RESULT_FORMAT
from dispatch_gym.jit.compile_time import working_seconds
from dispatch_gym.training.score_card import AGENT, TEST_SEED
from dispatch_gym.training.validation import Condition, mean_change


@dataclass
class GeneralistCard:
    """How good an agent is that was trained on many scenarios."""

    results: list[Result]  # by scenario; each one's reference is its best fixed rule
    varied: list[str]  # the arguments that tell the scenarios apart
    warning: str | None  # that it validates worse than the rules

    def change(self) -> Estimate:
        """The percent by which the agent is above the best rule, as a mean of the scenarios."""
        return mean_change([result.change(AGENT) for result in self.results])

    def verdict(self) -> str:
        """Say in one sentence how the agent does on average, and how often it loses."""
        change, noun = self.change(), self.results[0].main_wording.noun
        losses = sum(result.change(AGENT).low > 0 for result in self.results)
        return (
            f"In {len(self.results)} scenarios that it did not train in, the agent changes {noun} "
            f"by {change.text(1, unit='%')} from the best fixed rule of each, and is clearly "
            f"worse in {losses or 'none'}."
        )

    def __str__(self) -> str:
        wording = self.results[0].main_wording
        rows = [["scenario", "best fixed rule", wording.column_heading, "agent's change"]]
        for result in self.results:
            drawn = (f"{key}={_short(result.env_kwargs[key])}" for key in self.varied)
            mean, change = result.mean(result.reference), result.change(AGENT)
            rows.append(
                [" ".join(drawn), result.reference, wording.cell(mean), change.text(1, unit="%")]
            )
        note = (
            f"Each scenario has {self.results[0].episodes} episodes, and the brackets hold paired "
            "95% intervals. The first interval also allows for which scenarios were drawn."
        )
        table = export.finding(self.verdict(), rows, text_columns=2, note=note)
        return f"{table}\n\n{export.wrapped(self.warning)}" if self.warning else table

    def as_dict(self) -> dict[str, Any]:
        """Return everything that score_card.json holds."""
        scenarios = [
            {
                "env_kwargs": result.env_kwargs,
                "rule": result.reference,
                "rule_mean": result.mean(result.reference),
                "percent_change": result.change(AGENT)._asdict(),
            }
            for result in self.results
        ]
        return {
            "format": RESULT_FORMAT,
            "env_id": self.results[0].env_id,
            "episodes": self.results[0].episodes,
            "warning": self.warning,
            "percent_change": self.change()._asdict(),
            "scenarios": scenarios,
        }

    def save(self, folder: Path) -> None:
        """Write the card as text and as JSON, over any that the folder has."""
        files.write(folder / "score_card.txt", f"{self}\n", overwrite=True)
        files.write(folder / "score_card.json", export.as_json(self.as_dict()), overwrite=True)


def score(
    folder: Path, conditions: Sequence[Condition], episodes: int, progress: bool = False
) -> GeneralistCard:
    """Compare the agent in a folder with each condition's best rule."""
    card, results = storage.read_card(folder), []
    with progress_bar(
        "evaluating", len(conditions), "scenario", working_seconds, shown=progress
    ) as bar:
        for env_kwargs, (best, _) in conditions:
            policies: dict[str, files.PathLike] = {best: best, AGENT: folder}
            results.append(evaluate(card["env_id"], policies, episodes, TEST_SEED, env_kwargs))
            bar.update()
    return GeneralistCard(results, list(card["recipe"]["vary"]), storage.warning_in(card))


def _short(value: Any) -> str:
    return value if isinstance(value, str) else reprlib.repr(value).replace(" ", "")
