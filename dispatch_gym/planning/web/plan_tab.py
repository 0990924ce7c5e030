"""The map on which a plan is made, with its answer beside it."""

from collections.abc import AsyncIterator
from functools import partial

from nicegui import background_tasks, events, ui

from dispatch_gym.city.plan import MAX_DEMAND, MAX_MINUTES, Plan
from dispatch_gym.core import validation
from dispatch_gym.planning.report import plans, sections, shading, wording
from dispatch_gym.planning.report.city_map import map_html
from dispatch_gym.planning.report.exports import plan_files
from dispatch_gym.planning.report.pins import all_stations
from dispatch_gym.planning.web import edit_dialogs, widgets
from dispatch_gym.planning.web.desk import Desk
from dispatch_gym.planning.web.forecaster import Forecast
from dispatch_gym.planning.web.optimiser_dialog import OptimiserDialog
from dispatch_gym.planning.web.standard_picker import StandardPicker
from dispatch_gym.planning.web.widgets import button, field

DEMAND, LATENESS, CHANGE = LAYERS = "Demand", "Lateness", "Who gains and loses"
NAME = "This plan"
HINT = "Drag a unit to another station. Click a unit or a station to change it. Scroll to zoom."
CONDITIONS = {  # each has a label, and its least and its most
    "demand": ("Calls, % more", -99, 100 * (MAX_DEMAND - 1)),
    "handover_minutes": ("Handover, min more", -MAX_MINUTES, MAX_MINUTES),
    "scene_minutes": ("On scene, min more", -MAX_MINUTES, MAX_MINUTES),
}


