"""A service's uploaded files: keeping them for a while, guessing their columns, and building."""

import dataclasses
import re
import threading
import warnings
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from dispatch_gym.city.fit import build
from dispatch_gym.city.fit.priorities import find_priorities
from dispatch_gym.city.fit.sources import MapFiles, read_sources
from dispatch_gym.city.logs.call_log import CallLog, read_log
from dispatch_gym.city.logs.facilities import read_facilities
from dispatch_gym.city.logs.options import LogOptions
from dispatch_gym.city.logs.roster_table import read_roster
from dispatch_gym.city.logs.zone_table import read_zones
from dispatch_gym.city.synthetic.raw_files import raw_files
from dispatch_gym.city.types import City, Priority
from dispatch_gym.core.validation import InputError
from dispatch_gym.io import files
from dispatch_gym.io.tables import Table
from dispatch_gym.planning.web.workspace import Workspace

MAX_FILE_BYTES, MAX_BYTES_IN_ALL = 500_000_000, 1_000_000_000
COMMONEST = 40  # values of a column, to choose among
_BUILDING = threading.Lock()  # the road readers' warnings are caught for the whole process


class Slot(NamedTuple):
    title: str
    hint: str
    most_files: int = 1


SLOTS = {
    "calls": Slot("Call log", "Needed. CSV or Excel, in one or more files.", 24),
    "stations": Slot("Stations", "Needed. Name, lat and lon."),
    "hospitals": Slot("Hospitals", "Name, lat and lon."),
    "roster": Slot(
        "Roster", "Unit, station, start and end. Without it, they are found from the log."
    ),
    "roads": Slot("Roads", "OpenStreetMap, GraphML, or tables named nodes and edges.", 2),
    "zones": Slot("Zones", "Only if the log has postcodes and no coordinates."),
    "travel": Slot("Travel times", "Minutes between those zones."),
}


@dataclass
class Guess:
    """What was understood of the log. With a `fault`, only the columns may be known."""

    values: dict[str, list[str]] = field(default_factory=dict)  # by column: the commonest
    log: CallLog | None = None
    priorities: list[Priority] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    fault: str = ""


class Intake:
    """One visitor's files. They are deleted by `close`."""

    def __init__(self, workspace: Workspace) -> None:
        self._scratch = workspace.scratch()
        self.paths: dict[str, list[Path]] = {slot: [] for slot in SLOTS}

    def close(self) -> None:
        self._scratch.cleanup()

    def place_for(self, slot: str, name: str, size: int) -> Path:
        """Where to write a file. It takes the place of one of its name, or of a slot's only one."""
        path = Path(
            self._scratch.name, slot, re.sub(r"[^\w.\- ]", "_", name)[-60:].strip(". ") or "_"
        )
        most = SLOTS[slot].most_files
        stay = [other for other in self.paths[slot] if other != path and most > 1]
        if len(stay) >= most:
            raise InputError(f"{SLOTS[slot].title} takes {most} files at most. Remove one first.")
        others = [p for key, paths in self.paths.items() if key != slot for p in paths] + stay
        if size > MAX_FILE_BYTES or size + sum(p.stat().st_size for p in others) > MAX_BYTES_IN_ALL:
            raise InputError(too_large())
        return path

    def add(self, slot: str, path: Path) -> None:
        """Take in a file that has been written to its place."""
        for other in list(self.paths[slot]) if SLOTS[slot].most_files == 1 else ():
            if other != path:
                self.remove(slot, other)
        self.paths[slot] = list(dict.fromkeys([*self.paths[slot], path]))

    def remove(self, slot: str, path: Path) -> None:
        self.paths[slot].remove(path)
        path.unlink()

    def guess(self, options: LogOptions) -> Guess:
        found = Guess()
        try:
            table = Table(options.open(self.paths["calls"][0], "call log", options.sheet))
            for number, column in enumerate(table.columns):
                counts = Counter(filter(None, table.sample.column(number)))
                found.values[column] = [cell for cell, _ in counts.most_common(COMMONEST)]
            zones_path, stations = self._only("zones"), self._only("stations")
            zones = read_zones(zones_path, options)[0] if zones_path else None
            near = None
            if stations:
                near = read_facilities(stations, "station", options, zones).landmarks
            found.log = read_log(self.paths["calls"], options, zones, near)
            found.priorities, _, doubts = find_priorities(found.log, None, None)
            found.notes = [self.plainly(note) for note in (*found.log.notes, *doubts)]
        except InputError as error:
            found.fault = self.plainly(str(error))
        return found

    def build(self, options: LogOptions, wanted: build.BuildOptions) -> tuple[City, list[str]]:
        """Also returns notes for the user."""
        stations, roster_path = self._only("stations"), self._only("roster")
        if not (stations and self.paths["calls"]):
            raise InputError("A city needs a call log and a list of stations. Add both.")
        hospitals, zones, travel = map(self._only, ("hospitals", "zones", "travel"))
        roads = sorted(self.paths["roads"], key=lambda path: "edge" in path.name.lower())
        map_files = MapFiles(stations, hospitals, zones, travel, roads)
        try:
            with _BUILDING, warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always", UserWarning)
                sources, notes = read_sources(map_files, options)
            notes += [str(one.message) for one in caught if one.category is UserWarning]
            if roster_path:
                roster, roster_notes = read_roster(roster_path, sources.stations.names, options)
                wanted, notes = dataclasses.replace(wanted, roster=roster), notes + roster_notes
            log = read_log(self.paths["calls"], options, sources.zones, sources.stations.landmarks)
            fit = build.build(log, options, sources, wanted)
        except InputError as error:
            raise InputError(self.plainly(str(error))) from None
        return fit.city, [self.plainly(note) for note in (*log.notes, *notes, *fit.notes)]

    def plainly(self, message: str) -> str:
        """With each file called by its own name."""
        return re.sub(rf"{re.escape(self._scratch.name)}[\\/]\w+[\\/]", "", message)

    def _only(self, slot: str) -> Path | None:
        return next(iter(self.paths[slot]), None)


def too_large() -> str:
    each, in_all = (f"{size // 10**6:,} MB" for size in (MAX_FILE_BYTES, MAX_BYTES_IN_ALL))
    return f"A file may have {each}, and all of them {in_all}. Export fewer weeks or columns."


def build_example(workspace: Workspace) -> str:
    """Build the synthetic town from its raw files, and return its key."""
    intake, contents = Intake(workspace), raw_files()
    try:
        for name in ("calls", "stations", "hospitals", "roster", "nodes", "edges"):
            slot, content = name if name in SLOTS else "roads", contents[f"{name}.csv"]
            files.write(path := intake.place_for(slot, f"{name}.csv", len(content)), content)
            intake.add(slot, path)
        wanted = build.BuildOptions("Example town", targets=[10, 15])
        return workspace.keep(*intake.build(LogOptions(), wanted))
    finally:
        intake.close()
