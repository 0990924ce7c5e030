"""Assign rescue units to incidents, and order their work."""

import argparse
import warnings
from pathlib import Path

from dispatch_gym.cli import options
from dispatch_gym.core.validation import InputError
from dispatch_gym.io import export
from dispatch_gym.rescue import viewer
from dispatch_gym.rescue.instance import DEFAULT_SPEED, Instance, read_instance
from dispatch_gym.rescue.solving import METHODS, Plan, solve

OPTIMAL_GAP = 1e-9  # a smaller gap is rounding
HARM_NOTE = "Harm adds up each incident's severity × minutes until it ends, with any late penalty."
HINDSIGHT_NOTE = "The lower bound is for a planner who knew everything from the start."


def add_arguments(parser: argparse.ArgumentParser) -> None:
    summary = "Give each unit's list, the harm, the largest possible gap, and a Gantt chart."
    steps = parser.add_subparsers(dest="step", required=True)
    step = steps.add_parser("solve", help=summary, description=summary)
    step.add_argument(
        "files", nargs="*", type=Path, metavar="FILE", help="an instance (JSON), or the two tables"
    )
    step.add_argument(
        "--units", type=Path, metavar="FILE", help="a table with name, place and capabilities"
    )
    step.add_argument(
        "--incidents",
        type=Path,
        metavar="FILE",
        help="a table with name, place, severity, needs and duration; perhaps deadline, reported",
    )
    step.add_argument(
        "--speed",
        type=float,
        default=DEFAULT_SPEED,
        help="km/h along straight lines, for tables (default: %(default)g)",
    )
    step.add_argument("--method", default="best", help=f"{', '.join(METHODS)} (default: best)")
    step.add_argument("--seconds", type=float, default=1, help="how long to search (default: 1)")
    step.add_argument("--iterations", type=int, help="in place of --seconds, to repeat a result")
    step.add_argument("--seed", type=int, default=0, help="the search's seed (default: 0)")
    step.add_argument("--under-way", type=Path, metavar="plan.json", help="an earlier plan")
    step.add_argument("--now", type=float, help="the minute of that plan; work begun stays fixed")
    options.add_folder(step)
    options.add_json(step)


def run(given: argparse.Namespace) -> None:
    from dispatch_gym.plots import gantt, save_figure
    from dispatch_gym.rescue import storage

    if given.under_way and given.now is None:
        raise InputError("--under-way needs --now: the minutes since that plan's start.")
    instance = _given_instance(given)
    folder = options.new_folder(given.out, "rescue")
    plan = solve(
        instance,
        given.method,
        given.seconds,
        given.seed,
        iterations=given.iterations,
        under_way=storage.load_visits(given.under_way, instance) if given.under_way else None,
        now=given.now or 0,
    )
    storage.save_plan(plan, folder / "plan.json")
    chart = viewer.as_chart(instance, plan.visits, _chart_title(plan))._replace(now=given.now)
    save_figure(gantt.draw(chart), folder / "gantt.png", overwrite=False)
    if given.json:
        print(export.as_json({"folder": folder, **storage.as_dict(plan)}), end="")
        return
    print(viewer.as_text(instance, plan.visits, _finding(plan), HARM_NOTE))
    if plan.gap >= OPTIMAL_GAP and (given.now or instance.reported.any()):
        print(export.wrapped(HINDSIGHT_NOTE))
    if plan.missed_deadlines:
        print(export.wrapped(f"Past their deadlines: {', '.join(plan.missed_deadlines)}."))
    print(export.paragraph(f"The plan and its Gantt chart are in {folder}"))


def _given_instance(given: argparse.Namespace) -> Instance:
    from dispatch_gym.rescue.from_tables import read_tables

    paths = [path for path in (given.units, given.incidents, *given.files) if path]
    if len(paths) == 2:
        return read_instance(read_tables(paths[0], paths[1], given.speed))
    if len(paths) != 1 or not given.files:
        raise InputError("Give an instance file, or a table of units and a table of incidents.")
    if given.speed != DEFAULT_SPEED:
        warnings.warn("--speed is not used: an instance file has its travel times.", stacklevel=1)
    return read_instance(paths[0])


def _finding(plan: Plan) -> str:
    if plan.gap < OPTIMAL_GAP:
        return f"The plan's harm is {plan.harm:,.1f}, which is optimal."
    return (
        f"The plan's harm is {plan.harm:,.1f}, and no plan is below {plan.bound:,.1f}, "
        f"so a better one saves {plan.gap:.2%} at most."
    )


def _chart_title(plan: Plan) -> str:
    if plan.gap < OPTIMAL_GAP:
        return f"Harm {plan.harm:,.1f}, which is optimal."
    floor = f"No plan is below {plan.bound:,.1f}"
    return f"Harm {plan.harm:,.1f}. {floor}, so the gap is {plan.gap:.2%} at most."
