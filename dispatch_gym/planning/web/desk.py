"""One visitor's work on one city: the plan in hand, and the answers that are being worked out."""

import asyncio
import threading
import weakref
from collections.abc import AsyncIterator, Callable, Mapping
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path

from nicegui import ui

from dispatch_gym.city import storage
from dispatch_gym.city.plan import Plan
from dispatch_gym.planning.measures import Criteria
from dispatch_gym.planning.report.ground import Ground
from dispatch_gym.planning.report.plans import report
from dispatch_gym.planning.standard import Standard
from dispatch_gym.planning.web.editing import Editor
from dispatch_gym.planning.web.forecaster import Forecast, Forecaster
from dispatch_gym.planning.web.widgets import download
from dispatch_gym.planning.web.workspace import Workspace

MAX_UNDO = 100


@dataclass(eq=False)
class Planner:
    """What all visitors share."""

    workspace: Workspace
    workers: int
    standard: Standard | None = None  # that pages start with
    first_city: str | None = None  # its key
    stops: weakref.WeakSet[threading.Event] = field(default_factory=weakref.WeakSet)

    def stop_all(self) -> None:
        for stop in list(self.stops):
            stop.set()


@lru_cache(maxsize=2)
def prepared(folder: Path, workers: int) -> tuple[Forecaster, Ground]:
    city = storage.load(folder)
    return Forecaster(city, workers), Ground(city)


class Desk:
    def __init__(self, planner: Planner, key: str) -> None:
        self.planner, self.key = planner, key
        self.forecaster, self.ground = prepared(planner.workspace.folder_of(key), planner.workers)
        self.city, self.criteria = self.forecaster.city, Criteria()
        self.editor, self.name = Editor(self.city, Plan()), ""  # the name under which it was saved
        self.earlier: list[Plan] = []
        self.listeners: list[Callable[[], None]] = []  # of the plan and the criteria
        self._stops: dict[str, threading.Event] = {}

    def change(self, plan: Plan, name: str | None = None) -> None:
        editor = Editor(self.city, plan)
        if plan.as_dict() != self.editor.plan.as_dict():
            self.earlier = [*self.earlier, self.editor.plan][-MAX_UNDO:]
        self.editor, self.name = editor, self.name if name is None else name
        self.tell()

    def undo(self) -> None:
        if self.earlier:
            self.editor = Editor(self.city, self.earlier.pop())
            self.tell()

    def tell(self) -> None:
        for listener in self.listeners:
            listener()

    def new_job(self, kind: str) -> threading.Event:
        """Stop the last job of this kind, and return what will stop the new one."""
        self.stop(kind)
        self._stops[kind] = stop = threading.Event()
        self.planner.stops.add(stop)
        return stop

    def stop(self, *kinds: str) -> None:
        """With none named, stop every job."""
        for kind in self._stops.keys() & (kinds or self._stops):
            self._stops[kind].set()

    def forecasts(self, kind: str, plans: Mapping[str, Plan]) -> AsyncIterator[Forecast]:
        """They end early if another job of the kind begins."""
        stop = self.new_job(kind)
        coming = self.forecaster.forecasts(plans, self.criteria, stop)

        async def each() -> AsyncIterator[Forecast]:
            while (forecast := await asyncio.to_thread(next, coming, None)) and not stop.is_set():
                yield forecast

        return each()

    async def report(self, plans: Mapping[str, Plan]) -> None:
        """Send the browser a report, once its figures are final."""
        with ui.context.client.content:
            waiting = ui.notification("Finishing the figures…", spinner=True, timeout=None)
            try:
                async for found, done in self.forecasts("report", plans):
                    if done == 1:
                        page = await asyncio.to_thread(report, found)
                        download(page.html(), "report.html")
            finally:
                waiting.dismiss()
