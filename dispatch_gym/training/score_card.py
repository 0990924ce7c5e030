"""A trained agent beside every fixed rule, on episodes that neither was fitted to."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from dispatch_gym import agents
from dispatch_gym.evaluation.paired import evaluate
from dispatch_gym.evaluation.result import Result
from dispatch_gym.evaluation.tuning import Opponents
from dispatch_gym.io import files
from dispatch_gym.io.export import as_json
from dispatch_gym.training.explain import rule_shares, shares_table

TEST_SEED = 0
AGENT = "agent"


@dataclass
class ScoreCard:
    result: Result
    shares: list[dict[str, Any]]

    def verdict(self) -> str:
        change, best = self.result.change(AGENT), self.result.reference
        finding = "no clear difference"
        if change.high < 0 or change.low > 0:
            finding = "the agent is better" if change.mean < 0 else "the agent is worse"
        return (
            f"{self.result.problem.metric(self.result.main_metric).title} against the best fixed rule, {best}: "
            f"{change.text(1, unit='%')}, so {finding}."
        )

    def __str__(self) -> str:
        return f"{self.result}\n\n{shares_table(self.shares)}\n\n{self.verdict()}"

    def as_dict(self) -> dict[str, Any]:
        return {**self.result.as_dict(), "rule_shares": self.shares}

    def save(self, folder: Path) -> None:
        files.write(folder / "score_card.txt", f"{self}\n", overwrite=True)
        files.write(folder / "score_card.json", as_json(self.as_dict()), overwrite=True)
        self.result.save(folder / "comparison.png", overwrite=True)


def score(folder: Path, opponents: Opponents, episodes: int, progress: bool = False) -> ScoreCard:
    agent = agents.load(folder)
    env_id, env_kwargs = agent.card["env_id"], agent.card["env_kwargs"]
    policies = {AGENT: folder, **{name: name for name in opponents.rules}}
    result = evaluate(
        env_id,
        policies,
        episodes,
        TEST_SEED,
        env_kwargs,
        reference=opponents.best,
        progress=progress,
    )
    return ScoreCard(result, rule_shares(agent, env_id, env_kwargs, TEST_SEED, opponents.rules))
