"""Whether a city's log is long and good enough to say what a change would do."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from dispatch_gym.city.fit.demand import covered_hours
from dispatch_gym.city.fit.journeys import is_left_out, job_spans
from dispatch_gym.city.fit.workings.described import CLOCK, TITLES
from dispatch_gym.city.types import City
from dispatch_gym.io import export
from dispatch_gym.planning.validation import Validation, validate

LEAST_DAYS, AMPLE_DAYS = 7, 28
LEAST_CALLS, AMPLE_CALLS = 300, 1_000
OTHER_WORK = 0.03  # of the units' time on jobs, above which it is worth a caution
FAR_OFF = 3  # times the difference in the mean response that `validate` allows
REPLAYS, MAX_REPLAYED_CALLS = 10, 2_000_000

# The parts that an answer cannot do without, and what would let each be fitted.
_NEEDED = {
    "drives": "Its driving times are assumed: it needs the time of arrival on scene (--on-scene).",
    "units on duty": "Its fleet is assumed: it needs each unit's own name (--unit), or --roster.",
    "time on scene": "Its jobs' lengths are assumed: it needs when each ended (--available).",
}
_OTHER_JOBS = {"cancelled": "cancelled calls", "response": "second units"}


class Trust(NamedTuple):
    """Sentences for the user."""

    obstacles: list[str]  # why there can be no answer
    cautions: list[str]  # why an answer may be less sure than its interval says
    validation: Validation | None = None  # of the model against its own log, if that has arrivals


def trust_in(city: City) -> Trust:
    if not len(city.jobs):
        return Trust(
            ["The city is of format 1, whose fleet and homes are rough. Build it again."], []
        )
    assumed = {part.part for part in city.provenance if part.source == "assumed"}
    days, calls, size = _logged_days(city), len(city.calls), log_size(city)
    obstacles = [sentence for part, sentence in _NEEDED.items() if part in assumed]
    cautions = list(_cautions(city, assumed))
    if days < LEAST_DAYS or calls < LEAST_CALLS:
        obstacles.insert(
            0,
            f"It is too short, with {size}: it needs {LEAST_CALLS} calls and {LEAST_DAYS} days at "
            "least, and eight weeks are better.",
        )
    elif days < AMPLE_DAYS or calls < AMPLE_CALLS:
        cautions.insert(
            0, f"The log is short, with {size}, and may not be typical. Eight weeks are better."
        )
    found = None
    if "drives" not in assumed:
        replays = int(np.clip(MAX_REPLAYED_CALLS // calls, 1, REPLAYS))
        found = validate(city, city.history, replays, 0)
        advice = "`dispatch-gym city validate` says where."
        if found.worst()[0].excess > FAR_OFF and not obstacles:
            obstacles.append(f"The model is far from the log's own response times. {advice}")
        elif doubts := found.disagreeing():
            cautions.append(
                f"The model disagrees with its own log on {', '.join(doubts)}. {advice}"
            )
    return Trust(obstacles, cautions, found)


def log_size(city: City) -> str:
    """Such as "1,922 calls in 28 days"."""
    calls, days = export.counted(len(city.calls), "call"), export.counted(_logged_days(city), "day")
    return f"{calls} in {days}"


def _logged_days(city: City) -> int:
    return max(round(len(covered_hours(city.calls)) / 24), 1)


def _cautions(city: City, assumed: set[str]) -> Iterator[str]:
    if city.ambulances.roams.any():
        yield (
            "Units roam, and where they wait is assumed. Answers about stations are rough, and so "
            "are those about the number of units."
        )
    elif "home stations" in assumed:
        yield "The units' homes are assumed, so answers about stations are rough. Give --roster."
    elif city.fleet_basis == "pooled":
        yield "Call signs keep no weekly hours and homes, so the roster is rough. Give --roster."
    if "targets" in assumed:
        minutes = ", ".join(f"{priority.target:g}" for priority in city.priorities)
        yield f"The targets are assumed to be {minutes} minutes. Build with --targets to set them."
    starts, ends = job_spans(city.jobs)
    others = (ends - starts)[is_left_out(city)].sum() / max((ends - starts).sum(), 1e-9)
    if others > OTHER_WORK and city.fleet_basis != "pooled":
        off = [part for part in _OTHER_JOBS if part not in city.workings.parts_on]
        # With a part on, what is left also holds the units that were recalled on the way.
        kinds = [_OTHER_JOBS[part] for part in off] + ["recalled units"] * (len(off) < 2)
        jobs = " and ".join(kinds)
        yield (
            f"{jobs.capitalize()} take {others:.0%} of the time on jobs. The model leaves them "
            "out, so its units are less busy than yours."
        ) + f" Build with --with {','.join(off)}." * bool(off)
    if guessed := [TITLES[part] for part in city.workings.parts_on if TITLES[part] in assumed]:
        yield f"These parts are assumed: {', '.join(guessed)}. Build with --workings to set them."
    if CLOCK in assumed and not city.can_transport.all():
        yield (
            "The first unit on scene is assumed to stop the clock, even a car. If it does not, "
            "build with --workings to set stops_clock."
        )
