"""A training run in its folder: rounds of learning, each scored and saved."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from dispatch_gym.agents import storage
from dispatch_gym.agents.recipe import Recipe
from dispatch_gym.core.problem import Problem
from dispatch_gym.core.runner import Runner
from dispatch_gym.core.validation import InputError
from dispatch_gym.evaluation.paired import play_all
from dispatch_gym.evaluation.runners import runner_for
from dispatch_gym.evaluation.statistics import percent_change
from dispatch_gym.evaluation.tuning import TunedBaselines, tune
from dispatch_gym.io.progress import progress_bar
from dispatch_gym.jit.compile_time import working_seconds
from dispatch_gym.registry import make_problem
from dispatch_gym.training import checkpoint
from dispatch_gym.training.checkpoint import Checkpoint, CurvePoint

if TYPE_CHECKING:
    from dispatch_gym.agents.learners.base import Learner

# The learning curve is measured on validation episodes, which neither train nor test the agent.
VALIDATION_SEED = 2_000_000
VALIDATION_BUDGET = 100_000  # for each point, in units of `Problem.episode_cost`
MAX_VALIDATION_EPISODES = 100

CurveLog = Callable[[str, CurvePoint], None]  # takes the main metric's key, and a new point


def train(
    recipe: Recipe,
    folder: Path,
    workers: int | None = None,
    progress: bool = False,
    baselines: TunedBaselines | None = None,
    log: CurveLog | None = None,
) -> TunedBaselines:
    """Train an agent into a folder, going on from the folder's checkpoint if it has one.

    After every round the folder holds a usable agent and a checkpoint.

    Args:
        recipe: What to train.
        folder: Where to save it.
        workers: How many threads tune the rules and play validation episodes.
        progress: Whether to show progress bars.
        baselines: The tuned rules, if they are known already. A checkpoint's come first.
        log: Called with each new point of the learning curve.

    Returns:
        The tuned rules that the agent competes with.
    """
    problem = make_problem(recipe.env_id, recipe.env_kwargs)
    learner_type = _learner_type(recipe.algorithm)
    resumed = checkpoint.read(folder) if (folder / storage.CHECKPOINT).exists() else None
    if resumed:
        baselines = resumed.baselines
    baselines = baselines or tune(recipe.env_id, recipe.env_kwargs, workers, progress)
    reference_scores = _validate(runner_for(baselines.best, problem), problem, workers)
    learner = learner_type(recipe, float(np.mean(reference_scores)))
    curve, metric = resumed.curve if resumed else [], problem.env.main_metric
    if resumed:
        with checkpoint.reporting_damage(folder):
            learner.restore(resumed.learner_state)

    def score_and_save() -> None:
        network = learner.cost_network.network()
        if not curve or curve[-1].steps < learner.steps:
            scores = _validate(problem.agent_runner(network), problem, workers)
            change = percent_change(scores, reference_scores)
            curve.append(CurvePoint(learner.steps, float(np.mean(scores)), change))
            if log:
                log(metric, curve[-1])
        checkpoint.write(folder, Checkpoint(recipe, baselines, metric, curve, learner.state()))
        storage.save(folder, network, recipe.as_dict(), learner.env.extractor.names, learner.steps)

    score_and_save()
    done = min(learner.steps, recipe.steps)
    with progress_bar(
        "training", recipe.steps, "step", working_seconds, initial=done, shown=progress
    ) as bar:
        while learner.steps < recipe.steps:
            learner.train_round()
            score_and_save()
            bar.set_postfix_str(f"{curve[-1].change.mean:+.1f}% vs best rule", refresh=False)
            bar.update(min(learner.steps, recipe.steps) - bar.n)
    return baselines


def _validate(runner: Runner[Any], problem: Problem[Any], workers: int | None) -> list[float]:
    """Return a policy's main metric in each validation episode."""
    episodes = min(max(VALIDATION_BUDGET // problem.episode_cost(), 2), MAX_VALIDATION_EPISODES)
    seeds = range(VALIDATION_SEED, VALIDATION_SEED + episodes)
    (by_episode,) = play_all([runner], seeds, problem, workers)
    return [metrics[problem.env.main_metric] for metrics in by_episode]


def _learner_type(algorithm: str) -> type["Learner"]:
    """Import the algorithm's learner, and torch with it."""
    try:
        import torch

        torch.set_num_threads(1)  # faster for networks this small, and the same on any machine
        if algorithm == "ppo":
            from dispatch_gym.agents.learners.ppo import PPOLearner

            return PPOLearner
        from dispatch_gym.agents.learners.q_learning import QLearner

        return QLearner
    except ModuleNotFoundError as error:
        raise InputError(
            f"Training needs {error.name}. In the project's folder, run: "
            'pip install -c constraints.txt ".[train]"'
        ) from None
