"""Recommend where units should be, on which shifts, and how many are needed."""

import argparse
import contextlib
import os
import signal
import threading
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from dispatch_gym.cli import options
from dispatch_gym.cli.city import standard_options
from dispatch_gym.core.validation import InputError
from dispatch_gym.io import files

if TYPE_CHECKING:
    from dispatch_gym.city.types import City
    from dispatch_gym.planning.optimiser.request import Request
    from dispatch_gym.planning.optimiser.watch import Watch

UNTESTED = "untested-plan.toml"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("city", type=Path, metavar="DIR", help="a folder that city build wrote")
    goals = parser.add_argument_group("what may change (default: --homes)")
    goals.add_argument("--homes", action="store_true", help="the stations of today's units")
    goals.add_argument("--shifts", action="store_true", help="the start times of today's hours")
    goals.add_argument("--add", type=int, default=0, metavar="N", help="so many more units")
    goals.add_argument("--remove", type=int, default=0, metavar="N", help="so many fewer units")
    goals.add_argument(
        "--meet", metavar="STANDARD", help="the fewest unit-hours that meet it, named as --standard"
    )
    goals.add_argument("--sites", type=Path, metavar="FILE", help="new stations: name, lat, lon")
    limits = parser.add_argument_group("limits")
    limits.add_argument(
        "--max-moves", type=int, metavar="N", help="of today's units to other stations or hours"
    )
    limits.add_argument("--max-sites", type=int, metavar="N", help="that may be opened")
    limits.add_argument(
        "--shift-hours", type=int, metavar="H", help="a day, for each new unit (default: 12)"
    )
    limits.add_argument(
        "--no-split",
        action="store_true",
        help="do not split a round-the-clock unit into two shifts, which may need two vehicles",
    )
    standard_options.add_standard(parser)
    standard_options.add_hospital_minutes(parser)
    parser.add_argument(
        "--effort", type=float, default=1.0, help="a factor on the search's length (default: 1)"
    )
    parser.add_argument(
        "--refits", type=int, default=40, help="models that test the answer (default: 40)"
    )
    parser.add_argument("--crs", help="of the sites' projected coordinates (default: the city's)")
    options.add_dialect(parser)
    options.add_seed(parser, "of the calls and of the refits")
    options.add_workers(parser)
    options.add_folder(parser)
    options.add_report(parser, "also write the report here")
    options.add_force(parser)
    options.add_json(parser)


def run(given: argparse.Namespace) -> None:
    from dispatch_gym.city import storage
    from dispatch_gym.city.plan import plan_toml
    from dispatch_gym.io import export
    from dispatch_gym.planning.measures import Criteria
    from dispatch_gym.planning.optimiser.optimise import optimise
    from dispatch_gym.planning.optimiser.results import result_files

    if given.meet and given.standard not in (None, given.meet):
        raise InputError("--meet names the standard. Leave out --standard.")
    given.standard, city = given.standard or given.meet, storage.load(given.city)
    criteria = Criteria(standard_options.standard_of(given, city), given.hospital_minutes)
    request = _request(given, city)
    request.check(city)
    options.check_report(given)
    folder = options.new_folder(given.out, f"{given.city.resolve().name}-optimise")
    with _watching() as watch:
        try:
            advice = optimise(
                city, request, criteria, given.refits, given.seed, given.workers, watch
            )
        except KeyboardInterrupt:
            if watch.best.is_today:
                raise KeyboardInterrupt("Nothing better than today had been found.") from None
            files.write(folder / UNTESTED, plan_toml(watch.best))
            raise KeyboardInterrupt(
                f"The best plan so far is in {folder / UNTESTED}. Test it with `city what-if`."
            ) from None
        results = result_files(advice, given.seed)
        for name, content in results.items():
            files.write(folder / name, content)
        options.copy_report(given, folder / "report.html", results["report.html"])
    if given.json:
        print(export.as_json({"folder": folder, **advice.as_dict()}), end="")
    else:
        print(advice, end="\n\n")
        print(export.paragraph(f"The roster, the plan and report.html are in {folder}"))
    if advice.was_stopped:
        raise KeyboardInterrupt(f"The best plan so far was tested, and the result is in {folder}")


def _request(given: argparse.Namespace, city: "City") -> "Request":
    from dispatch_gym.city.logs.options import LogOptions
    from dispatch_gym.city.plan import Opening
    from dispatch_gym.planning.optimiser.request import Request
    from dispatch_gym.planning.optimiser.sites import read_sites

    sites = list[Opening]()
    if given.sites:
        crs = given.crs or city.log_options.crs
        reading = LogOptions(crs=crs, encoding=given.encoding, separator=given.separator)
        sites, notes = read_sites(given.sites, city, reading)
        for note in notes:
            warnings.warn(note, stacklevel=1)
    elif given.crs or given.encoding or given.separator:
        raise InputError("--crs, --encoding and --separator say how to read --sites. Give that.")
    if given.shift_hours is not None and not (given.add or given.meet):
        raise InputError("--shift-hours is for new units. Add --add or --meet, or leave it out.")
    return Request(
        homes=given.homes or not (given.shifts or given.add or given.remove or given.meet),
        shifts=given.shifts,
        add=given.add,
        remove=given.remove,
        meet=bool(given.meet),
        sites=sites,
        max_moves=given.max_moves,
        max_sites=given.max_sites,
        shift_hours=Request.shift_hours if given.shift_hours is None else given.shift_hours,
        no_split=given.no_split,
        effort=given.effort,
    )


@contextlib.contextmanager
def _watching() -> Iterator["Watch"]:
    """Show progress. The first Ctrl-C only cuts the search short, and the second ends all."""
    from dispatch_gym.io.progress import progress_bar
    from dispatch_gym.jit.compile_time import working_seconds
    from dispatch_gym.planning.optimiser.watch import Watch

    def show(done: float, doing: str) -> None:
        if bar.desc != (title := "stopping" if watch.stop.is_set() else doing):
            bar.set_description_str(title)
        bar.update(max(int(100 * done) - bar.n, 0))

    def interrupted(*_: object) -> None:
        if watch.stop.is_set():
            raise KeyboardInterrupt
        watch.stop.set()
        # Python's own stream could be in the middle of a write.
        os.write(2, b"\ndispatch-gym: testing the best plan so far. Ctrl-C again skips that.\n")

    watch = Watch(show)
    with contextlib.ExitStack() as stack:
        bar = stack.enter_context(progress_bar("starting", 100, "%", working_seconds))
        bar.bar_format = "{desc}: {percentage:3.0f}%|{bar}| {elapsed}"
        if threading.current_thread() is threading.main_thread():
            stack.callback(signal.signal, signal.SIGINT, signal.signal(signal.SIGINT, interrupted))
        yield watch
