"""The dialog that runs the optimiser, and shows its advice."""

import asyncio

from nicegui import ui

from dispatch_gym.core.validation import InputError
from dispatch_gym.planning.optimiser.advice import Advice
from dispatch_gym.planning.optimiser.optimise import optimise
from dispatch_gym.planning.optimiser.request import Request
from dispatch_gym.planning.optimiser.results import report
from dispatch_gym.planning.optimiser.watch import Watch
from dispatch_gym.planning.web import widgets
from dispatch_gym.planning.web.desk import Desk
from dispatch_gym.planning.web.widgets import button, field


class OptimiserDialog:
    def __init__(self, desk: Desk) -> None:
        self._desk, self._progress = desk, (0.0, "starting")
        with widgets.dialog("Find the best deployment") as self._dialog:
            self._body = ui.column().classes("stack")
        self._dialog.props("persistent")
        with self._body:
            self._ask()

    def _ask(self) -> None:
        desk = self._desk
        homes = ui.checkbox("Choose home stations", value=True)
        shifts = ui.checkbox("Choose start times")
        meet = ui.checkbox("Find the fewest hours that meet the standard")
        meet.set_enabled(desk.criteria.standard is not None)
        sites = ui.checkbox(
            "Offer the new stations of this plan", value=bool(desk.editor.plan.open)
        )
        sites.set_visibility(sites.value)
        with ui.row().classes("pairs"):
            moves = field(ui.number("Most units to change", value=3, min=1, placeholder="any"))
            add = field(ui.number("Units to add", value=0, min=0))
            remove = field(ui.number("Units to remove", value=0, min=0))
        widgets.note(
            "It starts from today's service and today's calls, and takes a minute or two. A new "
            "unit works 12 hours a day. To find the fewest hours, first choose a standard."
        )

        def request() -> Request:
            counts = [field.value or 0 for field in (add, remove, moves)]
            if any(count % 1 for count in counts):
                raise InputError("Give whole numbers of units.")
            is_limited = (homes.value or shifts.value) and moves.value is not None
            return Request(
                homes=homes.value,
                shifts=shifts.value,
                add=int(counts[0]),
                remove=int(counts[1]),
                meet=meet.value,
                sites=desk.editor.plan.open if sites.value else (),
                max_moves=int(counts[2]) if is_limited else None,
            )

        async def start() -> None:
            with self._dialog, widgets.refusals_shown():
                (asked := request()).check(desk.city)
                await self._run(asked)

        with ui.row():
            button("Search", start, main=True)
            button("Cancel", self._dialog.close)

    async def _run(self, request: Request) -> None:
        desk = self._desk
        watch = Watch(self._note_progress, desk.new_job("optimiser"))
        desk.stop("plan")  # so that it has every core

        def show() -> None:
            done, doing = self._progress
            bar.value = done
            label.text = (
                "Testing the best so far…" if watch.stop.is_set() else f"{doing.capitalize()}…"
            )

        with self._body.clear():
            label, bar = ui.label("Starting…"), ui.linear_progress(0, show_value=False)
            button("Stop, and keep the best so far", watch.stop.set)
            ui.timer(0.3, show)
        try:
            advice = await asyncio.to_thread(
                optimise,
                desk.city,
                request,
                desk.criteria,
                workers=desk.planner.workers,
                watch=watch,
            )
        except BaseException:
            self._dialog.close()
            raise
        if not self._body.is_deleted:
            with self._body.clear():
                self._advise(advice)

    def _note_progress(self, done: float, doing: str) -> None:
        self._progress = done, doing

    def _advise(self, advice: Advice) -> None:
        page = report(advice)
        ui.label(page.headline).classes("headline")
        ui.label(widgets.plainly(" ".join(page.summary)))
        for step in page.steps:
            ui.label(step).classes("step")
        if page.standard.curve:
            widgets.markup(widgets.part("curve", page.standard.curve))
        widgets.note(advice.method())

        def close(takes_plan: bool) -> None:
            self._desk.change(advice.plan, "") if takes_plan else self._desk.tell()
            self._dialog.close()

        with ui.row():
            if advice.is_change:
                button("Show it on the map", lambda: close(takes_plan=True), main=True)
            button(
                "Report", lambda: widgets.download(page.html(), "recommendation.html"), "download"
            )
            button("Close", lambda: close(takes_plan=False))
