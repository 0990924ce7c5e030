"""The dialogs in which a unit or a station is changed. They do all that dragging does."""

from collections.abc import Callable

from nicegui import ui

from dispatch_gym.city.hours import as_shifts
from dispatch_gym.city.plan import Plan
from dispatch_gym.core.validation import InputError
from dispatch_gym.planning.report import wording
from dispatch_gym.planning.web import widgets
from dispatch_gym.planning.web.desk import Desk
from dispatch_gym.planning.web.editing import Editor, Hours
from dispatch_gym.planning.web.widgets import button, field
from dispatch_gym.planning.web.workspace import MAX_NAME

DAY_SHIFT = "08:00", "20:00"


def unit_dialog(desk: Desk, unit: int) -> None:
    planned = desk.editor.planned
    home = planned.stations[planned.roster.main_homes[unit]]
    (start, end, _), *other_shifts = as_shifts(planned.roster.is_on[unit])
    with widgets.dialog(f"Unit {planned.roster.names[unit]}") as dialog:
        widgets.note(wording.duty(planned, unit))
        station = field(ui.select(planned.stations, label="Station", value=home))
        hours = _hours_fields((start, end.replace("24:", "00:")) if start else None)
        shown = hours()
        if other_shifts:
            widgets.note("Its shifts differ from day to day. New hours apply to all of them.")

        def changed() -> Plan:
            editor = desk.editor
            if station.value != home:
                editor = Editor(desk.city, editor.moved(unit, station.value))
            return editor.plan if hours() == shown else editor.rescheduled(unit, hours())

        with ui.row():
            button("Apply", _applying(desk, dialog, changed), main=True)
            button("Remove this unit", _applying(desk, dialog, lambda: desk.editor.removed(unit)))
            button("Cancel", dialog.close)


def pick_unit_dialog(desk: Desk) -> None:
    planned = desk.editor.planned
    names = {
        n: f"{name}: {wording.duty(planned, n)}" for n, name in enumerate(planned.roster.names)
    }

    def picked(unit: int) -> None:
        dialog.close()
        unit_dialog(desk, unit)

    with widgets.dialog("Change a unit") as dialog:
        field(ui.select(names, label="Unit", on_change=lambda event: picked(event.value)))
        button("Cancel", dialog.close)


def station_dialog(desk: Desk, name: str | None = None) -> None:
    """With no name, the station is chosen in the dialog."""
    editor = desk.editor
    if name and name not in editor.planned.stations:
        with widgets.dialog(f"{name} is closed in this plan") as dialog, ui.row():
            button("Reopen it", _applying(desk, dialog, lambda: editor.reopened(name)), main=True)
            button("Cancel", dialog.close)
        return
    with widgets.dialog("Add a unit, or close a station") as dialog:
        names = editor.planned.stations
        station = field(ui.select(names, label="Station", value=name or names[0]))
        hours = _hours_fields(DAY_SHIFT)
        with ui.row():
            add = _applying(desk, dialog, lambda: editor.added(station.value, hours()))
            button("Add a unit here", add, main=True)
            close = _applying(desk, dialog, lambda: editor.closed(station.value))
            button("Close this station", close)
            button("Cancel", dialog.close)
        widgets.note("The units of a closed station go to the nearest open one.")


def new_station_dialog(desk: Desk, lon: float, lat: float) -> None:
    with widgets.dialog("Open a station here") as dialog:
        usual = f"New station {len(desk.editor.plan.open) + 1}"
        name = field(ui.input("Name", value=usual)).props(f"maxlength={MAX_NAME}")
        widgets.note("It does nothing until you drag a unit to it, or add one there.")
        with ui.row():
            opened = _applying(desk, dialog, lambda: desk.editor.opened(name.value, lon, lat))
            button("Open it", opened, main=True)
            button("Cancel", dialog.close)


def save_dialog(desk: Desk) -> None:
    workspace = desk.planner.workspace
    taken = [one.name for one in workspace.plans(desk.key)[0]]

    def is_taken() -> bool:
        return " ".join(name.value.split()) in taken

    def save() -> None:
        with widgets.refusals_shown():
            workspace.save_plan(desk.key, name.value, desk.editor.plan, overwrite=is_taken())
            desk.name = " ".join(name.value.split())
            ui.notify("Saved. It is in the tab “Compare plans”.")
            dialog.close()

    def label_button() -> None:
        confirm.text = "Replace the saved plan" if is_taken() else "Save"

    with widgets.dialog("Save this plan") as dialog:
        usual = desk.name or f"Plan {len(taken) + 1}"
        name = field(ui.input("Name", value=usual, on_change=label_button)).props("autofocus")
        with ui.row():
            confirm = button("Save", save, main=True)
            button("Cancel", dialog.close)
        label_button()


def _hours_fields(hours: Hours) -> Callable[[], Hours]:
    """Make the fields, and return what reads them."""
    always = ui.checkbox("Round the clock", value=hours is None)
    with ui.row().bind_visibility_from(always, "value", value=False):
        start, end = (
            field(ui.input(label, value=value)).props("type=time")
            for label, value in zip(("Start", "End"), hours or DAY_SHIFT, strict=True)
        )

    def read() -> Hours:
        if not (always.value or (start.value and end.value)):
            raise InputError("Give both a start and an end, or tick “Round the clock”.")
        return None if always.value else (start.value, end.value)

    return read


def _applying(desk: Desk, dialog: ui.dialog, edit: Callable[[], Plan]) -> Callable[[], None]:
    def apply() -> None:
        if dialog.value:  # a second click, while it closes, would act on another unit
            with widgets.refusals_shown():
                desk.change(edit())
                dialog.close()

    return apply
