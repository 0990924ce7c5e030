"""Plan the response to a mass-casualty incident."""

import argparse

from dispatch_gym.cli import options
from dispatch_gym.core import validation
from dispatch_gym.io import files

CAUTION = "The health model is assumed, and is not clinical evidence."


def add_arguments(parser: argparse.ArgumentParser) -> None:
    summary = "Give a schedule, its expected fatalities, and a Gantt chart."
    plan = parser.add_subparsers(dest="step", required=True).add_parser(
        "plan", help=summary, description=summary
    )
    plan.add_argument("file", metavar="FILE", help="a scenario in TOML, five-sites or three-sites")
    plan.add_argument("--iterations", type=int, default=200_000, help="(default: 200000)")
    plan.add_argument("--seed", type=int, default=0, help="of who needs which task (default: 0)")
    options.add_folder(plan)
    options.add_json(plan)


def run(given: argparse.Namespace) -> None:
    import numpy as np

    from dispatch_gym.casualty.baselines import MAX_ITERATIONS
    from dispatch_gym.casualty.environments import CasualtyEnv
    from dispatch_gym.casualty.solvers import offline
    from dispatch_gym.io import export
    from dispatch_gym.io.saved import FORMAT
    from dispatch_gym.plots import gantt, save_figure

    env, seed = (
        CasualtyEnv(scenario=given.file),
        validation.whole_number("seed", given.seed, 0, 2**62),
    )
    iterations = validation.whole_number("iterations", given.iterations, 0, MAX_ITERATIONS)
    folder, scenario = options.new_folder(given.out, "casualty"), env.scenario
    found = offline.plan(env.new_episode(np.random.default_rng(seed)), "planner", iterations, seed)
    crews = scenario.crew_names
    rows = [
        {
            "crew": crews[task.crew],
            "task": task.task,
            "casualty": task.casualty,
            "triage": found.triage[task.casualty],
            "site": scenario.names[scenario.site[task.casualty]],
            "hospital": ""
            if task.hospital is None
            else scenario.names[scenario.sites + task.hospital],
            **{name: round(getattr(task, name), 1) for name in ("leaves", "starts", "ends")},
        }
        for task in found.tasks
    ]
    report = {"format": FORMAT, "expected_fatalities": found.expected_fatalities, "schedule": rows}
    files.write(folder / "plan.json", export.as_json(report))
    files.write(folder / "schedule.csv", export.as_csv({**row, "format": FORMAT} for row in rows))
    save_figure(gantt.draw(found.chart()), folder / "gantt.png", overwrite=False)
    if given.json:
        print(export.as_json({"folder": folder, **report, "caution": CAUTION}), end="")
        return
    print(export.table([list(rows[0]), *(list(map(str, row.values())) for row in rows)], 6))
    print(f"\n{found.chart().title}. {CAUTION}\nThe schedule and its Gantt chart are in {folder}")
