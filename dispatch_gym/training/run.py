"""A training run in its folder: rounds of learning, each scored and saved."""

import warnings
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from dispatch_gym.agents import storage
from dispatch_gym.agents.recipe import Recipe
from dispatch_gym.core.cores import worker_count
from dispatch_gym.core.validation import InputError
from dispatch_gym.evaluation.tuning import TunedBaselines
from dispatch_gym.io.progress import progress_bar
from dispatch_gym.jit.compile_time import working_seconds
from dispatch_gym.registry import make_problem
from dispatch_gym.training import checkpoint
from dispatch_gym.training.checkpoint import Checkpoint, CurvePoint
from dispatch_gym.training.validation import Condition, Validator, shortfall, tuned_conditions

if TYPE_CHECKING:
    from dispatch_gym.agents.learners.base import Learner
    from dispatch_gym.agents.learners.search import SearchLearner

CurveLog = Callable[[str, CurvePoint], None]  # takes the main metric's key, and a new point
# Takes a recipe, the names of the features, and the main metric of the best fixed rule.
LearnerMaker = Callable[[Recipe, Sequence[str], float], "Learner | SearchLearner"]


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
        workers: How many threads tune the rules, and play the episodes of validation or a search.
        progress: Whether to show progress bars.
        baselines: The tuned rules, if they are known already. A checkpoint's come first, and a
            recipe that varies its scenario does not use them.
        log: Called with each new point of the learning curve.

    Returns:
        The scenarios in which the agent is judged, with the tuned rules of each.
    """
    recipe.check()
    make_learner = _learner_maker(recipe.algorithm, workers)
    resumed = checkpoint.read(folder) if (folder / storage.CHECKPOINT).exists() else None
    if resumed:
        conditions = resumed.conditions
    elif baselines and not recipe.vary:
        conditions = [Condition(recipe.env_kwargs, baselines)]
    else:
        conditions = tuned_conditions(recipe, workers, progress)
    features = _features(recipe, conditions[0], folder, resumed)
    validate = Validator(recipe, features, conditions, workers)
    learner = make_learner(recipe, features, validate.reference_score)
    curve, metric = resumed.curve if resumed else [], validate.metric
    if resumed:
        with checkpoint.reporting_damage(folder):
            learner.restore(resumed.learner_state)

    def score_and_save() -> None:
        network = learner.network()
        if not curve or curve[-1].steps < learner.steps:
            curve.append(CurvePoint(learner.steps, *validate(network)))
            if log:
                log(metric, curve[-1])
        state, change = learner.state(), curve[-1].change
        checkpoint.write(folder, Checkpoint(recipe, conditions, metric, curve, state, features))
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


def _features(
    recipe: Recipe, condition: Condition, folder: Path, resumed: Checkpoint | None
) -> list[str]:
    """The names of the features to learn from. A resumed run keeps those that it began with."""
    problem, is_generalist = make_problem(recipe.env_id, condition.env_kwargs), bool(recipe.vary)
    names: Sequence[str] | None = None
    if resumed:
        has_card = (folder / storage.CARD).exists()
        names = resumed.features or (storage.read_card(folder)["features"] if has_card else None)
    elif recipe.algorithm == "search":
        names = problem.search_features()
    problem = problem.with_features(names) if names else problem
    return list(problem.agent_extractor(is_generalist).names)


def _learner_maker(algorithm: str, workers: int | None) -> LearnerMaker:
    """Import the algorithm's learner, with the libraries that it needs."""
    try:
        if algorithm == "search":
            from dispatch_gym.agents.learners.search import SearchLearner

            threads = worker_count(workers)
            return lambda recipe, features, _: SearchLearner(recipe, features, threads)
        import torch

        torch.set_num_threads(1)  # faster for networks this small, and the same on any machine
        if algorithm == "ppo":
            from dispatch_gym.agents.learners.ppo import PPOLearner

            return PPOLearner
        from dispatch_gym.agents.learners.q_learning import QLearner

        return QLearner
    except ModuleNotFoundError as error:
        extra, other_way = "[train]", " Only --algo search does without it."
        if algorithm == "search":
            extra = other_way = ""
        raise InputError(
            f"Training needs {error.name}.{other_way} To install it, run this in the project's "
            f'folder: pip install -c constraints.txt ".{extra}"'
        ) from None
