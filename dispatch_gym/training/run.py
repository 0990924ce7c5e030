"""A training run in its folder: checkpoints, the learning curve, and resuming."""

import contextlib
import json
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from tqdm import tqdm

from dispatch_gym.agents import agent, storage
from dispatch_gym.agents.recipe import Recipe
from dispatch_gym.core.runner import Runner
from dispatch_gym.core.validation import InputError
from dispatch_gym.evaluation.paired import play_all
from dispatch_gym.evaluation.runners import runner_for
from dispatch_gym.evaluation.statistics import percent_change
from dispatch_gym.evaluation.tuning import Opponents, tune
from dispatch_gym.io import export, files, saved
from dispatch_gym.registry import make_problem

if TYPE_CHECKING:
    from dispatch_gym.agents.learners.base import Learner

CURVE_SEED = 2_000_000
CURVE_CALLS = 100_000
MAX_CURVE_EPISODES = 100


def saved_recipe(folder: Path) -> Recipe:
    return Recipe.of(_read_checkpoint(folder)[0]["recipe"])


def train(
    recipe: Recipe,
    folder: Path,
    workers: int | None = None,
    progress: bool = False,
    opponents: Opponents | None = None,
    log: Callable[[dict[str, Any]], None] | None = None,
) -> Opponents:
    """Train into the folder, going on from its checkpoint if it has one.

    After every round the folder holds a usable agent. Returns the rules that it competes with.
    """
    problem = make_problem(recipe.env, recipe.set)
    learner_type, checkpoint = _learner_type(recipe.algo), folder / storage.CHECKPOINT
    notes, arrays = _read_checkpoint(folder) if checkpoint.exists() else ({}, {})
    with _intact(checkpoint):
        opponents, curve = (
            (Opponents(*notes["opponents"]), notes["curve"]) if notes else (opponents, [])
        )
    opponents = opponents or tune(recipe.env, recipe.set, workers, progress)
    episodes = min(max(CURVE_CALLS // problem.episode_cost(), 2), MAX_CURVE_EPISODES)

    def responses(runner: Runner) -> list[float]:
        seeds = range(CURVE_SEED, CURVE_SEED + episodes)
        return [
            row[problem.env.main_metric]
            for row in play_all([runner], seeds, problem, workers, False)[0]
        ]

    to_beat = responses(runner_for(opponents.best, problem))
    learner = learner_type(recipe, float(np.mean(to_beat)))
    if notes:
        with _intact(checkpoint):
            learner.restore(arrays)
    bar = tqdm(
        desc="training",
        total=recipe.steps,
        initial=min(learner.steps, recipe.steps),
        unit="step",
        unit_scale=True,
        disable=not progress,
    )
    with bar:
        while True:
            network = learner.cost_network.network()
            if not curve or curve[-1]["steps"] < learner.steps:
                own = responses(problem.agent_runner(network))
                change = percent_change(own, to_beat)._asdict()
                curve.append(
                    {"steps": learner.steps, problem.env.main_metric: np.mean(own), **change}
                )
                if log:
                    log(curve[-1])
            _write_checkpoint(folder, learner, opponents, curve)
            agent.save(folder, network, recipe, learner.env.extractor.names, learner.steps)
            bar.set_postfix_str(f"{curve[-1]['mean']:+.1f}% against the best rule", refresh=False)
            bar.update(min(learner.steps, recipe.steps) - bar.n)
            if learner.steps >= recipe.steps:
                return opponents
            learner.train_round()


def tensorboard_log(folder: Path) -> Callable[[dict[str, Any]], None]:
    """Writes each point of the learning curve."""
    try:
        from torch.utils.tensorboard import SummaryWriter
    except ImportError:
        raise InputError(
            "--tensorboard needs the train extra and: pip install tensorboard"
        ) from None

    def log(point: dict[str, Any]) -> None:
        (_, steps), (metric, value), *_ = point.items()
        with SummaryWriter(folder / "tensorboard") as writer:
            writer.add_scalar(f"validation/{metric}", value, steps)
            writer.add_scalar("validation/percent_above_best_rule", point["mean"], steps)

    return log


def save_curve(folder: Path) -> None:
    from dispatch_gym.plots import learning_curve, save_figure

    notes, _ = _read_checkpoint(folder)
    curve, best = notes["curve"], notes["opponents"][0]
    measure = make_problem(notes["recipe"]["env"]).metric(list(curve[0])[1]).title
    names = {"mean": "percent_change", "low": "percent_low", "high": "percent_high"}
    rows = [{names.get(key, key): value for key, value in point.items()} for point in curve]
    files.write(folder / "learning_curve.csv", export.as_csv(rows), overwrite=True)
    save_figure(
        learning_curve.draw(curve, best, measure), folder / "learning_curve.png", overwrite=True
    )


@contextlib.contextmanager
def _intact(checkpoint: Path) -> Iterator[None]:
    try:
        yield
    except (KeyError, RuntimeError, TypeError) as error:
        raise saved.damaged(checkpoint, f"bad {error}") from None


def _learner_type(algorithm: str) -> type["Learner"]:
    try:
        import torch

        if algorithm == "q":
            from dispatch_gym.agents.learners.q_learning import QLearner as Chosen
        else:
            from dispatch_gym.agents.learners.ppo import PPOLearner as Chosen  # type: ignore[assignment]
    except ModuleNotFoundError as error:
        raise InputError(
            f"Training needs {error.name}. In the project's folder, run: "
            'pip install -c constraints.txt ".[train]"'
        ) from None
    torch.set_num_threads(1)  # faster for networks this small, and the same on any machine size
    return Chosen


def _write_checkpoint(
    folder: Path, learner: "Learner", opponents: Opponents, curve: list[dict[str, Any]]
) -> None:
    notes = {
        "format": saved.FORMAT,
        "recipe": vars(learner.recipe),
        "opponents": opponents,
        "curve": curve,
    }
    arrays = {"notes": np.array(json.dumps(notes).encode()), **learner.state()}
    saved.write_arrays(folder / storage.CHECKPOINT, arrays)


def _read_checkpoint(folder: Path) -> tuple[dict[str, Any], dict[str, Any]]:
    path = folder / storage.CHECKPOINT
    if not path.is_file():
        raise InputError(f"{folder} has no {storage.CHECKPOINT} to resume. Check the path.")
    arrays = saved.read_arrays(path)
    if "notes" not in arrays:
        raise saved.damaged(path, "no recipe")
    return saved.versioned(path, arrays["notes"].tobytes()), arrays
