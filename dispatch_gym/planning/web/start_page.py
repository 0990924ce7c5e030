"""The first page: the example, the user's own files, or a city from an earlier visit."""

import asyncio
import datetime

from nicegui import ui

from dispatch_gym.city import storage
from dispatch_gym.core.validation import InputError
from dispatch_gym.io import saved
from dispatch_gym.planning.web import widgets
from dispatch_gym.planning.web.intake import build_example
from dispatch_gym.planning.web.workspace import Workspace


def start_page(workspace: Workspace) -> None:
    async def open_example() -> None:
        with widgets.busy(example, "Building the example. The very first time takes a minute."):
            ui.navigate.to(f"/city/{await asyncio.to_thread(build_example, workspace)}")

    widgets.begin("Choose a city")
    with ui.column().classes("sheet stack"):
        ui.label("Where should your ambulances be?").classes("welcome")
        ui.label(
            "Build a model of your service from its call log. Then move units on its map, and see "
            "what that would do to late calls. Nothing leaves this computer."
        )
        with ui.row().classes("choices"):
            with ui.card().props("flat bordered"):
                widgets.heading("Look around first")
                ui.label("A made-up town, with eight ambulances and four weeks of calls.")
                example = widgets.button("Open the example", open_example, main=True)
            with ui.card().props("flat bordered"):
                widgets.heading("Your own service")
                ui.label(
                    "You need a call log and a list of stations. Eight weeks of calls are best."
                )
                widgets.button("Use my files", lambda: ui.navigate.to("/upload"), main=True)
        if folders := workspace.cities():
            widgets.heading("Your cities")
        for folder in folders:
            try:
                name = str(saved.read_json(folder / storage.CARD, saved.CITY_FORMAT).get("name"))
            except InputError as error:
                widgets.note(str(error))
                continue
            when = datetime.datetime.fromtimestamp((folder / storage.CARD).stat().st_mtime)
            with ui.row().classes("toolbar"):
                ui.link(name, f"/city/{folder.name}")
                widgets.note(f"{when:%Y-%m-%d %H:%M}")
        ui.label(f"Cities and plans are kept in {workspace.folder}").classes("note")
