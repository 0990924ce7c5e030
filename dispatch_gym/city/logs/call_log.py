"""A call log: its files' rows checked, merged into calls, and put in time order."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from dispatch_gym.city.logs.options import STAGES, LogOptions
from dispatch_gym.city.logs.rows import LABELS, LogFile, Vocabulary, read_file
from dispatch_gym.city.logs.zone_codes import ZoneCodes
from dispatch_gym.city.logs.zone_table import ZoneTable
from dispatch_gym.core import validation
from dispatch_gym.core.types import Array
from dispatch_gym.core.validation import InputError
from dispatch_gym.io import timezones
from dispatch_gym.io.files import PathLike
from dispatch_gym.roads.geometry import straight_km

# `time` is UTC seconds, and `local` and `offset` are as in `timezones.Instants`. Each stage is
# minutes after the call, or NaN. Each label is a code, whose text is in `CallLog.texts`.
# `zone` is an index into the table of zones, or -1.
ROW = np.dtype(
    [(name, "f8") for name in ("time", "local", "offset")]
    + [("place", "f8", (2,))]
    + [(name, "f4") for name in STAGES]
    + [(name, "i4") for name in (*LABELS, "zone")]
)
LONGEST_JOB_MINUTES = 720
SAME_CALL_SECONDS = 3 * 3600  # some services use a number again on another day
MIN_RADIUS_KM = 50
ZERO_COORDINATES, MERGED = "coordinates of 0, 0", "merged into the same call's other row"


@dataclass
class CallLog:
    """A log's calls as `ROW` records in order of time, and an account of how it was read."""

    calls: Array  # each call's row of the first unit on scene, with the time of its earliest row
    responses: Array  # all rows that were merged into those
    texts: dict[str, list[str]]  # for each label, the text of each code
    rows: int  # in the files
    dropped: dict[str, int]  # rows that are not calls, by reason
    roles: dict[str, str]  # the name of the column that plays each role, in the first file
    notes: list[str]  # what was assumed or ignored, for the user

    def tally(self, label: str, of_rows: bool = False) -> dict[str, int]:
        """How many calls, or rows, have each text of a label, the commonest first."""
        counts = np.bincount((self.responses if of_rows else self.calls)[label])
        order = np.argsort(-counts, kind="stable")[: np.count_nonzero(counts)]
        return {self.texts[label][code]: int(counts[code]) for code in order}


def read_log(
    paths: Sequence[PathLike], options: LogOptions, zones: ZoneTable | None = None
) -> CallLog:
    """Read one or more files as one log. Every row becomes a call, or is counted in `dropped`.

    With `zones`, a row that has no coordinates stands at the place of the zone whose code it gives.
    """
    codes = ZoneCodes(zones) if zones else None
    vocabularies = {label: Vocabulary() for label in LABELS}
    files = [read_file(path, options, vocabularies, codes) for path in paths]
    notes = list(dict.fromkeys(note for file in files for note in file.notes))
    dropped = sum((file.dropped for file in files), Counter[str]())
    orders = _date_orders(files, options)
    rows = np.concatenate(
        [_rows(file, order, options) for file, order in zip(files, orders, strict=True)]
    )
    texts = {label: vocabulary.texts for label, vocabulary in vocabularies.items()}
    rows = _usable(rows, options, dropped)
    if not len(rows):
        raise InputError(_why_empty(files, dropped))
    notes += _clean_stages(rows)
    if options.timezone is None and (rows["offset"] == 0).all():
        notes.append("Times are UTC. For local hours of the day, give --timezone.")
    calls = _merge(rows)
    dropped[MERGED] = len(rows) - len(calls)
    total = sum(file.rows for file in files)
    return CallLog(calls, rows, texts, total, dict(+dropped), files[0].roles, notes)


def _date_orders(files: list[LogFile], options: LogOptions) -> list[str]:
    """Each file's order of day and month. A file that cannot tell follows the others."""
    if options.dates:
        return [options.dates] * len(files)
    found = [
        timezones.find_date_order(
            [file.values[role] for role in ("time", *STAGES) if role in file.values], file.name
        )
        for file in files
    ]
    proven = {order for order in found if order in ("dmy", "mdy")}
    for file, order in zip(files, found, strict=True):
        if order is None and len(proven) != 1:
            timestamps = file.values["time"]
            example = timestamps[
                np.argmax(timestamps["either_order"] & (timestamps["month"] != timestamps["day"]))
            ]
            raise InputError(
                f"In the {file.name}, dates such as {example['month']:02}/{example['day']:02} "
                "could have the day or the month first. Give --day-first or --month-first."
            )
    return [order or min(proven) for order in found]


