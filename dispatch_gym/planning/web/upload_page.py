"""The page that takes a service's files, shows what it made of them, and builds the city."""

import asyncio
from functools import partial
from pathlib import Path

from nicegui import ui

from dispatch_gym.city.fit.build import BuildOptions
from dispatch_gym.city.fit.priorities import DEFAULT_OTHER_TARGET, DEFAULT_URGENT_TARGET
from dispatch_gym.city.fit.workings.asked import Asked
from dispatch_gym.core.validation import InputError
from dispatch_gym.io.export import counted
from dispatch_gym.planning.report import wording
from dispatch_gym.planning.report.content import Table
from dispatch_gym.planning.web import intake, widgets
from dispatch_gym.planning.web.intake import SLOTS, Guess, Intake
from dispatch_gym.planning.web.log_form import LogForm
from dispatch_gym.planning.web.widgets import field
from dispatch_gym.planning.web.workspace import MAX_NAME, Workspace

READ_WITH_THE_LOG = "calls", "stations", "zones"


class UploadPage:
    def __init__(self, workspace: Workspace) -> None:
        self._workspace, self._intake, self._form = (
            workspace,
            Intake(workspace),
            LogForm(self._read),
        )
        self._readings, self._guessed_order = 0, list[str]()
        self._order: list[str] = []  # of the priorities, the most urgent first
        self._targets: dict[str, float | None] = {}
        ui.context.client.on_delete(self._intake.close)
        widgets.begin("Your files")
        with ui.column().classes("sheet stack"):
            ui.link("Back", "/cities")
            widgets.heading("1. Your files")
            widgets.note("They are read on this computer, and the copies are deleted afterwards.")
            self._names = {slot: self._slot(slot) for slot in SLOTS}
            widgets.heading("2. Check the columns")
            with ui.column().classes("stack") as self._columns:
                widgets.note("Add a call log, and what was understood of it is shown here.")
            widgets.heading("3. Build the model")
            self._priorities = ui.column().classes("stack")
            with ui.element().classes("grid"):
                self._name = field(ui.input("Name of the service", value="My service"))
                self._parts = field(ui.select(wording.PARTS, label="Also model", multiple=True))
                self._parts.props("hint='Optional'")
            self._fault = ui.label().classes("fault").props("role=alert")
            self._build_button = widgets.button("Build the model", self._build, main=True)

    def _slot(self, slot: str) -> ui.row:
        title, hint, most_files = SLOTS[slot]
        with ui.row().classes("slot").props(f"data-slot={slot}"):
            take = partial(self._take, slot)
            widgets.file_button(
                title, take, intake.MAX_FILE_BYTES, intake.too_large(), most_files > 1
            )
            widgets.note(hint)
            return ui.row().classes("toolbar")

    async def _take(self, slot: str, upload: ui.upload.FileUpload) -> None:
        await upload.save(path := self._intake.place_for(slot, upload.name, upload.size()))
        self._intake.add(slot, path)
        await self._files_changed(slot)

    async def _drop(self, slot: str, path: Path) -> None:
        self._intake.remove(slot, path)
        await self._files_changed(slot)

    async def _files_changed(self, slot: str) -> None:
        with self._names[slot].clear():
            for path in self._intake.paths[slot]:
                chip = ui.chip(path.name, removable=True, color="blue-1").props("dense")
                chip.on("remove", partial(self._drop, slot, path))
        if slot in READ_WITH_THE_LOG:
            await self._read()

    async def _read(self) -> None:
        """Read the log again. If the form changes meanwhile, only the last reading is shown."""
        self._readings = reading = self._readings + 1
        self._columns.classes(add="stale")
        self._build_button.disable()
        try:
            if not self._intake.paths["calls"]:
                raise InputError("Add a call log.")
            guess = await asyncio.to_thread(self._intake.guess, self._form.options())
        except InputError as error:
            guess = Guess(fault=str(error))
        if reading != self._readings or self._columns.is_deleted:
            return
        self._build_button.enable()
        with self._columns.classes(remove="stale").clear():
            _summarise(guess)
            self._form.draw(guess)
        if guess.log and (order := [p.name for p in guess.priorities]) != self._guessed_order:
            self._order, self._guessed_order = list(order), order
            self._targets = {name: self._targets.get(name) for name in order}
            self._draw_priorities()

    def _draw_priorities(self) -> None:
        def raise_by_one(place: int) -> None:
            self._order.insert(place - 1, self._order.pop(place))
            self._draw_priorities()

        with self._priorities.clear():
            widgets.note("Priorities, the most urgent first. A call is late after its target.")
            for place, name in enumerate(self._order):
                with ui.row().classes("toolbar"):
                    label = "Target minutes" + f", priority {name}" * (len(self._order) > 1)
                    number = field(ui.number(label, min=1)).classes("target")
                    number.bind_value(self._targets, name)
                    number.props["placeholder"] = f"{_usual_target(place):g} is assumed"
                    if place:
                        widgets.button("More urgent", partial(raise_by_one, place), "arrow_upward")

    async def _build(self) -> None:
        self._fault.text = ""
        with widgets.busy(self._build_button, "Building. The very first time takes a minute."):
            try:
                options, wanted = self._form.options(), self._build_options()
                built = await asyncio.to_thread(self._intake.build, options, wanted)
                key = await asyncio.to_thread(self._workspace.keep, *built)
            except InputError as error:
                self._fault.text = widgets.plainly(str(error))
            else:
                self._intake.close()
                ui.navigate.to(f"/city/{key}?tab=check")

    def _build_options(self) -> BuildOptions:
        if not 1 <= len(name := self._name.value.strip()) <= MAX_NAME:
            raise InputError(f"Give the service a name, of up to {MAX_NAME} letters.")
        targets = [self._targets[priority] for priority in self._order]
        minutes = [target for target in targets if target is not None]
        if 0 < len(minutes) < len(targets):
            raise InputError("Give a target for every priority, or for none.")
        order = None if self._order == self._guessed_order else self._order
        asked = Asked.read(self._parts.value or [], None)
        return BuildOptions(name, priorities=order, targets=minutes or None, asked=asked)


def _usual_target(place: int) -> float:
    return DEFAULT_OTHER_TARGET if place else DEFAULT_URGENT_TARGET


def _summarise(guess: Guess) -> None:
    if guess.log is None or guess.fault:
        ui.label(widgets.plainly(guess.fault)).classes("fault").props("role=alert")
        return
    log = guess.log
    first, last = log.calls["local"][[0, -1]].astype("datetime64[s]").astype("datetime64[D]")
    rows = counted(log.rows, "row")
    ui.label(f"The log has {counted(len(log.calls), 'call')} in {rows}, from {first} to {last}.")
    if log.dropped:
        dropped = [(widgets.plainly(reason), f"{n:,}") for reason, n in log.dropped.items()]
        widgets.table(Table("", [("Dropped or merged", "Rows"), *dropped]))
    for note in guess.notes:
        widgets.note(note)