class PlanTab:
    def __init__(self, desk: Desk) -> None:
        self._desk, self._is_opening, self._was_today = desk, False, True
        self._forecast: Forecast | None = None
        with ui.element().classes("desk"):
            with ui.element().classes("map-side"):
                self._map_side()
            with ui.column().classes("panel stack"):
                self._panel()
        ui.on("unit_dropped", self._dropped)
        ui.on("map_clicked", self._clicked)
        desk.listeners.append(self._begin)
        self._begin()

    def _map_side(self) -> None:
        with ui.row().classes("toolbar"):
            self._layer = ui.toggle(list(LAYERS), value=LATENESS, on_change=self._draw)
            self._layer.props("no-caps dense unelevated padding='2px 10px'")
            ui.space()
            button("Change a unit", lambda: edit_dialogs.pick_unit_dialog(self._desk))
            button("Add a unit", lambda: edit_dialogs.station_dialog(self._desk))
            button("Close a station", lambda: edit_dialogs.station_dialog(self._desk))
            button("Open a station", lambda: self._expect_opening(not self._is_opening))
        self._hint = widgets.note(HINT)
        with ui.element().classes("map-view"):
            self._map = widgets.markup()
            with ui.column().classes("zoom"):
                for icon, label, factor in ("add", "in", 1.5), ("remove", "out", 1 / 1.5):
                    zoom = ui.button(icon=icon).props(f"dense aria-label='Zoom {label}'")
                    zoom.on("click", js_handler=f"() => zoomMap({factor})")

    def _panel(self) -> None:
        desk = self._desk
        with ui.column().classes("answer stack").props("aria-live=polite") as self._answer:
            self._headline, self._summary = ui.label().classes("headline"), ui.label()
            self._figures = widgets.markup()
            self._bar = ui.linear_progress(0, show_value=False, size="3px").props(
                "instant-feedback"
            )
            self._status = widgets.note("")
        with ui.row().classes("toolbar"):
            button("Optimise", lambda: OptimiserDialog(desk), main=True)
            button("Save", lambda: edit_dialogs.save_dialog(desk))
            with ui.dropdown_button("Export", auto_close=True).props("no-caps dense outline"):
                ui.item("Report", on_click=lambda: desk.report({NAME: desk.editor.plan}))
                ui.item("Roster", on_click=lambda: self._export("roster.csv"))
                ui.item("Plan file", on_click=lambda: self._export("plan.toml"))
            self._undo = button("Undo", desk.undo)
            button("Reset", lambda: desk.change(Plan(), ""))
        with ui.row().classes("pairs"):
            self._conditions = {
                key: field(ui.number(label, value=0, on_change=partial(self._set, key)))
                for key, (label, *_) in CONDITIONS.items()
            }
        for number in self._conditions.values():
            number.props("debounce=400")
        self._steps, self._areas = ui.column().classes("stack"), ui.column().classes("stack")
        StandardPicker(desk)
        self._standard = ui.column().classes("stack")

    def _begin(self) -> None:
        """The plan or the standard has changed."""
        desk, plan = self._desk, self._desk.editor.plan
        self._forecast = None
        self._answer.classes(add="stale")
        self._bar.value, self._status.text = 0, "Working…"
        if not self._headline.text:
            self._headline.text = "Preparing the model. The very first time takes about a minute."
        for key, number in self._conditions.items():
            if (number.value or 0) != (shown := _shown(plan, key)):
                number.value = shown
        self._undo.set_enabled(bool(desk.earlier))
        with self._steps.clear():
            for step in wording.steps(plan, desk.city, desk.editor.planned):
                ui.label(step).classes("step")
        self._areas.clear()
        self._standard.clear()
        if plan.is_today != self._was_today:
            self._layer.value = LATENESS if plan.is_today else CHANGE
        self._was_today = plan.is_today
        self._draw()
        background_tasks.create(self._follow(desk.forecasts("plan", {NAME: plan})))

    async def _follow(self, forecasts: AsyncIterator[Forecast]) -> None:
        with self._answer, widgets.refusals_shown():
            async for self._forecast in forecasts:
                self._show(self._forecast)
                self._draw()

    def _show(self, forecast: Forecast) -> None:
        found, (answer,), desk = forecast.found, forecast.found.answers, self._desk
        headline, summary = plans.headline_of(answer, NAME), plans.summary_of(answer)
        if answer.plan.is_today:
            headline, summary = summary, "Change something to see what it would do."
        if found.trust.obstacles:
            headline = "This log cannot answer. Do not act on these figures."
            summary = widgets.plainly(" ".join(found.trust.obstacles))
        self._headline.text, self._summary.text = headline, summary
        self._figures.content = widgets.part("figures", plans.figures_of(answer))
        self._answer.classes(remove="stale")
        self._bar.value = forecast.done
        status = (
            "Final answer." if forecast.done == 1 else "A first answer. Its range is narrowing…"
        )
        if answer.is_overloaded:
            status += " Units are busy over 90% of the time, where the model is unreliable."
        elif found.cautions:
            status += " Read the cautions under “Check the model”."
        self._status.text = status
        with self._areas.clear():
            areas = shading.changed_areas(desk.ground, *answer.by_zone, answer.plan.demand)
            if table := sections.most_changed(areas):
                widgets.table(table)
        section = plans.standard_of(found)
        with self._standard.clear():
            widgets.table(section.table)
            widgets.note(" ".join(section.notes))

    def _draw(self) -> None:
        ground, editor, layer = self._desk.ground, self._desk.editor, self._layer.value
        if layer == DEMAND:
            colours = shading.demand(ground)
        elif self._forecast is None:
            colours = shading.blank(ground)
        elif layer == CHANGE:
            colours = shading.change(ground, *self._forecast.found.answers[0].by_zone)
        else:
            today, planned = self._forecast.found.answers[0].by_zone
            colours = shading.lateness(ground, today, None if editor.plan.is_today else planned)
        self._map.content = map_html(ground, colours, editor.planned)

    def _set(self, key: str, event: events.ValueChangeEventArguments) -> None:
        value, editor = event.value or 0, self._desk.editor
        if value != _shown(editor.plan, key):
            with widgets.refusals_shown():
                label, least, most = CONDITIONS[key]
                validation.number(f"“{label}”", value, least, most)
                value = round(1 + value / 100, 8) if key == "demand" else value
                self._desk.change(editor.with_conditions(**{key: value}))
                return
            self._conditions[key].set_value(_shown(editor.plan, key)).update()

    def _dropped(self, event: events.GenericEventArguments) -> None:
        unit, station = self._unit_in(event), self._station_in(event)
        editor = self._desk.editor
        if unit is None or station is None:
            return
        if station not in editor.planned.stations:
            widgets.refuse(f"{station} is closed in this plan. Click it to reopen it.")
        elif station != editor.planned.stations[editor.planned.roster.main_homes[unit]]:
            with widgets.refusals_shown():
                self._desk.change(editor.moved(unit, station))

    def _clicked(self, event: events.GenericEventArguments) -> None:
        if self._is_opening:
            self._expect_opening(False)
            place = self._desk.ground.place(float(event.args["x"]), float(event.args["y"]))
            edit_dialogs.new_station_dialog(self._desk, *place.tolist())
        elif (unit := self._unit_in(event)) is not None:
            edit_dialogs.unit_dialog(self._desk, unit)
        elif station := self._station_in(event):
            edit_dialogs.station_dialog(self._desk, station)

    def _expect_opening(self, is_opening: bool) -> None:
        self._is_opening = is_opening
        self._hint.text = "Click the map where the new station should be." if is_opening else HINT
        self._hint.classes(replace="note prompt" if is_opening else "note")

    def _unit_in(self, event: events.GenericEventArguments) -> int | None:
        unit = event.args.get("unit")
        return unit if unit in range(len(self._desk.editor.planned.roster)) else None

    def _station_in(self, event: events.GenericEventArguments) -> str | None:
        names = all_stations(self._desk.city, self._desk.editor.planned)
        return dict(enumerate(names)).get(event.args.get("station"))

    def _export(self, name: str) -> None:
        widgets.download(plan_files(self._desk.editor.plan, self._desk.editor.planned)[name], name)


def _shown(plan: Plan, key: str) -> float:
    return round(100 * (plan.demand - 1), 6) if key == "demand" else getattr(plan, key)
