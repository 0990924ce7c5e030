"""The page of one city, with its three tabs."""

import asyncio
from functools import partial

from nicegui import background_tasks, ui

from dispatch_gym.core.validation import InputError
from dispatch_gym.planning.report.city_map import roads_html
from dispatch_gym.planning.web import widgets
from dispatch_gym.planning.web.check_tab import fill_check_tab
from dispatch_gym.planning.web.compare_tab import CompareTab
from dispatch_gym.planning.web.desk import Desk, Planner
from dispatch_gym.planning.web.plan_tab import PlanTab

TABS = {"plan": "Plan", "compare": "Compare plans", "check": "Check the model"}


async def city_page(planner: Planner, key: str, first_tab: str) -> None:
    try:
        desk = await asyncio.to_thread(Desk, planner, key)
    except InputError as error:
        widgets.begin("No such city")
        with ui.column().classes("sheet stack"):
            ui.label(str(error)).classes("fault")
            ui.link("Choose a city", "/cities")
        return
    widgets.begin(desk.city.name)
    _follow_the_visitor(desk)
    ui.add_body_html(str(roads_html(desk.ground)))  # as markup, it would escape what is added to it
    ui.add_body_html(f"<script>{(widgets.STATIC / 'map.js').read_text(encoding='utf-8')}</script>")
    with ui.header().classes("bar"):
        ui.label(desk.city.name).classes("city").props("role=heading aria-level=1")
        with ui.tabs().props("no-caps dense") as tabs:
            for name, label in TABS.items():
                ui.tab(name, label)
        ui.space()
        ui.link("Another city", "/cities")
    show_plan = partial(tabs.set_value, "plan")
    # Unlike Quasar's panels, these stay in the page while they are hidden.
    panels = {name: ui.element().classes("tab") for name in TABS}
    with panels["plan"]:
        PlanTab(desk)
    with panels["compare"]:
        comparison = CompareTab(desk, show_plan)
    with panels["check"], ui.column().classes("sheet stack") as check:
        ui.label("Playing the log's calls again…")

    def show() -> None:
        for name, panel in panels.items():
            panel.visible = name == tabs.value
        comparison.refresh() if tabs.value == "compare" else desk.stop("compare")
        if tabs.value == "check" and "filled" not in check.classes:
            background_tasks.create(fill_check_tab(desk, check.classes("filled"), show_plan))

    tabs.on_value_change(show).set_value(first_tab if first_tab in TABS else "plan")


def _follow_the_visitor(desk: Desk) -> None:
    """A page that has been left or reloaded must not keep the cores from the next one."""
    client, was_away = ui.context.client, False

    def leave() -> None:
        nonlocal was_away
        was_away = True
        desk.stop("plan")

    client.on_disconnect(leave)
    client.on_connect(lambda: desk.tell() if was_away else None)
    client.on_delete(lambda: desk.stop())
