"""Assign rescue units to incidents, and order their work."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING, Any

from dispatch_gym.cli import options
from dispatch_gym.core.validation import InputError
from dispatch_gym.io import files

if TYPE_CHECKING:
    from dispatch_gym.rescue import Plan


def add_arguments(parser: argparse.ArgumentParser) -> None:
    summary = "Give each unit's list, the harm, the largest possible gap, and a Gantt chart."
    solve = parser.add_subparsers(dest="step", required=True).add_parser(
        "solve", help=summary, description=summary
    )
    solve.add_argument(
        "files", nargs="*", type=Path, metavar="FILE", help="an instance (JSON), or the two tables"
    )
    solve.add_argument("--units", type=Path, metavar="FILE", help="name, place, capabilities")
    solve.add_argument(
        "--incidents",
        type=Path,
        metavar="FILE",
        help="name, place, severity, needs, duration; perhaps deadline, reported",
    )
    solve.add_argument("--speed", type=float, default=30, help="km/h, for tables (default: 30)")
    solve.add_argument("--method", default="best", help="best, exact, ratio, greedy, monte-carlo")
    solve.add_argument("--seconds", type=float, default=1, help="of search (default: 1)")
    solve.add_argument("--iterations", type=int, help="in place of --seconds, to repeat a result")
    solve.add_argument("--seed", type=int, default=0, help="(default: 0)")
    solve.add_argument("--under-way", type=Path, metavar="plan.json", help="an earlier plan")
    solve.add_argument("--now", type=float, help="the minute of that plan; work begun stays fixed")
    options.add_folder(solve)
    options.add_json(solve)


def run(given: argparse.Namespace) -> None:
    from dispatch_gym.io.export import as_json
    from dispatch_gym.plots import gantt, save_figure
    from dispatch_gym.rescue import solve, viewer
    from dispatch_gym.rescue.from_tables import read_tables
    from dispatch_gym.rescue.instance import read_instance

    paths = [path for path in (given.units, given.incidents, *given.files) if path]
    if len(paths) not in (1, 2) or (len(paths) == 1 and not given.files):
        raise InputError("Give an instance file, or a table of units and a table of incidents.")
    if given.under_way and given.now is None:
        raise InputError("--under-way needs --now: the minutes since that plan's start.")
    instance = read_instance(
        paths[0] if len(paths) == 1 else read_tables(paths[0], paths[1], given.speed)
    )
    folder = options.new_folder(given.out, "rescue")
    plan = solve(
        instance,
        given.method,
        given.seconds,
        given.seed,
        iterations=given.iterations,
        under_way=given.under_way and _visits_in(given.under_way, instance),
        now=given.now or 0,
    )
    report, verdict = _as_dict(plan), _verdict(plan)
    files.write(folder / "plan.json", as_json(report))
    chart = viewer.as_chart(instance, plan.visits, verdict)._replace(now=given.now)
    save_figure(gantt.draw(chart), folder / "gantt.png", overwrite=False)
    if given.json:
        print(as_json({"folder": folder, **report}), end="")
        return
    print(f"{viewer.as_text(instance, plan.visits)}\n\nIn brackets: minutes of arrival and end.")
    if report["missed_deadlines"]:
        print(f"Past their deadlines: {', '.join(report['missed_deadlines'])}.")
    print(f"{verdict}\nThe plan and its Gantt chart are in {folder}")


def _verdict(plan: "Plan") -> str:
    if plan.gap < 1e-9:
        return f"Harm {plan.harm:,.1f}, which is optimal."
    floor = f"No plan is below {plan.bound:,.1f}"
    return f"Harm {plan.harm:,.1f}. {floor}, so the gap is {plan.gap:.2%} at most."


def _as_dict(plan: "Plan") -> dict[str, Any]:
    from dispatch_gym.io.saved import FORMAT

    units, incidents = plan.instance.unit_names, plan.instance.incident_names
    late = (v.incident for v in plan.visits if v.ends > plan.instance.deadline[v.incident])
    return {
        "format": FORMAT,
        **{name: getattr(plan, name) for name in ("harm", "bound", "gap", "routes")},
        "missed_deadlines": [incidents[incident] for incident in dict.fromkeys(late)],
        "visits": [
            {**visit._asdict(), "unit": units[visit.unit], "incident": incidents[visit.incident]}
            for visit in plan.visits
        ],
    }


def _visits_in(path: Path, instance: Any) -> list[Any]:
    """By name, so that the tables may have grown or been reordered since."""
    from dispatch_gym.core import validation
    from dispatch_gym.io import saved
    from dispatch_gym.rescue.checker import Visit

    def index(name: str, what: str, names: list[str]) -> int:
        if names.count(name) > 1:
            raise InputError(
                f"Two {what}s are named {name!r}. Planning again needs distinct names."
            )
        return names.index(validation.one_of(f"{what} in {path}:", name, names))

    try:
        return [
            Visit(
                index(visit["unit"], "unit", instance.unit_names),
                index(visit["incident"], "incident", instance.incident_names),
                *(validation.number(name, visit[name], 0) for name in Visit._fields[2:]),
            )
            for visit in saved.read_json(path)["visits"]
        ]
    except (KeyError, TypeError):
        raise saved.damaged(path, "no visits") from None
