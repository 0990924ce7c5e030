"""Whether the calls that were read make sense, and if not, the likely cause and its cure."""

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from dispatch_gym.city.logs.options import STAGES, flag
from dispatch_gym.core.types import Array
from dispatch_gym.io.timestamps import DAY

# The longest that is believable for the median of a stage's minutes since the stage before.
LONGEST_MEDIANS = dict(zip(STAGES, (60, 15, 45, 120, 120, 180), strict=True))
_MANY_CALLS, _FEW_CALLS = 50, 5
_OFTEN = 0.1  # of the calls
_CROWDED = 0.25  # of the calls, at one point


class Doubts(NamedTuple):
    notes: list[str]
    faults: list[str]  # so grave that a model would be wrong


def doubts(calls: Array, roles: dict[str, str]) -> Doubts:
    """What looks wrong in a log's calls, which are in order of time and then of place."""
    seconds, name = calls["local"] % DAY, roles["time"]
    at_midnight, faults = np.count_nonzero(seconds == 0), []
    if len(calls) > 2 and 2 * at_midnight > len(calls):
        faults.append(
            f"Most rows have no time of day: {at_midnight:,} of the {len(calls):,} calls are at "
            f"exactly midnight in {name}, so demand by hour would be wrong. Name the column with "
            "the time (--time), or choose days that have it (--since, --until)."
        )
    notes = [] if faults else list(_on_clock(seconds, np.ptp(calls["local"]) / DAY, name))
    return Doubts([*notes, *_on_stages(calls, roles), *_on_places(calls, roles)], faults)


def doubts_on_merging(apart: int, merged: int) -> list[str]:
    """A note if many of the rows that were merged differ from their call in time and place."""
    if apart <= _OFTEN * merged:
        return []
    return [
        f"Rows that were merged by their call's number, but have neither its time nor its place: "
        f"{apart:,}. If they are calls of their own, give --id another column, or --id none."
    ]


def _on_clock(seconds: Array, days: float, name: str) -> Iterator[str]:
    counts = np.bincount(seconds.astype(int))
    commonest, share = int(counts.argmax()), counts.max() / len(seconds)
    if counts.max() >= 2 * _FEW_CALLS and share > (_OFTEN if commonest == 0 else 0.5):
        yield (
            f"{share:.0%} of the calls are at exactly {commonest // 3600:02}:"
            f"{commonest // 60 % 60:02} in {name}, so they may have no real time of day. If so, "
            "demand by hour is wrong. --time names another column."
        )
    elif len(seconds) >= _MANY_CALLS and not (seconds % 3600).any():
        yield (
            f"{name} has only whole hours, so in a replay each hour's calls come at once, and "
            "queue. If a column has the minutes too, name it with --time."
        )
    if len(seconds) >= _MANY_CALLS and share <= 0.5 and days > 1 and seconds.max() < 13 * 3600:
        yield (
            f"{name} has no call after 12:59, so demand by hour may be wrong. If it is a 12-hour "
            "clock that has lost its AM and PM, export it again. If it is a duration, name another "
            "column with --time."
        )


def _on_stages(calls: Array, roles: dict[str, str]) -> Iterator[str]:
    minutes = {"time": np.zeros(len(calls), np.float32)}
    minutes |= {stage: calls[stage].copy() for stage in STAGES if stage in roles}
    order = ["time", *STAGES]
    for before, stage in itertools.pairwise(minutes):
        gaps = minutes[stage] - minutes[before]
        if not len(gaps := gaps[np.isfinite(gaps)]):
            continue
        between = order[order.index(before) + 1 : order.index(stage) + 1]
        names = f"{roles[stage]} ({flag(stage)})", f"{roles[before]} ({flag(before)})"
        if (median := np.median(gaps)) > sum(map(LONGEST_MEDIANS.__getitem__, between)):
            yield (
                f"{names[0]} is {median:,.0f} minutes after {names[1]} at the median, which is too "
                "long to believe. Name other columns with those flags, or give none. If one is in "
                "UTC and says so, give --timezone."
            )
        elif (early := np.count_nonzero(gaps <= -1)) > max(_OFTEN * len(gaps), _FEW_CALLS):
            yield (
                f"{names[0]} is before {names[1]} in {early:,} calls, whose time between the two "
                "is not used. Check those columns."
            )
    responses = minutes.get("on_scene", np.zeros(0))
    instant = np.count_nonzero(responses == 0)
    if instant > max(_OFTEN * np.isfinite(responses).sum(), _FEW_CALLS):
        yield (
            f"{instant:,} calls were reached at the very moment of the call, which makes responses "
            f"look short. If {roles['on_scene']} only repeats the call's time there, leave those "
            "rows out with --where, or name another column with --on-scene."
        )


def _on_places(calls: Array, roles: dict[str, str]) -> Iterator[str]:
    places = calls["place"] @ np.array([1, 1j])
    repeats = np.count_nonzero((np.diff(calls["time"]) == 0) & (np.diff(places) == 0))
    if repeats > max(_OFTEN * len(calls), _FEW_CALLS):
        yield (
            f"{repeats:,} calls have the very time and place of another. If the log has a row for "
            "each unit or patient, name the call's number with --id, or the unit with --unit."
        )
    points, counts = np.unique(places[:: len(places) // 20_000 + 1], return_counts=True)
    share, point = counts.max() / counts.sum(), points[counts.argmax()]
    is_odd = len(points) == 1 or counts.max() > 10 * np.partition(counts, -2)[-2]
    if len(calls) >= _MANY_CALLS and share > _CROWDED and is_odd and "zone_code" not in roles:
        yield (
            f"{share:.0%} of the calls are at one point ({point.imag:.5f}, {point.real:.5f}). If "
            "that stands for an address that was not found, demand by place is wrong: leave those "
            "rows out with --where, or name other columns with --lat and --lon."
        )
