"""What each unit can do, and how many units with what each incident needs."""

import difflib
import re
import unicodedata
from collections import Counter

import numpy as np

from dispatch_gym.io.tables import is_blank, words
from dispatch_gym.rescue.needs import EITHER, MAX_CAPABILITIES
from dispatch_gym.rescue.notes import listed, note
from dispatch_gym.rescue.tables.columns import RoleTable

_COUNT_WORDS = ("one", "two", "three", "four", "five", "six", "seven", "eight", "nine", "ten")
_COUNT = rf"(?P<count>\d{{1,6}}|{'|'.join(_COUNT_WORDS)})"
_COUNTED = (rf"{_COUNT}(?: ?x)? (?P<name>.+)", rf"(?P<name>.+?) (?:x ?)?{_COUNT}(?: ?x)?")
_GLUED = (rf"{_COUNT}x(?P<name>\D.*)", rf"(?P<name>.*\D)x{_COUNT}")


def read_capabilities(
    units: RoleTable, incidents: RoleTable
) -> tuple[list[list[str]], list[list[str]]]:
    """Each unit's capabilities, and each incident's needs with one entry for each unit needed."""
    capabilities = _lists(units, "capabilities")
    offered = set[str]().union(*capabilities)
    teams, respelt = [], {}
    for items in _lists(incidents, "needs"):
        team = Counter[str]()
        for name, count in (_counted(item, offered) for item in items):
            respelt[name] = _as_offered(name, offered)
            team[respelt[name]] += count
        teams.append(team)
    for name, meant in respelt.items():
        if name != meant:
            incidents.note(f"The need {name!r} is read as the capability {meant!r}.")
    if incidents.has("units needed") and incidents.title("units needed") != incidents.title(
        "needs"
    ):
        _add_team_sizes(incidents, teams)
    sizes = np.array([(min(team.values()), max(team.values())) for team in teams])
    is_possible = (sizes[:, 0] > 0) & (sizes[:, 1] <= MAX_CAPABILITIES)
    incidents.check("needs", is_possible, f"from 1 to {MAX_CAPABILITIES} units of each")
    needed = {name for team in teams for need in team for name in [need, *need.split(EITHER)]}
    for unused in sorted(offered - needed):
        for likely in difflib.get_close_matches(unused, needed, 1, 0.75):
            note(f"No incident needs {unused!r}. Is it meant as {likely!r}?")
    return capabilities, [list(team.elements()) for team in teams]


def _lists(table: RoleTable, role: str) -> list[list[str]]:
    """Each row's list, from such as `fire+medical` or `Fire and medical`, in lower case."""
    lists = []
    for row, cell in enumerate(table.cells(role)):
        parts = re.split(r"[,;|+/&\n]|\band\b", unicodedata.normalize("NFKC", cell).casefold())
        lists.append([item for item in map(words, parts) if item])
        if not lists[-1]:
            raise table.error(row, f"has no {role}. Add some, or remove it.")
    return lists


def _counted(item: str, offered: set[str]) -> tuple[str, int]:
    """A need's name and count, as in `2 medical` or `medical x2`. `type 2` may be a name."""
    if item not in offered:
        for pattern in (*_COUNTED, *_GLUED):
            match = re.fullmatch(pattern, item)
            if match and (pattern == _COUNTED[0] or _as_offered(match["name"], offered) in offered):
                count = match["count"]
                return match["name"], int(count) if count.isdigit() else _COUNT_WORDS.index(
                    count
                ) + 1
    return item, 1


def _as_offered(name: str, offered: set[str]) -> str:
    """The one capability that differs from this name only by its ending, as in `2 medics`."""
    if name in offered:
        return name
    alike = [other for other in offered if _stem(other) == _stem(name)]
    return alike[0] if len(alike) == 1 else name


def _stem(name: str) -> str:
    return re.sub(r"( (unit|team|crew))?s?$", "", name).removesuffix("al")


def _add_team_sizes(table: RoleTable, teams: list[Counter[str]]) -> None:
    """Raise each incident's needs to the number of different units that its column asks for."""
    role = "units needed"
    cells = table.cells(role)
    sizes = table.numbers(role, cells)
    if not np.isfinite(sizes).any() and not all(map(is_blank, cells)):
        table.note(f"{table.title(role)!r} is not used, since it holds no numbers of units.")
        return
    is_count = np.isin(sizes, np.arange(1, MAX_CAPABILITIES + 1))
    table.check(role, is_count, f"a whole number from 1 to {MAX_CAPABILITIES}", may_be_blank=True)
    mixed, fewer = [], []
    for name, team, size in zip(table.names, teams, np.nan_to_num(sizes).tolist(), strict=True):
        if size > max(team.values()):
            mixed += [name] * (len(team) > 1)
            team[EITHER.join(sorted(team))] = int(size)
        elif 0 < size < max(team.values()):
            fewer.append(name)
    if mixed:
        table.note(
            f"For {listed(mixed)}, {table.title(role)!r} counts units with any of the needs. "
            "To say how many of each, write the needs like '2 fire + medical'."
        )
    if fewer:
        table.note(
            f"For {listed(fewer)}, the needs ask for more than {table.title(role)!r}, and win."
        )
