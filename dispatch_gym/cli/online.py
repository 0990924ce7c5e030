"""Let a learner pick rules on the job, while the scenario changes unannounced."""

import argparse
from typing import Any

from dispatch_gym.cli import options
from dispatch_gym.core.settings import parse_settings
from dispatch_gym.core.validation import InputError
from dispatch_gym.io import export, files
from dispatch_gym.io.plugins import run_plugins

EXAMPLE_ID = "AmbulancePreparednessRule-v0"
EXAMPLE = {
    "pattern": "cornered",
    "units": 10,
    "calls": 150_000,
    "changes": [{"after": 50_000, "pattern": "centered"}, {"after": 100_000}],
}
# For each learner's flags, which are also their keys in online.json, the fields of its settings.
SETTING_FIELDS = {
    "tabular": {"step_size": "step_size", "exploration": "exploration", "trace": "lambda_horizon"},
    "replay": {"block": "block", "half_life": "half_life"},
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--env",
        metavar="ID",
        help="a Rule id; --set changes=... says how it changes "
        f"(default: {EXAMPLE_ID}, 10 units, cornered, then centered, then cornered)",
    )
    options.add_settings(parser)
    parser.add_argument("--runs", type=int, default=32, help="independent learners (default: 32)")
    options.add_seed(parser, "of the first run")
    parser.add_argument(
        "--learner",
        choices=SETTING_FIELDS,
        default="tabular",
        help="tabular tries rules on real calls; replay tries them on past ones (default: tabular)",
    )
    parser.add_argument("--block", type=int, help="calls to replay at a time (default: 250)")
    parser.add_argument(
        "--half-life", type=float, help="blocks after which a replay counts half (default: 8)"
    )
    parser.add_argument(
        "--step-size",
        type=float,
        help="the learning rate; a higher one adapts sooner (default: 0.002)",
    )
    parser.add_argument(
        "--exploration", type=float, help="the chance of trying a random rule (default: 0.2)"
    )
    parser.add_argument(
        "--trace",
        type=float,
        help="for about how many calls a choice shares the blame for costs (default: 6)",
    )
    options.add_folder(parser)
    options.add_plugins(parser)
    options.add_json(parser)


def run(given: argparse.Namespace) -> None:
    from dispatch_gym.agents.learners.replay import ReplaySettings
    from dispatch_gym.agents.learners.tabular import TabularSettings
    from dispatch_gym.experiments.adaptation import adapt
    from dispatch_gym.io.saved import RESULT_FORMAT
    from dispatch_gym.plots import adaptation, save_figure

    run_plugins(given.plugin)
    env_id = given.env or EXAMPLE_ID
    env_kwargs = {**({} if given.env else EXAMPLE), **parse_settings(given.set)}
    settings = (ReplaySettings if given.learner == "replay" else TabularSettings)(**_fields(given))
    folder = options.new_folder(given.out, "online")
    outcome = adapt(env_id, env_kwargs, given.runs, given.seed, settings)
    report: dict[str, Any] = {
        "format": RESULT_FORMAT,
        "env_id": env_id,
        "env_kwargs": env_kwargs,
        "seed": given.seed,
        "learner": given.learner,
        "settings": {
            key: getattr(settings, field) for key, field in SETTING_FIELDS[given.learner].items()
        },
        "best_rule_by_phase": [outcome.rules[rule] for rule in outcome.best],
        "percent_change": {name: change._asdict() for name, change in outcome.changes().items()},
        "adaptation": [switch._asdict() for switch in outcome.switches()],
        "table": outcome.learner.rows(),
    }
    files.write(folder / "online.json", export.as_json(report))
    files.write(folder / "table.csv", export.as_csv(report["table"]))
    figure = adaptation.draw(outcome, outcome.learner.title)
    save_figure(figure, folder / "online.png", overwrite=False)
    if given.json:
        print(export.as_json({"folder": folder, **report}), end="")
    else:
        print(f"{outcome}\n\nThe plot and the whole table are in {folder}")


def _fields(given: argparse.Namespace) -> dict[str, Any]:
    """The settings that were given as flags. A flag of the other learner is refused."""
    fields = {}
    for learner, flags in SETTING_FIELDS.items():
        for key, field in flags.items():
            if (value := getattr(given, key)) is None:
                continue
            if learner != given.learner:
                flag = key.replace("_", "-")
                raise InputError(f"--{flag} needs --learner {learner}. Add that, or leave it out.")
            fields[field] = value
    return fields
