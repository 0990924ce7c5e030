"""Starting the planner page, on this machine's loopback address only."""

import contextlib
import os
import signal
import socket
import tempfile
import threading
import webbrowser
from pathlib import Path
from typing import TYPE_CHECKING

from dispatch_gym.city import storage
from dispatch_gym.core import validation
from dispatch_gym.core.cores import worker_count
from dispatch_gym.core.validation import InputError
from dispatch_gym.planning.standard import read_standard
from dispatch_gym.planning.web.guard import Guard
from dispatch_gym.planning.web.workspace import Workspace

if TYPE_CHECKING:
    from fastapi import FastAPI

    from dispatch_gym.planning.web.desk import Planner

LOOPBACK, USUAL_PORT = "127.0.0.1", 8765
PATIENCE = 60  # seconds for which a page waits for the server, which may be compiling


def serve(
    city: Path | None,
    folder: Path,
    standard: str | None,
    port: int | None,
    opens_browser: bool,
    workers: int | None,
) -> None:
    """Serve until Ctrl-C. The city and the standard are the only files read outside the folder."""
    import uvicorn

    first_standard, workers = read_standard(standard) if standard else None, worker_count(workers)
    if city:
        storage.load(city)  # refuses a bad one before any folder is made
    with _listener(port) as listener, (workspace := Workspace(folder)).scratch() as scratch:
        # Large uploads are spooled to the temporary folder, and NiceGUI has a store of its own.
        tempfile.tempdir = os.environ["NICEGUI_STORAGE_PATH"] = scratch
        from dispatch_gym.planning.web.desk import Planner

        first_city = workspace.adopt(city) if city else None
        planner = Planner(workspace, workers, first_standard, first_city)
        port = listener.getsockname()[1]
        config = uvicorn.Config(
            Guard(_app(planner), port),
            log_level="warning",
            proxy_headers=False,
            timeout_graceful_shutdown=2,
        )
        address = f"http://{LOOPBACK}:{port}/"
        print(
            f"The planner is at {address}\nIts files are in {folder}. Ctrl-C ends it.", flush=True
        )
        if opens_browser:
            threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()
        for name in ("SIGTERM", "SIGHUP"):  # so that uploads are deleted however it is ended
            if hasattr(signal, name) and signal.getsignal(getattr(signal, name)) == signal.SIG_DFL:
                signal.signal(getattr(signal, name), signal.default_int_handler)
        try:
            with contextlib.suppress(KeyboardInterrupt):
                uvicorn.Server(config).run([listener])
        finally:
            tempfile.tempdir = None


def _listener(port: int | None) -> socket.socket:
    wanted = USUAL_PORT if port is None else validation.whole_number("--port", port, 0, 65_535)
    try:
        return socket.create_server((LOOPBACK, wanted))
    except OSError as error:
        if port is None:
            return socket.create_server((LOOPBACK, 0))
        cause = os.strerror(error.errno or 0)
        raise InputError(f"Cannot use port {port}: {cause}. Choose another --port.") from None


def _app(planner: "Planner") -> "FastAPI":
    from fastapi import FastAPI
    from fastapi.responses import RedirectResponse
    from nicegui import app, ui

    from dispatch_gym.planning.web.city_page import city_page
    from dispatch_gym.planning.web.start_page import start_page
    from dispatch_gym.planning.web.upload_page import UploadPage

    @ui.page("/")
    def first() -> RedirectResponse | None:
        if planner.first_city:
            return RedirectResponse(f"/city/{planner.first_city}")
        start_page(planner.workspace)
        return None

    @ui.page("/cities")
    def cities() -> None:
        start_page(planner.workspace)

    @ui.page("/upload")
    def upload() -> None:
        UploadPage(planner.workspace)

    @ui.page("/city/{key}", response_timeout=PATIENCE)
    async def one_city(key: str, tab: str = "plan") -> None:
        await city_page(planner, key, tab)

    app.on_shutdown(planner.stop_all)
    site = FastAPI(openapi_url=None)
    ui.run_with(
        site,
        tailwind=False,
        language="en-GB",
        reconnect_timeout=PATIENCE,
        show_welcome_message=False,
    )
    return site
