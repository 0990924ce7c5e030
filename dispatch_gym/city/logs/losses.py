"""The rows of a log that are no usable calls: which, why, and whether they are too many."""

import datetime
from collections import Counter

import numpy as np

from dispatch_gym.city.logs import periods
from dispatch_gym.city.logs.options import LogOptions
from dispatch_gym.city.logs.rows import UNKNOWN_ZONE, LogFile
from dispatch_gym.core import validation
from dispatch_gym.core.types import Array
from dispatch_gym.core.validation import InputError
from dispatch_gym.io.tables import TOO_MANY_CELLS
from dispatch_gym.io.timestamps import DAY
from dispatch_gym.roads.geometry import straight_km

# The shares of lost rows at which a log is remarked on, is not modelled, and is not read.
NOTED, GRAVE, REFUSED = 0.05, 0.25, 0.5
FEWEST_TO_REFUSE = 5
MIN_RADIUS_KM, WIDEST_SERVICE_KM = 50, 1_000
KEEP_GOING = "To go on all the same, give --keep-going."
NO_TIME, NO_PLACE, ZERO_COORDINATES = "no readable time", "no coordinates", "coordinates of 0, 0"
STRAY_DATE = "a stray date, far from the others"
_MOST_KM_A_DEGREE = 112
_EPOCH = datetime.date(1970, 1, 1)
_FIXES = {
    NO_TIME: "Check the column of the call's time, and name it with --time or --date.",
    NO_PLACE: "Fill them in, name other columns with --lat and --lon, or give --crs or --zones.",
    ZERO_COORDINATES: (
        "Coordinates that are all zero cannot be placed on a map: export real ones, or if the log "
        "has postcodes give --zones, a table of each code and its coordinates."
    ),
    TOO_MANY_CELLS: "Put a cell in quotes if the separator is in it, or give --separator.",
    UNKNOWN_ZONE: "Add those codes to the table of zones.",
}
_FAR_FIX = "Correct their coordinates, or give a larger --max-km."


class Account:
    """Counts the rows that are dropped.

    Those that the user did not ask to leave out are *lost*: a model lacks their demand.

    Attributes:
        dropped: Rows, by reason.
        notes: For the user.
        faults: The same, where so much is lost that a model would be wrong.
    """

    def __init__(self, files: list[LogFile]) -> None:
        self._files = files
        self.dropped = sum((file.dropped for file in files), Counter[str]())
        self.notes: list[str] = []
        self.faults: list[str] = []
        self._lost = Counter({reason: self.dropped[reason] for reason in _FIXES})
        self._first_rows: dict[str, int] = {}
        self._kept = np.ones(sum(len(file.lines) for file in files), bool)

    def usable(self, rows: Array, options: LogOptions) -> Array:
        """The files' rows that have a likely time and place. A log that has too few is refused."""
        seconds, places = rows["local"].copy(), rows["place"].copy()
        self._lose(NO_TIME, np.isnan(rows["time"]))
        if options.since:
            self._drop("before --since", seconds < (options.since - _EPOCH).days * DAY)
        if options.until:
            self._drop("after --until", seconds >= ((options.until - _EPOCH).days + 1) * DAY)
        self._lose(NO_PLACE, np.isnan(places[:, 0]))
        self._lose(ZERO_COORDINATES, (places[:, 0] == 0) & (places[:, 1] == 0))
        if self._kept.any():
            self._drop_far(places, options.max_km)
        if not self._kept.any():
            raise InputError(self._why_empty())
        self._judge_losses(options.keep_going)
        is_stray = np.zeros(len(rows), bool)
        is_stray[self._kept], notes = periods.stray_dates(seconds[self._kept], options)
        self._drop(STRAY_DATE, is_stray)
        self.notes += notes
        return rows if self._kept.all() else rows.take(np.flatnonzero(self._kept))

    def _drop(self, reason: str, bad: Array) -> None:
        self.dropped[reason] += int((bad & self._kept).sum())
        self._kept &= ~bad

    def _lose(self, reason: str, bad: Array) -> None:
        self._first_rows[reason] = int((bad & self._kept).argmax()) if len(bad) else 0
        self._drop(reason, bad)
        self._lost[reason] = self.dropped[reason]

    def _drop_far(self, places: Array, max_km: float | None) -> None:
        corners = np.array([(axis.min(), axis.max()) for axis in places.T[:, self._kept]]).T
        if max_km is None and np.ptp(corners, axis=0).sum() < MIN_RADIUS_KM / _MOST_KM_A_DEGREE:
            return
        km = straight_km(places, np.median(places[self._kept], axis=0))
        half, most = np.quantile(km[self._kept], [0.5, 0.75])
        # Over a quarter of the rows may stand at some placeholder, such as -1, -1.
        radius = max(MIN_RADIUS_KM, 10 * (most if most < WIDEST_SERVICE_KM else half))
        if max_km is not None:
            radius = validation.number("--max-km", max_km, 0)
        count = self._lose if max_km is None else self._drop
        count(f"over {radius:,.0f} km from the middle (--max-km)", km > radius)

    def _judge_losses(self, keep_going: bool) -> None:
        lost = self._lost.total()
        share = lost / (lost + self._kept.sum())
        if share <= NOTED:
            return
        message = (
            f"{share:.0%} of the log's rows cannot be used, so it shows too few calls "
            f"({self._causes(self._lost)}). {self._fix()}"
        )
        is_many = lost >= FEWEST_TO_REFUSE
        if is_many and share > REFUSED and not keep_going:
            raise InputError(f"{message} {KEEP_GOING}")
        (self.faults if is_many and share > GRAVE else self.notes).append(message)

    def _why_empty(self) -> str:
        for row_filter in self._files[0].filters:
            if complaint := row_filter.complaint():
                return complaint
        is_lost = self._lost[self.dropped.most_common(1)[0][0]]
        fix = self._fix() if is_lost else "Check the flags that leave rows out."
        return f"The {self._files[0].name} has no usable row ({self._causes(self.dropped)}). {fix}"

    @staticmethod
    def _causes(counts: Counter[str]) -> str:
        return "; ".join(f"{reason}: {count:,}" for reason, count in (+counts).most_common())

    def _fix(self) -> str:
        """Where the commonest cause first shows, and what to do about it."""
        reason = self._lost.most_common(1)[0][0]
        row, example = self._first_rows.get(reason, -1), ""
        for file in self._files:
            lines = file.lines
            line = file.first_wide_line if reason == TOO_MANY_CELLS else None
            if line := lines[row] if 0 <= row < len(lines) else line:
                roles = ("time", "date") if reason == NO_TIME else ("lat", "lon", "location", "x")
                columns = ", ".join(file.roles[role] for role in roles if role in file.roles)
                example = f"See line {line} of the {file.name}"
                example += f", under {columns}. " if columns and row >= 0 else ". "
                break
            row -= len(lines)
        return example + _FIXES.get(reason, _FAR_FIX)
