"""How soon does the planner page answer? When idle, run `python benchmarks/planner.py CITY`.

It drags units to other stations in Chromium, and times each from the drop until the answer shows.
"""

import argparse
import os
import re
import shutil
import signal
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from playwright.sync_api import Page, sync_playwright

DRAGS, PATIENCE = 5, 300_000  # the latter in milliseconds
LAPTOP = 1366, 768
_MIDDLE = """(selector) => {
    const { x, y, width, height } = document.querySelector(selector).getBoundingClientRect();
    return [x + width / 2, y + height / 2];
}"""


def drag(page: Page, unit: int, station: int) -> float:
    """Returns the moment of the drop, once the page has taken it up."""
    start, end = (
        page.evaluate(_MIDDLE, f".map-view {selector}")
        for selector in (f"[data-unit='{unit}'] rect", f"[data-station='{station}'] .station")
    )
    page.mouse.move(*start)
    page.mouse.down()
    page.mouse.move(*end, steps=3)
    dropped = time.perf_counter()
    page.mouse.up()
    page.wait_for_function("document.querySelector('.answer.stale')")
    return dropped


def seconds_until(page: Page, words: str, since: float) -> float:
    shown = "document.querySelector('.answer:not(.stale)')?.textContent.includes(words)"
    page.wait_for_function(f"words => {shown}", arg=words)
    return time.perf_counter() - since


def measure(page: Page, address: str, picture: Path | None) -> None:
    opened = time.perf_counter()
    page.goto(address)
    print(f"Today's first answer: {seconds_until(page, 'answer', opened):.1f} s")
    stations, first = page.locator(".map-view [data-station]").count(), []
    for number in range(DRAGS):
        unit = number + 1  # another each time, so that no plan has been played before
        home = page.locator(f"[data-station]:has([data-unit='{unit}'])")
        dropped = drag(page, unit, (int(home.get_attribute("data-station") or 0) - 2) % stations)
        first.append(seconds_until(page, "answer", dropped))
        if not number:
            print(
                f"The final answer, the first time: {seconds_until(page, 'Final', dropped):.1f} s"
            )
            if picture:
                page.screenshot(path=picture)
    print(f"A first answer: median {statistics.median(first):.2f} s, slowest {max(first):.2f} s")
    print(f"A later final answer: {seconds_until(page, 'Final', dropped):.1f} s")


def run(city: Path, picture: Path | None) -> None:
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as driver:
        flags = [os.fspath(city), "--no-browser", "--port=0", f"--folder={folder}"]
        command = [sys.executable, "-m", "dispatch_gym", "serve", *flags]
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
            try:
                assert server.stdout
                (address,) = re.findall(r"http\S+", server.stdout.readline())
                browser = driver.chromium.launch(executable_path=shutil.which("chromium"))
                page = browser.new_page(viewport={"width": LAPTOP[0], "height": LAPTOP[1]})
                page.set_default_timeout(PATIENCE)
                measure(page, address, picture)
            finally:
                server.send_signal(signal.SIGINT)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("city", type=Path)
    parser.add_argument("--picture", type=Path, help="save the page after the first drag")
    given = parser.parse_args()
    run(given.city, given.picture)