def _rows(file: LogFile, date_order: str, options: LogOptions) -> Array:
    received = timezones.instants(file.values["time"], date_order, options.timezone)
    rows = np.zeros(len(received.local), ROW)
    rows["time"], rows["local"], rows["offset"] = received.utc, *received
    for name in ("place", "zone", *LABELS):
        rows[name] = file.values[name]
    for stage in STAGES:
        rows[stage] = np.nan
        if stage in file.values:
            rows[stage] = timezones.minutes_after(
                received, file.values[stage], date_order, options.timezone
            )
    return rows


def _usable(rows: Array, options: LogOptions, dropped: Counter[str]) -> Array:
    """The rows with a time and a likely place. The others are counted in `dropped`."""
    kept = np.ones(len(rows), bool)

    def drop(reason: str, bad: Array) -> None:
        dropped[reason] += int((bad & kept).sum())
        kept[bad] = False

    drop("no readable time", np.isnan(rows["time"]))
    drop("no coordinates", np.isnan(rows["place"][:, 0]))
    drop(ZERO_COORDINATES, (rows["place"] == 0).all(axis=1))
    if kept.any():
        km = straight_km(rows["place"], np.median(rows["place"][kept], axis=0))
        radius = max(MIN_RADIUS_KM, 10 * np.quantile(km[kept], 0.75))
        if options.max_km is not None:
            radius = validation.number("--max-km", options.max_km, 0)
        drop(f"over {radius:,.0f} km from the middle (--max-km)", km > radius)
    return rows[kept]


def _why_empty(files: list[LogFile], dropped: Counter[str]) -> str:
    for row_filter in files[0].filters:
        if complaint := row_filter.complaint():
            return complaint
    causes = "; ".join(f"{reason}: {count:,}" for reason, count in (+dropped).items())
    fix = "Check the columns, and name them with --time, --lat and --lon."
    if dropped.most_common(1)[0][0] == ZERO_COORDINATES:
        fix = (
            "Coordinates that are all zero cannot be placed on a map: export real ones, or if the "
            "log has postcodes give --zones, a table of each code and its coordinates."
        )
    return f"The {files[0].name} has no usable row ({causes}). {fix}"


def _clean_stages(rows: Array) -> list[str]:
    """Replace impossible stage times by NaN, and return notes that say so."""
    notes = []
    for stage in STAGES:
        impossible = (rows[stage] < 0) | (rows[stage] > LONGEST_JOB_MINUTES)
        rows[stage][impossible] = np.nan
        if impossible.any():
            notes.append(
                f"Ignored {impossible.sum():,} {stage} times before the call or over 12 hours "
                "after it. If the clocks changed, give --timezone."
            )
    return notes


def _merge(rows: Array) -> Array:
    """One row for each call, from a log that may have a row for each unit sent.

    Rows are of one call if they share its number. Without numbers, they are if they name units and
    share a time and a place.
    """
    numbered = rows["id"] > 0
    lon, lat = (rows["place"] * ~numbered[:, None]).T
    order = np.lexsort((rows["time"], lat, lon, rows["id"]))
    ids, times, has_unit = rows["id"][order], rows["time"][order], rows["unit"][order] > 0
    same = (np.diff(ids) == 0) & (np.diff(lon[order]) == 0) & (np.diff(lat[order]) == 0)
    gap = np.diff(times)
    same &= np.where(ids[1:] > 0, gap < SAME_CALL_SECONDS, (gap == 0) & has_unit[1:])
    call = np.concatenate([[0], np.cumsum(~same)])
    starts = np.flatnonzero(np.diff(call, prepend=-1))
    arrival = np.nan_to_num(times + rows["on_scene"][order] * 60.0, nan=np.inf)
    calls = rows[order[np.lexsort((arrival, call))[starts]]]
    for stage in STAGES:
        calls[stage] += (calls["time"] - times[starts]) / 60
    for name in ("time", "local", "offset"):
        calls[name] = rows[name][order[starts]]
    return calls[np.lexsort((*calls["place"].T, calls["time"]))]
