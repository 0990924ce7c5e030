"""Choosing the standard that plans are measured against, and how it applies to the city."""

from nicegui import ui

from dispatch_gym.planning.categories import map_standard
from dispatch_gym.planning.measures import Criteria
from dispatch_gym.planning.standard import read_standard, shipped_standards
from dispatch_gym.planning.web import widgets
from dispatch_gym.planning.web.desk import Desk

NONE = "None: the service's own targets"


class StandardPicker:
    def __init__(self, desk: Desk) -> None:
        self._desk, first = desk, desk.planner.standard
        standards = [*map(read_standard, shipped_standards()), *filter(None, [first])]
        self._standards = {standard.name: standard for standard in standards}
        self._select = widgets.field(
            ui.select(
                [NONE, *self._standards], label="Standard", value=first.name if first else NONE
            )
        )
        self._categories, self._members = ui.row().classes("pairs"), dict[str, ui.select]()
        self._select.on_value_change(self._pick)
        self._pick()

    def _pick(self) -> None:
        desk, standard = self._desk, self._standards.get(self._select.value)
        desk.criteria, self._members = Criteria(), {}
        self._categories.clear()
        with widgets.refusals_shown(), self._categories:
            mapped = map_standard(standard, desk.city.priorities) if standard else None
            desk.criteria = Criteria(mapped)
            for category, members in mapped.members.items() if mapped else ():
                label, names = f"Priorities in {category}", desk.city.priority_names
                select = ui.select(names, label=label, value=members, multiple=True)
                self._members[category] = widgets.field(select).on_value_change(self._remap)
        desk.tell()

    def _remap(self) -> None:
        desk, standard = self._desk, self._standards[self._select.value]
        members = {category: select.value for category, select in self._members.items()}
        with widgets.refusals_shown():
            desk.criteria = Criteria(map_standard(standard, desk.city.priorities, members))
            desk.tell()
