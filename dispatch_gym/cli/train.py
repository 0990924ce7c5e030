"""Train an agent, then compare it with every fixed rule on unseen calls."""

import argparse
import os
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any

from dispatch_gym.cli import options
from dispatch_gym.cli.options import RUNS
from dispatch_gym.core import validation
from dispatch_gym.core.settings import parse_settings
from dispatch_gym.core.validation import InputError
from dispatch_gym.io.plugins import run_plugins
from dispatch_gym.registry import make_env, problem_type

if TYPE_CHECKING:
    from dispatch_gym.agents.recipe import Recipe

FIRST_EXAMPLE = {"env": "AmbulancePreparednessRule-v0", "set": {"pattern": "centered", "units": 6}}
LATEST = Path()


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--env", metavar="ID", help="(default: AmbulancePreparednessRule-v0, centered, 6 units)"
    )
    options.add_settings(parser)
    parser.add_argument(
        "--recipe", type=Path, metavar="FILE.toml", help="settings, which other flags override"
    )
    parser.add_argument("--algo", choices=("q", "ppo"), help="Q-learning or PPO (default: q)")
    parser.add_argument("--seed", type=int, help="of the training (default: 0)")
    parser.add_argument(
        "--steps", type=int, help="decisions to learn from (default: up to 1000000)"
    )
    parser.add_argument(
        "--episodes",
        type=int,
        help="of the final comparison (default: 200; for mass casualties 50)",
    )
    options.add_folder(parser)
    parser.add_argument(
        "--resume",
        nargs="?",
        const=LATEST,
        type=Path,
        metavar="DIR",
        help="go on with the run in DIR, or in --out, or else the latest in runs/",
    )
    parser.add_argument(
        "--tensorboard", action="store_true", help="log the learning curve in the folder"
    )
    options.add_report(parser)
    options.add_plugins(parser)
    options.add_json(parser)


def run(given: argparse.Namespace) -> None:
    from dispatch_gym.agents.storage import CHECKPOINT
    from dispatch_gym.evaluation.paired import MAX_EPISODES
    from dispatch_gym.io.export import as_json
    from dispatch_gym.training import run, score_card

    run_plugins(given.plugin)
    options.check_report(given)
    recipe, folder = _resumed(given) if given.resume else _new(given)
    if given.episodes is None:
        given.episodes = problem_type(recipe.env).test_episodes
    validation.whole_number("episodes", given.episodes, 2, MAX_EPISODES)
    log = run.tensorboard_log(folder) if given.tensorboard else None
    print(f"Tuning the fixed rules, then training {recipe.algo} in {folder}", file=sys.stderr)
    try:
        opponents = run.train(recipe, folder, progress=True, log=log)
        run.save_curve(folder)
        card = score_card.score(folder, opponents, given.episodes, progress=True)
    except KeyboardInterrupt:
        if not (folder / CHECKPOINT).exists():
            raise KeyboardInterrupt("Training had not begun.") from None
        raise KeyboardInterrupt(f"The work is saved. To go on, add: --resume {folder}") from None
    card.save(folder)
    if given.report:
        card.result.save_report(given.report, given.force, card.verdict(), score_card.AGENT)
    if given.json:
        print(as_json({"folder": folder, **card.as_dict()}), end="")
    else:
        print(f"\n{card}\nThe agent, these tables and two plots are in {folder}")


def _recipe(base: dict[str, Any], given: argparse.Namespace) -> "Recipe":
    """The base, with what the command line says on top."""
    from dispatch_gym.agents.recipe import Recipe

    flags = {key: getattr(given, key) for key in ("env", "algo", "seed", "steps")}
    settings = {**base.get("set", {}), **parse_settings(given.set)}
    return Recipe.of({**base, **{k: v for k, v in flags.items() if v is not None}, "set": settings})


def _new(given: argparse.Namespace) -> tuple["Recipe", Path]:
    recipe = _recipe(_from_file(given) or ({} if given.env else FIRST_EXAMPLE), given)
    make_env(recipe.env, recipe.set)
    name = f"{recipe.env}-{recipe.algo}-seed{recipe.seed}"
    return recipe, options.new_folder(given.out, name, ", or add --resume to go on with it")


def _from_file(given: argparse.Namespace) -> dict[str, Any]:
    from dispatch_gym.agents.recipe import read_recipe

    return read_recipe(given.recipe) if given.recipe else {}


def _resumed(given: argparse.Namespace) -> tuple["Recipe", Path]:
    from dispatch_gym.agents.storage import CHECKPOINT
    from dispatch_gym.training.run import saved_recipe

    folder = given.out if given.resume is LATEST else given.resume
    if given.out not in (None, folder):
        raise InputError("A run resumes in its own folder. Leave --out out.")
    if folder is None:
        latest = max(RUNS.glob(f"*/{CHECKPOINT}"), key=os.path.getmtime, default=None)
        if latest is None:
            raise InputError(f"There is no run to resume in {RUNS}/. Give one: --resume DIR.")
        folder = latest.parent
    saved = vars(saved_recipe(folder))
    recipe = _recipe({**saved, **_from_file(given)}, given)
    for key, value in vars(recipe).items():
        if key != "steps" and value != saved[key]:
            raise InputError(
                f"{folder} was begun with {key} {saved[key]}, not {value}. "
                "Only --steps can change; for anything else, start a new run."
            )
    return recipe, folder
