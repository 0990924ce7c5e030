"""Plan the response to a mass-casualty incident."""

import argparse

from dispatch_gym.cli import options
from dispatch_gym.core import validation
from dispatch_gym.io import export

CAUTION = "The health model is assumed, and is not clinical evidence."


def add_arguments(parser: argparse.ArgumentParser) -> None:
    summary = "Give a schedule, its expected fatalities, and a Gantt chart."
    steps = parser.add_subparsers(dest="step", required=True)
    step = steps.add_parser("plan", help=summary, description=summary)
    step.add_argument("file", metavar="FILE", help="a scenario in TOML, five-sites or three-sites")
    step.add_argument(
        "--iterations", type=int, default=200_000, help="schedules to try (default: 200000)"
    )
    step.add_argument("--seed", type=int, default=0, help="draws who needs which task (default: 0)")
    options.add_folder(step)
    options.add_json(step)


def run(given: argparse.Namespace) -> None:
    import numpy as np

    from dispatch_gym.casualty import storage, viewer
    from dispatch_gym.casualty.environments import CasualtyEnv
    from dispatch_gym.casualty.solvers import offline
    from dispatch_gym.plots import gantt, save_figure

    env = CasualtyEnv(scenario=given.file)
    seed = validation.whole_number("seed", given.seed, 0, 2**62)
    folder, scenario = options.new_folder(given.out, "casualty"), env.scenario
    episode = env.new_episode(np.random.default_rng(seed))
    plan = offline.plan(episode, "planner", given.iterations, seed)
    deaths, casualties = f"{plan.expected_fatalities:.1f}", scenario.casualty_count

    storage.save_plan(scenario, plan, folder)
    title = f"{deaths} expected fatalities of {casualties} casualties"
    chart = viewer.as_chart(scenario, plan.tasks, title)
    save_figure(gantt.draw(chart), folder / "gantt.png", overwrite=False)
    if given.json:
        content = {"folder": folder, **storage.as_dict(scenario, plan), "caution": CAUTION}
        print(export.as_json(content), end="")
        return
    finding = f"With this schedule, {deaths} of the {casualties} casualties are expected to die."
    print(viewer.schedule_as_text(scenario, plan.tasks, plan.triage, finding))
    print(f"{title}.\n{CAUTION}")  # again, since a long schedule scrolls the first line away
    print(export.paragraph(f"The schedule and its Gantt chart are in {folder}"))
