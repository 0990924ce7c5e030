"""Assign rescue units to incidents, and order their work."""

import argparse
import dataclasses
from pathlib import Path

from dispatch_gym.cli import options
from dispatch_gym.core.validation import InputError
from dispatch_gym.io import export
from dispatch_gym.rescue import clock, viewer
from dispatch_gym.rescue.instance import DEFAULT_SPEED, Instance, read_instance
from dispatch_gym.rescue.log import Log
from dispatch_gym.rescue.notes import note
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
        "--units",
        type=Path,
        metavar="FILE",
        help="a table with name, place and capabilities; perhaps speed, available from",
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
        help="km/h along straight lines, unless a unit has its own (default: %(default)g)",
    )
    step.add_argument(
        "--start", metavar="TIME", help="the clock time of minute 0, such as 14:30; may have a date"
    )
    step.add_argument("--crs", help="of x and y in the tables, such as EPSG:27700")
    options.add_dialect(step)
    step.add_argument("--method", default="best", help=f"{', '.join(METHODS)} (default: best)")
    step.add_argument("--seconds", type=float, default=1, help="how long to search (default: 1)")
    step.add_argument("--iterations", type=int, help="in place of --seconds, to repeat a result")
    step.add_argument("--seed", type=int, default=0, help="the search's seed (default: 0)")
    step.add_argument("--under-way", type=Path, metavar="plan.json", help="an earlier plan")
    when = step.add_mutually_exclusive_group()
    when.add_argument("--now", type=float, help="the minute of that plan; what has happened stays")
    when.add_argument("--at", metavar="TIME", help="the same as a clock time, such as 15:10")
    options.add_folder(step)
    options.add_json(step)


def run(given: argparse.Namespace) -> None:
    from dispatch_gym.plots import gantt, save_figure
    from dispatch_gym.rescue import storage

    if given.under_way and given.now is None and given.at is None:
        raise InputError(
            "--under-way needs --now, the minutes since that plan's start, or --at, the clock time."
        )
    earlier = storage.load_log(given.under_way) if given.under_way else None
    instance, now = _given_instance(given, earlier), given.now
    if given.at is not None:
        now = clock.minute_of(given.at, instance.start, earlier.now if earlier else 0)
    folder = options.new_folder(given.out, "rescue")
    plan = solve(
        instance,
        given.method,
        given.seconds,
        given.seed,
        iterations=given.iterations,
        under_way=earlier,
        now=now or 0,
    )
    storage.save_plan(plan, folder / "plan.json")
    instance, log = plan.instance, plan.log
    of_units_gone = [visit for visit in log.visits if visit.unit not in log.units]
    shows = clock.Clock(instance.start).shows if instance.start else None
    others = [*of_units_gone, *log.history]
    chart = viewer.as_chart(instance, plan.visits, _chart_title(plan), others)._replace(
        now=now, time_label=f"Minutes after {shows(0)}" if shows else "Minutes"
    )
    save_figure(gantt.draw(chart), folder / "gantt.png", overwrite=False)
    if given.json:
        print(export.as_json({"folder": folder, **storage.as_dict(plan)}), end="")
        return
    print(viewer.as_text(instance, plan.visits, _finding(plan), HARM_NOTE, of_units_gone, shows))
    if log.now:
        print(export.wrapped(f"What happened before minute {log.now:,g} is taken as given."))
    if plan.gap >= OPTIMAL_GAP and instance.reported.max() > log.now:
        print(export.wrapped(HINDSIGHT_NOTE))
    if plan.missed_deadlines:
        print(export.wrapped(f"Past their deadlines: {', '.join(plan.missed_deadlines)}."))
    print(export.paragraph(f"The plan and its Gantt chart are in {folder}"))


def _given_instance(given: argparse.Namespace, earlier: Log | None) -> Instance:
    from dispatch_gym.rescue.from_tables import read_tables

    start, is_under_way = _start(given.start, earlier), earlier is not None
    paths = [path for path in (given.units, given.incidents, *given.files) if path]
    if len(paths) == 2:
        content = read_tables(
            paths[0],
            paths[1],
            given.speed,
            start=start,
            may_find_start=not is_under_way,  # the earlier plan has fixed minute 0
            crs=given.crs,
            separator=given.separator,
            encoding=given.encoding,
        )
        return read_instance(content, is_under_way=is_under_way)
    if len(paths) != 1 or not given.files:
        raise InputError("Give an instance file, or a table of units and a table of incidents.")
    if given.speed != DEFAULT_SPEED:
        note("--speed is not used: an instance file has its travel times.")
    for flag in ("crs", "separator"):
        if getattr(given, flag):
            note(f"--{flag} is not used: it is for tables.")
    instance = read_instance(paths[0], encoding=given.encoding, is_under_way=is_under_way)
    return dataclasses.replace(instance, start=start and clock.Clock(start).start)


def _start(given: str | None, earlier: Log | None) -> str | None:
    """The clock time of minute 0, which stays that of the plan under way."""
    kept = earlier.start if earlier else None
    if given and kept and clock.Clock(given, [kept], [kept]).minutes([kept])[0].any():
        raise InputError(
            f"The plan under way starts at {kept}, and its minutes count from then. Leave out "
            "--start, and give the time of this plan as --at."
        )
    return kept or given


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
