"""What the pages share. Users' text goes in only as text, or through a template that escapes it."""

import contextlib
import re
from collections.abc import Awaitable, Callable, Iterator
from pathlib import Path
from typing import Any, TypeVar

from markupsafe import Markup
from nicegui import events, ui

from dispatch_gym.city.logs.options import ROLES, flag
from dispatch_gym.core.validation import InputError
from dispatch_gym.planning.report.city_map import style, templates
from dispatch_gym.planning.report.content import Table
from dispatch_gym.planning.web.intake import SLOTS

Field = TypeVar("Field", bound=ui.element)

STATIC = Path(__file__).with_name("static")
ROLE_LABELS = {
    **{role: role.replace("_", " ").capitalize() for role in ROLES},
    "time": "Call received",
    "id": "Call number",
    "lat": "Latitude",
    "lon": "Longitude",
    "x": "Easting",
    "y": "Northing",
    "type": "Call type",
}
# Messages are written for the command line, so each flag is given the name of its field here.
FIELDS = {
    **{flag(role): label for role, label in ROLE_LABELS.items()},
    **{f"--{slot}": about.title for slot, about in SLOTS.items()},
    "--day-first": "Order of dates: day first",
    "--month-first": "Order of dates: month first",
    "--year-first": "Order of dates: year first",
    "--timezone": "Time zone",
    "--crs": "Coordinate system",
    "--max-km": "Farthest call, km",
    "--since": "First day",
    "--until": "Last day",
    "--sheet": "Sheet",
    "--encoding": "Encoding",
    "--separator": "Separator",
    "--keep-going": "Go on though many rows are dropped",
    "--where": "Keep only some rows",
    "--targets": "Target minutes",
    "--priorities": "Priorities",
    "--with": "Also model",
    "--homes": "Choose home stations",
    "--shifts": "Choose start times",
    "--add": "Units to add",
    "--remove": "Units to remove",
    "--max-moves": "Most units to change",
    "--meet": "Find the fewest hours",
    "--sites": "Open a station",
}


def plainly(message: str) -> str:
    """A message for someone who has no terminal."""
    message = re.sub(r"`?dispatch-gym city validate`?", "The tab “Check the model”", message)
    return re.sub(
        r"--[a-z][a-z-]*", lambda m: f"“{FIELDS[m[0]]}”" if m[0] in FIELDS else m[0], message
    )


def begin(title: str) -> None:
    """Start a page."""
    ui.page_title(f"{title} · dispatch-gym planner")
    ui.colors(primary="#1f5a8c")
    ui.add_css(style("map", "parts") + (STATIC / "planner.css").read_text(encoding="utf-8"))


def markup(html: Markup | None = None) -> ui.html:
    """It takes only what a template has escaped."""
    return ui.html(html or "", sanitize=False)


def part(name: str, content: object) -> Markup:
    """One of the parts of a report, such as a table."""
    return Markup(getattr(templates().get_template("parts.html").module, name)(content))


def table(content: Table) -> ui.html:
    return markup(part("table", content))


def heading(text: str) -> ui.label:
    return ui.label(text).classes("heading").props("role=heading aria-level=2")


def note(text: str) -> ui.label:
    return ui.label(plainly(text)).classes("note")


def button(
    text: str, on_click: Callable[..., Any], icon: str | None = None, main: bool = False
) -> ui.button:
    look = "unelevated" if main else "outline"
    return ui.button(text, on_click=on_click, icon=icon).props(f"no-caps dense {look}")


def field(element: Field) -> Field:
    """An input, in the page's look."""
    if isinstance(element, ui.select):
        element.props("options-dense virtual-scroll-slice-size=100")
    return element.props("dense outlined stack-label")


@contextlib.contextmanager
def dialog(title: str) -> Iterator[ui.dialog]:
    """Open a dialog with what the block makes. It is deleted once it has closed."""
    with ui.context.client.content, ui.dialog() as opened, ui.card().classes("dialog"):
        heading(title)
        yield opened
    opened.on("hide", opened.delete)
    opened.open()


@contextlib.contextmanager
def refusals_shown() -> Iterator[None]:
    try:
        yield
    except InputError as error:
        refuse(str(error))


def refuse(message: str) -> None:
    ui.notify(plainly(message), type="negative", multi_line=True, timeout=9000)


def download(content: str, name: str) -> None:
    ui.download.content(content, name, "application/octet-stream")


def file_button(
    text: str,
    take: Callable[[ui.upload.FileUpload], Awaitable[None]],
    max_bytes: int,
    too_large: str,
    several: bool = False,
) -> ui.upload:
    """A button that picks files. `text` goes into a template, so it must not be a user's."""

    async def uploaded(event: events.UploadEventArguments) -> None:
        with upload, refusals_shown():
            upload.run_method("removeUploadedFiles")
            if event.file.size() > max_bytes:
                raise InputError(too_large)
            await take(event.file)

    upload = ui.upload(
        label=text,
        multiple=several,
        auto_upload=True,
        max_file_size=max_bytes,
        on_upload=uploaded,
        on_rejected=lambda: refuse(too_large),
    )
    upload.on("failed", lambda: refuse("The file did not arrive. Try again."), args=[])
    # The whole of the header picks files, in place of its small plus sign.
    upload.add_slot(
        "header",
        '<q-btn no-caps dense outline color="primary" icon="upload" :loading="props.isUploading" '
        f'label="{text}"><q-uploader-add-trigger /></q-btn>',
    )
    return upload.props("flat").classes("picker")


@contextlib.contextmanager
def busy(pressed: ui.button, message: str) -> Iterator[None]:
    """While a button's work goes on, say so, and do not let it begin again."""
    pressed.disable()
    waiting = ui.notification(message, spinner=True, timeout=None)
    try:
        with refusals_shown():
            yield
    finally:
        if not pressed.is_deleted:
            pressed.enable()
            waiting.dismiss()
