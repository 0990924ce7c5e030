"""A training run in its folder: rounds of learning, each scored and saved."""

import warnings
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

from dispatch_gym.agents import storage
from dispatch_gym.agents.recipe import Recipe
from dispatch_gym.core.validation import InputError
from dispatch_gym.evaluation.tuning import TunedBaselines
from dispatch_gym.io.progress import progress_bar
from dispatch_gym.jit.compile_time import working_seconds
from dispatch_gym.training import checkpoint
from dispatch_gym.training.checkpoint import Checkpoint, CurvePoint
from dispatch_gym.training.validation import Condition, Validator, shortfall, tuned_conditions

if TYPE_CHECKING:
    from dispatch_gym.agents.learners.base import Learner

CurveLog = Callable[[str, CurvePoint], None]  # takes the main metric's key, and a new point


class WorseThanRule(UserWarning):
    """A trained agent validates worse than the best fixed rule."""


def train(
    recipe: Recipe,
    folder: Path,
    workers: int | None = None,
    progress: bool = False,
    baselines: TunedBaselines | None = None,
    log: CurveLog | None = None,
) -> list[Condition]:
    """Train an agent into a folder, going on from the folder's checkpoint if it has one.

    After every round the folder holds a usable agent and a checkpoint. If the last agent validates
    worse than the best rule, there is a warning, which its card also holds.

    Args:
        recipe: What to train.
        folder: Where to save it.
        workers: How many threads tune the rules and play validation episodes.
        progress: Whether to show progress bars.
        baselines: The tuned rules, if they are known already. A checkpoint's come first, and a
            recipe that varies its scenario does not use them.
        log: Called with each new point of the learning curve.

    Returns:
        The scenarios in which the agent is judged, with the tuned rules of each.
    """
    recipe.check()
    learner_type = _learner_type(recipe.algorithm)
    resumed = checkpoint.read(folder) if (folder / storage.CHECKPOINT).exists() else None
    if resumed:
        conditions = resumed.conditions
    elif baselines and not recipe.vary:
        conditions = [Condition(recipe.env_kwargs, baselines)]
    else:
        conditions = tuned_conditions(recipe, workers, progress)
    validate = Validator(recipe, conditions, workers)
    learner = learner_type(recipe, validate.reference_score)
    curve, metric = resumed.curve if resumed else [], validate.metric
    if resumed:
        with checkpoint.reporting_damage(folder):
            learner.restore(resumed.learner_state)

    def score_and_save() -> None:
        network = learner.cost_network.network()
        if not curve or curve[-1].steps < learner.steps:
            curve.append(CurvePoint(learner.steps, *validate(network)))
            if log:
                log(metric, curve[-1])
        checkpoint.write(folder, Checkpoint(recipe, conditions, metric, curve, learner.state()))
        change, features = curve[-1].change, learner.env.extractor.names
        verdict = {"percent_change": change._asdict(), "warning": shortfall(change, conditions)}
        storage.save(folder, network, recipe.as_dict(), features, learner.steps, verdict)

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
    if warning := shortfall(curve[-1].change, conditions):
        warnings.warn(warning, WorseThanRule, stacklevel=2)
    return conditions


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
