"""The one folder in which the page reads and writes: its cities, and their saved plans.

No name that a user gives becomes a path. Cities and plans go by keys that are made here.
"""

import hashlib
import itertools
import os
import re
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from dispatch_gym.city import storage
from dispatch_gym.city.logs.roster_table import roster_csv
from dispatch_gym.city.plan import Plan, read_plan
from dispatch_gym.city.types import City
from dispatch_gym.core.validation import InputError
from dispatch_gym.io import export, files, saved

MAX_NAME, MAX_PLANS = 80, 200
NOTES, PLANS = "notes.json", "plans"
_KEY = re.compile(r"[a-z0-9-]{1,60}")


class SavedPlan(NamedTuple):
    path: Path
    name: str
    plan: Plan


class Workspace:
    def __init__(self, folder: Path) -> None:
        self.folder = folder.resolve()
        self._cities = self.folder / "cities"
        files.check_writable(self._cities / "first", overwrite=True)
        self._cities.mkdir(mode=0o700, parents=True, exist_ok=True)

    def scratch(self) -> tempfile.TemporaryDirectory[str]:
        """A folder for uploads, which is removed with all in it."""
        return tempfile.TemporaryDirectory(prefix="uploads-", dir=self.folder)

    def cities(self) -> list[Path]:
        """Their folders, the newest first."""
        cards = (card for card in self._cities.glob(f"*/{storage.CARD}") if self._holds(card))
        newest = sorted(cards, key=lambda card: -card.stat().st_mtime)
        return [card.parent for card in newest if _KEY.fullmatch(card.parent.name)]

    def folder_of(self, key: str) -> Path:
        if (folder := next((f for f in self.cities() if f.name == key), None)) is None:
            raise InputError("The planner has no such city. Choose one from its first page.")
        return folder

    def keep(self, city: City, notes: Sequence[str]) -> str:
        """Save a city that has been built here, and return its key."""
        with self.scratch() as scratch:
            folder = Path(scratch)
            storage.save(city, folder)
            files.write(folder / "roster.csv", roster_csv(city.roster, city.stations))
            content = {"format": saved.PLANNER_FORMAT, "notes": list(notes)}
            files.write(folder / NOTES, export.as_json(content))
            return self.adopt(folder, also=("roster.csv", NOTES))

    def adopt(self, source: Path, also: Sequence[str] = ()) -> str:
        """Copy a city's folder in, and return its key. The same city always has the same key."""
        city = storage.load(source)
        digest = hashlib.sha256((source / storage.CARD).read_bytes())
        for array in (city.calls["minute"], city.places, city.roster.homes, city.minutes.round(3)):
            digest.update(array.tobytes())
        words = re.findall("[a-z0-9]+", city.name.lower())
        folder = self._cities / f"{'-'.join(words)[:40] or 'city'}-{digest.hexdigest()[:10]}"
        for name in (*also, storage.ARRAYS, storage.CARD):  # the card marks the folder as a city
            files.write(folder / name, (source / name).read_bytes(), overwrite=True)
        return folder.name

    def notes(self, key: str) -> list[str]:
        """What its build said, if it was built here."""
        path = self.folder_of(key) / NOTES
        notes = (
            saved.read_json(path, saved.PLANNER_FORMAT).get("notes") if self._holds(path) else []
        )
        return [str(note) for note in notes] if isinstance(notes, list) else []

    def plans(self, key: str) -> tuple[list[SavedPlan], list[str]]:
        """Those that can be read, in the order of their saving, and a message for each other."""
        found, faults = [], []
        for path in sorted(filter(self._holds, (self.folder_of(key) / PLANS).glob("*.json"))):
            try:
                content = saved.read_json(path, saved.PLANNER_FORMAT)
                name = str(content.get("name", path.stem))
                found.append(SavedPlan(path, name, read_plan(_table(content.get("plan")))))
            except InputError as error:
                faults.append(f"The saved plan {path.name} is left out. {error}")
        return found, faults

    def save_plan(self, key: str, name: str, plan: Plan, overwrite: bool = False) -> None:
        name, (others, _) = " ".join(name.split()), self.plans(key)
        if not 1 <= len(name) <= MAX_NAME:
            raise InputError(f"Give the plan a name, of up to {MAX_NAME} letters.")
        path = next((other.path for other in others if other.name == name), None)
        if path and not overwrite:
            raise InputError(f"There is a plan called {name} already. Replace it, or rename this.")
        if not path and len(others) >= MAX_PLANS:
            raise InputError(f"A city may have {MAX_PLANS} saved plans. Delete one first.")
        folder = self.folder_of(key) / PLANS
        numbered = (folder / f"{number:04}.json" for number in itertools.count(1))
        path = path or next(one for one in numbered if not os.path.lexists(one))
        if not path.resolve().is_relative_to(self.folder):
            raise InputError(f"{folder} leads out of the planner's folder. Remove that link.")
        content = {"format": saved.PLANNER_FORMAT, "name": name, "plan": plan.as_dict()}
        files.write(path, export.as_json(content), overwrite)

    def _holds(self, path: Path) -> bool:
        """A link could lead elsewhere."""
        return path.is_file() and path.resolve().is_relative_to(self.folder)


def _table(plan: object) -> dict[str, object]:
    """`read_plan` would take a text for the path of a file."""
    if not isinstance(plan, dict):
        raise InputError("It holds no table of changes.")
    return plan
