"""The model beside its own log, and what it is made of."""

import asyncio
import base64
import io
from collections.abc import Callable

from nicegui import ui

from dispatch_gym.planning.refits import coverage
from dispatch_gym.planning.report import sections
from dispatch_gym.planning.report.content import Table
from dispatch_gym.planning.validation import Validation
from dispatch_gym.planning.web import widgets
from dispatch_gym.planning.web.desk import Desk
from dispatch_gym.planning.what_if import REFITS


async def fill_check_tab(
    desk: Desk, container: ui.element, show_plan: Callable[[], object]
) -> None:
    city, trust = desk.city, await asyncio.to_thread(desk.forecaster.trust)
    found = trust.validation
    picture = await asyncio.to_thread(_picture, found) if found else None
    if container.is_deleted:
        return
    section = sections.trust(city, trust, trust.cautions, coverage(REFITS))
    points = [widgets.plainly(p) for p in (*section.points, *(found.warnings() if found else ()))]
    with container.clear(), widgets.refusals_shown():
        widgets.heading("How far can the model be trusted?")
        widgets.markup(widgets.part("trust", section._replace(points=points)))
        widgets.button("Go to the map", show_plan, main=True)
        tables = sections.model_tables(city, trust)
        if found:
            tables.insert(1, Table("Response times, in minutes", found.response_rows(), 2))
        for table in tables:
            widgets.heading(table.title)
            widgets.table(table._replace(rows=[list(map(widgets.plainly, r)) for r in table.rows]))
            if picture and table is tables[0]:
                image = ui.element("img").props("alt='The log beside its calls played again'")
                image.props["src"] = f"data:image/png;base64,{picture}"
        if notes := desk.planner.workspace.notes(desk.key):
            widgets.heading("Notes from reading the files")
            for note in notes:
                ui.label(widgets.plainly(note)).classes("step")


def _picture(found: Validation) -> str:
    buffer = io.BytesIO()
    found.figure().savefig(buffer, format="png", dpi=110)
    return base64.b64encode(buffer.getvalue()).decode()
