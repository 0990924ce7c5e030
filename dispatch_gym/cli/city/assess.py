"""Measure a service: a standard's targets, the worst areas, units, hospitals and survival."""

import argparse
from pathlib import Path

from dispatch_gym.cli.city import standard_options, what_if
from dispatch_gym.io import files


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("city", type=Path, metavar="DIR", help="a folder that city build wrote")
    parser.add_argument(
        "--plan", type=Path, metavar="PLAN.toml", help="assess these changes (default: today)"
    )
    what_if.add_shared_arguments(parser)


def run(given: argparse.Namespace) -> None:
    from dispatch_gym.city import storage
    from dispatch_gym.city.plan import read_plan
    from dispatch_gym.io import export, saved
    from dispatch_gym.planning.assessment import assess
    from dispatch_gym.planning.measures import Criteria

    city = storage.load(given.city)
    criteria = Criteria(standard_options.standard_of(given, city), given.hospital_minutes)
    plan = (str(given.plan), read_plan(given.plan)) if given.plan else None
    if given.out:
        files.check_destination(given.out, (".json",), given.force)
    found = assess(city, criteria, plan, given.refits, given.seed, given.workers)
    content = export.as_json({"format": saved.RESULT_FORMAT, "seed": given.seed, **found.as_dict()})
    if given.out:
        files.write(given.out, content, given.force)
    print(content if given.json else f"{found}\n", end="")
