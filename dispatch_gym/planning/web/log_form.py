"""The form that shows what was guessed of a call log, and takes corrections."""

import datetime
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from nicegui import events, ui

from dispatch_gym.city.logs.options import NO_COLUMN, ROLES, LogOptions
from dispatch_gym.core.validation import InputError
from dispatch_gym.planning.web import widgets
from dispatch_gym.planning.web.intake import Guess
from dispatch_gym.planning.web.widgets import FIELDS, ROLE_LABELS

NOT_THERE, GUESS = "(none)", "(guess)"
DATE_ORDERS = {None: GUESS, "dmy": "day first", "mdy": "month first", "ymd": "year first"}
TEXTS = {
    "timezone": "Europe/London",
    "crs": "EPSG:27700",
    "since": "2025-01-31",
    "until": "2025-03-31",
    "max_km": "50",
    "sheet": "Sheet2",
    "encoding": "cp1252",
    "separator": ";",
}


@dataclass
class LogForm:
    """It keeps the user's choices, and draws them again beside each new guess."""

    changed: Callable[[], Any]
    columns: dict[str, str] = field(default_factory=dict)
    kept: dict[str, list[str]] = field(default_factory=dict)  # values, by column
    settings: dict[str, Any] = field(default_factory=dict)
    shows_settings: bool = False

    def options(self) -> LogOptions:
        settings = {key: value for key, value in self.settings.items() if value}
        for key, parse in (
            ("since", datetime.date.fromisoformat),
            ("until", datetime.date.fromisoformat),
            ("max_km", float),
        ):
            try:
                settings.update({key: parse(settings[key].strip())} if key in settings else {})
            except ValueError:
                raise InputError(f"Write {_flag(key)} as in {TEXTS[key]}.") from None
        where = [f"{column}={'|'.join(values)}" for column, values in self.kept.items() if values]
        return LogOptions(columns=dict(self.columns), where=where, **settings)

    def draw(self, guess: Guess) -> None:
        if guess.values:
            ui.label("These columns are guesses. Correct any that are wrong.")
            with ui.element().classes("grid"):
                for role in ROLES:
                    self._column(role, guess)
            self._filters(guess)
        with ui.expansion("Dates, coordinates and other settings").bind_value(
            self, "shows_settings"
        ):
            self._settings()

    def _column(self, role: str, guess: Guess) -> None:
        given, unknown = self.columns.get(role), NOT_THERE if guess.log else GUESS
        column = given or (guess.log.roles.get(role) if guess.log else None) or unknown
        column = NOT_THERE if column == NO_COLUMN else column
        names = list(dict.fromkeys([GUESS, NOT_THERE, *guess.values, column]))
        select = ui.select(names, label=ROLE_LABELS[role], value=column)
        widgets.field(select).on_value_change(partial(self._choose, role))
        example = next(iter(guess.values.get(column, [])), None)
        select.props["hint"] = f"e.g. {example[:60]}" if example else ""
        select.tooltip(widgets.plainly(ROLES[role].partition(";")[0].capitalize()))
        select.classes("unused" * (column in (NOT_THERE, GUESS)))

    def _choose(self, role: str, event: events.ValueChangeEventArguments) -> Any:
        self.columns[role] = NO_COLUMN if event.value == NOT_THERE else event.value
        if event.value == GUESS:
            del self.columns[role]
        return self.changed()

    def _filters(self, guess: Guess) -> None:
        def keep(column: str, values: list[str]) -> Any:
            self.kept[column] = values
            return self.changed()

        with ui.element().classes("grid"):
            for column in [column for column in self.kept if column in guess.values]:
                names = list(dict.fromkeys([*guess.values[column], *self.kept[column]]))
                select = ui.select(
                    names, label=f"Keep {column}", value=self.kept[column], multiple=True
                )
                widgets.field(select).props("hint='With none ticked, all are kept'")
                select.on("popup-hide", lambda c=column, s=select: keep(c, s.value))
            roles = guess.log.roles if guess.log else {}
            likely = [roles[role] for role in ("unit_type", "type", "priority") if role in roles]
            others = [c for c in dict.fromkeys([*likely, *guess.values]) if c not in self.kept]
            select = ui.select(others, label=FIELDS["--where"])
            widgets.field(select).props("hint='Choose the column to go by'")
            select.on_value_change(lambda event: keep(event.value, []))

    def _settings(self) -> None:
        def take(key: str, element: Any) -> Any:
            if (element.value or None) != (self.settings.get(key) or None):
                self.settings[key] = element.value
                return self.changed()
            return None

        with ui.element().classes("grid"):
            order = ui.select(DATE_ORDERS, label="Order of dates", value=self.settings.get("dates"))
            widgets.field(order).on_value_change(lambda: take("dates", order))
            for key, example in TEXTS.items():
                value = self.settings.get(key, "")
                text = ui.input(FIELDS[_flag(key)], value=value, placeholder=f"such as {example}")
                for event in ("blur", "keydown.enter"):
                    widgets.field(text).on(event, lambda k=key, t=text: take(k, t))
        going = ui.checkbox(FIELDS["--keep-going"], value=bool(self.settings.get("keep_going")))
        going.on_value_change(lambda: take("keep_going", going))


def _flag(key: str) -> str:
    return f"--{key.replace('_', '-')}"
