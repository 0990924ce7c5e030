"""A trained agent beside every tuned rule, on episodes that neither was fitted to."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from dispatch_gym import agents
from dispatch_gym.agents import storage
from dispatch_gym.evaluation.paired import evaluate
from dispatch_gym.evaluation.result import Result
from dispatch_gym.evaluation.tuning import TunedBaselines
from dispatch_gym.io import export, files
from dispatch_gym.training.explain import RuleShare, rule_shares, shares_text

TEST_SEED = 0
AGENT = "agent"  # its label in the comparison


@dataclass
class ScoreCard:
    """How good an agent is, and which rules it resembles."""

    result: Result  # its reference is the best fixed rule
    shares: list[RuleShare]
    warning: str | None  # that it validates worse than that rule

    def verdict(self) -> str:
        """Say in one sentence whether the agent beats the best fixed rule."""
        change, noun = self.result.change(AGENT), self.result.main_wording.noun
        rule = f"the best fixed rule, {self.result.reference},"
        if change.high < 0:
            return f"The agent beats {rule} by {-change.mean:.1f}% on {noun}."
        if change.low > 0:
            return f"The agent is worse than {rule} by {change.mean:.1f}% on {noun}."
        return f"The agent does not clearly differ from {rule} on {noun}."

    def __str__(self) -> str:
        tables = f"{self.result.comparison_text(self.verdict())}\n\n{shares_text(self.shares)}"
        return f"{tables}\n\n{export.wrapped(self.warning)}" if self.warning else tables

    def full_text(self) -> str:
        """Write what printing shows, and then the table of the other metrics."""
        return f"{self}\n\n{self.result.other_metrics_text()}".rstrip() + "\n"

    def as_dict(self) -> dict[str, Any]:
        """Return everything that score_card.json holds."""
        shares = [share.as_dict() for share in self.shares]
        return {**self.result.as_dict(), "rule_shares": shares, "warning": self.warning}

    def save(self, folder: Path) -> None:
        """Write the card as text, as JSON and as a plot, over any that the folder has."""
        files.write(folder / "score_card.txt", self.full_text(), overwrite=True)
        files.write(folder / "score_card.json", export.as_json(self.as_dict()), overwrite=True)
        self.result.save(folder / "comparison.png", overwrite=True)


def score(
    folder: Path, baselines: TunedBaselines, episodes: int, progress: bool = False
) -> ScoreCard:
    """Compare the agent in a folder with the tuned rules, in the conditions it was trained in."""
    agent = agents.load(folder)
    env_id, env_kwargs = agent.card["env_id"], agent.card["env_kwargs"]
    policies: dict[str, files.PathLike] = {
        AGENT: folder,
        **{name: name for name in baselines.rules},
    }
    result = evaluate(
        env_id,
        policies,
        episodes,
        TEST_SEED,
        env_kwargs,
        reference=baselines.best,
        progress=progress,
    )
    shares = rule_shares(agent, env_id, env_kwargs, TEST_SEED, baselines.rules)
    return ScoreCard(result, shares, storage.warning_in(agent.card))
