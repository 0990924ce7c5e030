"""The saved plans, and some of them side by side."""

import asyncio
from collections.abc import AsyncIterator, Callable
from functools import partial
from pathlib import Path

from nicegui import background_tasks, events, ui

from dispatch_gym.city.changes import planned_city
from dispatch_gym.city.plan import Plan, read_plan
from dispatch_gym.core.validation import InputError
from dispatch_gym.io.config import MAX_TOML_BYTES
from dispatch_gym.planning.report import plans, shading, wording
from dispatch_gym.planning.report.city_map import map_html
from dispatch_gym.planning.report.content import Table
from dispatch_gym.planning.scores import overall
from dispatch_gym.planning.web import widgets
from dispatch_gym.planning.web.desk import Desk
from dispatch_gym.planning.web.forecaster import Forecast
from dispatch_gym.planning.web.widgets import button
from dispatch_gym.planning.web.workspace import MAX_NAME, SavedPlan
from dispatch_gym.planning.what_if import LATE, WhatIf

MOST_COMPARED = 4
NOT_A_PLAN = f"A plan file may have {MAX_TOML_BYTES // 10**6} MB at most. Choose a .toml plan."


class CompareTab:
    def __init__(self, desk: Desk, show_plan: Callable[[], object]) -> None:
        self._desk, self._show_plan = desk, show_plan
        self._saved: list[SavedPlan] = []
        self._left_out: set[Path] = set()
        with ui.element().classes("compare"):
            with ui.column().classes("stack"):
                widgets.heading("Saved plans")
                self._list = ui.column().classes("stack")
                widgets.file_button("Add a plan file", self._import, MAX_TOML_BYTES, NOT_A_PLAN)
            self._sides = ui.column().classes("stack")

    def refresh(self) -> None:
        self._saved, faults = self._desk.planner.workspace.plans(self._desk.key)
        with self._list.clear():
            for one in self._saved:
                with ui.row().classes("saved"):
                    is_shown = one.name in self._chosen()
                    ui.checkbox(one.name, value=is_shown, on_change=partial(self._choose, one))
                    ui.space()
                    button("Open", partial(self._open, one))
                    button("Delete", partial(self._ask_to_delete, one))
            for fault in faults:
                widgets.note(fault)
        with self._sides.clear():
            chosen = self._chosen()
            ui.label(
                "Working…" if chosen else "Save some plans and tick them to compare them here."
            )
        self._desk.stop("compare")
        if chosen:
            background_tasks.create(self._follow(self._desk.forecasts("compare", chosen)))

    def _chosen(self) -> dict[str, Plan]:
        ticked = [one for one in self._saved if one.path not in self._left_out]
        return {one.name: one.plan for one in ticked[-MOST_COMPARED:]}

    def _choose(self, plan: SavedPlan, event: events.ValueChangeEventArguments) -> None:
        chosen = (
            self._chosen().keys() | {plan.name}
            if event.value
            else self._chosen().keys() - {plan.name}
        )
        if len(chosen) > MOST_COMPARED:
            widgets.refuse(f"{MOST_COMPARED} plans fit side by side. Untick one first.")
        else:
            self._left_out = {one.path for one in self._saved if one.name not in chosen}
        self.refresh()

    async def _follow(self, forecasts: AsyncIterator[Forecast]) -> None:
        with self._sides, widgets.refusals_shown():
            async for found, done in forecasts:
                with self._sides.clear():
                    self._show(found, done)

    def _show(self, found: WhatIf, done: float) -> None:
        desk = self._desk
        with ui.row().classes("toolbar"):
            widgets.heading("Side by side")
            widgets.note("Final answers." if done == 1 else "The ranges are narrowing…")
            ui.space()
            button("Report on these", lambda: desk.report(self._chosen()), "download")
        if found.trust.obstacles:
            ui.label("This log cannot answer. Do not act on these figures.").classes("fault")
        widgets.table(side_by_side(found))
        with ui.element().classes("small-maps"):
            for answer in found.answers:
                with ui.column().classes("stack"):
                    widgets.heading(answer.name)
                    colours = shading.change(desk.ground, *answer.by_zone)
                    widgets.markup(map_html(desk.ground, colours, answer.planned))
                    for step in wording.steps(answer.plan, desk.city, answer.planned):
                        ui.label(step).classes("step")

    def _open(self, one: SavedPlan) -> None:
        with widgets.refusals_shown():
            self._desk.change(one.plan, one.name)
            self._show_plan()

    def _ask_to_delete(self, one: SavedPlan) -> None:
        def delete() -> None:
            one.path.unlink(missing_ok=True)
            dialog.close()
            self.refresh()

        with widgets.dialog(f"Delete {one.name}?") as dialog, ui.row():
            button("Delete it", delete, main=True)
            button("Keep it", dialog.close)

    async def _import(self, upload: ui.upload.FileUpload) -> None:
        workspace = self._desk.planner.workspace
        with workspace.scratch() as scratch:
            await upload.save(path := Path(scratch, "plan.toml"))
            try:
                plan = await asyncio.to_thread(read_plan, path)
            except InputError as error:
                raise InputError(str(error).replace(str(path), upload.name)) from None
        planned_city(plan, self._desk.city)
        workspace.save_plan(self._desk.key, upload.name.removesuffix(".toml")[:MAX_NAME], plan)
        self.refresh()


def side_by_side(found: WhatIf) -> Table:
    answers = found.answers
    figures = [plans.figures_of(answer) for answer in answers]
    rows = [["", "Today", *(answer.name for answer in answers)]]
    for same in zip(*figures, strict=True):
        rows.append([same[0].title, same[0].today, *(f.planned or f.today for f in same)])
    changes = [answer.effects[LATE].change.scaled(100).text(2, "+z") for answer in answers]
    weekly = [answer.weekly_change().text(1, "+z") for answer in answers]
    rows += [["Change in late calls a week", "", *weekly], ["Change in points", "", *changes]]
    if cards := [answer.scorecard for answer in answers if answer.scorecard]:
        sides = [cards[0].sides["today"], *(card.sides["planned"] for card in cards)]
        rows.append(["The standard", *(overall(scores).value for scores in sides)])
    return Table("", rows, note="All met the same calls. Brackets hold 95% intervals.")
