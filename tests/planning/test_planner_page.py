"""The planner page in Chromium, from upload to export."""

import http.client
import os
import re
import signal
import subprocess
import sys
import tomllib
from pathlib import Path
from urllib.parse import urlsplit

import pytest

from dispatch_gym.city import storage
from dispatch_gym.city.changes import planned_city
from dispatch_gym.city.logs.options import LogOptions
from dispatch_gym.city.logs.roster_table import read_roster
from dispatch_gym.city.plan import read_plan

HOSTILE = "<img src=x onerror=alert(1)>`${7*7}`{{7*7}}"
PATIENCE = 120_000  # milliseconds; the server may have to compile

pytestmark = pytest.mark.slow


@pytest.fixture
def serve(browser, tmp_path):
    """Starts the command and opens its page. It fails on any error, and on any outside request."""
    from playwright.sync_api import expect

    expect.set_options(timeout=PATIENCE)
    context, troubles, servers = (
        browser.new_context(viewport={"width": 1366, "height": 768}),
        [],
        [],
    )
    context.set_default_timeout(PATIENCE)
    (tmp_path / "here").mkdir()

    def start(*arguments):
        script = Path(__file__).parents[1] / "short_runs.py"
        command = [sys.executable, script, "serve", "--no-browser", "--port", "0", *arguments]
        with open(tmp_path / "messages", "w") as messages:
            # NiceGUI acts otherwise if it finds itself in a test.
            own = {key: value for key, value in os.environ.items() if not key.startswith("PYTEST")}
            options = {"stdout": subprocess.PIPE, "stderr": messages, "text": True, "env": own}
            servers.append(subprocess.Popen(command, cwd=tmp_path / "here", **options))
        address = re.search(r"http\S+", servers[0].stdout.readline())[0]
        page = context.new_page()
        page.on("pageerror", troubles.append)
        page.on("dialog", troubles.append)
        page.on("console", lambda message: troubles.append(message.text))
        page.on("request", lambda r: r.url.startswith((address, "blob:")) or troubles.append(r.url))
        page.goto(address)
        return page, expect

    yield start
    context.close()
    servers[0].send_signal(signal.SIGINT)
    servers[0].communicate(timeout=60)
    assert (servers[0].returncode, troubles) == (0, [])
    assert "Traceback" not in (tmp_path / "messages").read_text()
    assert [path.name for path in (tmp_path / "here/runs/planner").iterdir()] == ["cities"]
    assert [path.name for path in (tmp_path / "here").iterdir()] == ["runs"]


def press(page, name):
    page.get_by_role("button", name=name, exact=True).last.click()


def choose(page, label, option):
    page.get_by_label(label, exact=True).click()
    page.get_by_role("option", name=option, exact=True).click()


def drag(page, unit, station):
    """The map is drawn anew as answers come, so both ends are found in one look at it."""
    ends = page.evaluate(
        """names => names.map((name) => {
            const titles = [...document.querySelectorAll(".map-view .pin title")];
            const mark = titles.find((title) => title.textContent.startsWith(name));
            const { x, y, width, height } = mark.nextElementSibling.getBoundingClientRect();
            return [x + width / 2, y + height / 2];
        })""",
        [f"{unit}:", station],
    )
    page.mouse.move(*ends[0])
    page.mouse.down()
    page.mouse.move(*ends[1], steps=3)
    page.mouse.up()


def downloaded(page, click):
    with page.expect_download() as download:
        click()
    return Path(download.value.path())


def save_as(page, expect, name):
    press(page, "Save")
    page.get_by_label("Name").fill(name)
    page.get_by_role("dialog").get_by_role("button", name="Save").click()
    expect(page.get_by_role("dialog")).to_have_count(0)


def test_from_upload_to_export(serve, crowded, tmp_path):
    raw, (page, expect) = crowded[1].parent, serve()
    log = (raw / "calls.csv").read_text().replace("on_scene", "T4", 1)
    (tmp_path / "log.csv").write_text(log)
    stations = (raw / "stations.csv").read_text().replace("North", HOSTILE)
    (tmp_path / "stations.csv").write_text(stations)

    press(page, "Use my files")
    press(page, "Build the model")
    expect(page.get_by_role("alert").filter(has_text="needs a call log")).to_be_visible()
    for slot, path in (
        ("stations", tmp_path / "stations.csv"),
        ("hospitals", raw / "hospitals.csv"),
        ("calls", tmp_path / "log.csv"),
    ):
        page.set_input_files(f"[data-slot={slot}] input[type=file]", path)
        expect(page.locator(f"[data-slot={slot}]")).to_contain_text(path.name)
    sheet = page.locator(".sheet")
    expect(sheet).to_contain_text(f"The log has {len(log.splitlines()) - 1:,} calls")
    expect(sheet).to_contain_text("not used: T4")
    choose(page, "On scene", "T4")
    expect(sheet).not_to_contain_text("not used: T4")
    page.get_by_label("Target minutes, priority urgent").fill("12")
    page.get_by_label("Target minutes, priority routine").fill("20")
    page.get_by_label("Name of the service").fill(HOSTILE)
    press(page, "Build the model")
    expect(page.locator(".trust")).to_contain_text("agrees with the log on")
    expect(page.locator(".city")).to_have_text(HOSTILE)

    press(page, "Go to the map")
    answer = page.locator(".answer")
    expect(answer).to_contain_text("of calls are late")
    drag(page, "M2", HOSTILE)
    expect(answer).to_contain_text(re.compile("fewer late calls a week.*Final answer", re.DOTALL))
    expect(page.locator(".panel")).to_contain_text(f"Move M2 from Central to {HOSTILE}.")
    expect(page.locator(".map-view figcaption")).to_contain_text("change in points")
    assert page.locator(".panel table td").first.inner_text() == HOSTILE  # it gains most
    save_as(page, expect, HOSTILE)

    press(page, "Add a unit")
    choose(page, "Station", "West")
    press(page, "Add a unit here")
    expect(page.get_by_role("dialog")).to_have_count(0)
    press(page, "Close a station")
    choose(page, "Station", "East")
    press(page, "Close this station")
    page.get_by_label("Calls, % more").fill("10")
    expect(page.locator(".panel")).to_contain_text("There are 10% more calls.")
    page.get_by_label("Handover, min more").fill("5")
    expect(page.locator(".panel")).to_contain_text("Each handover is 5 min longer.")
    save_as(page, expect, "Winter")

    def export(what):
        page.get_by_text("Export").click()
        return downloaded(page, page.locator(".q-menu").get_by_text(what).click)

    plan = export("Plan file")
    assert tomllib.loads(plan.read_text()) == {
        "format": 1,
        "demand": 1.1,
        "handover_minutes": 5,
        "move": [{"unit": "M2", "station": HOSTILE}],
        "add": [{"station": "West", "start": "08:00", "end": "20:00"}],
        "close": ["East"],
    }
    city = storage.load(next((tmp_path / "here/runs/planner/cities").iterdir()))
    planned = planned_city(read_plan(plan), city)
    assert read_roster(export("Roster"), planned.stations, LogOptions())[0].is_same_as(
        planned.roster
    )
    report = export("Report").read_text()
    expect(answer).to_contain_text("Final answer")
    assert page.inner_text(".answer .headline").removeprefix("This") in report

    press(page, "Optimise")
    press(page, "Search")
    expect(page.get_by_role("dialog")).to_contain_text("Moving 2 units would mean")
    press(page, "Show it on the map")
    expect(page.locator(".map-view .move")).to_have_count(2)

    page.reload()
    page.get_by_role("tab", name="Compare plans").click()
    expect(page.locator(".compare")).to_contain_text("Final answers")
    assert page.locator(".compare th").all_inner_texts() == ["", "Today", HOSTILE, "Winter"]
    assert "Of the 2 plans" in downloaded(page, lambda: press(page, "Report on these")).read_text()
    assert page.locator("img[src=x]").count() == 0


def test_a_city_from_the_command_line_is_served_only_to_its_own_page(serve, town_files):
    page, expect = serve(town_files / "city", "--standard", "netherlands")
    expect(page.locator(".panel")).to_contain_text("A1: 95% in 15 min")
    address = urlsplit(page.url)
    assert address.hostname == "127.0.0.1"
    socket_path = "/_nicegui_ws/socket.io/?EIO=4&transport=polling"
    for method, path, headers, status in (
        ("GET", "/cities", {}, 200),
        ("GET", "/cities", {"Host": "site.example"}, 403),
        ("GET", socket_path, {"Origin": "http://site.example"}, 403),
        ("POST", "/upload", {"Content-Length": str(10**10)}, 413),
    ):
        connection = http.client.HTTPConnection(address.hostname, address.port)
        connection.request(method, path, headers=headers)
        response = connection.getresponse()
        assert response.status == status
        assert "frame-ancestors 'none'" in response.headers["Content-Security-Policy"]
        connection.close()

    page.get_by_label("Calls, % more").fill("5000")
    expect(page.get_by_role("alert")).to_contain_text("from -99 to 900")
    expect(page.get_by_label("Calls, % more")).to_have_value("0")
    press(page, "Open a station")
    expect(page.locator(".prompt")).to_be_visible()
    page.mouse.click(600, 250)
    press(page, "Open it")
    expect(page.locator(".map-view .pin.new")).to_have_count(1)
    press(page, "Undo")
    expect(page.locator(".map-view .pin.new")).to_have_count(0)
    before = page.text_content(".map-view .scale text")
    for _ in range(3):
        press(page, "Zoom in")
    expect(page.locator(".map-view .scale text")).not_to_have_text(before)

    page.get_by_role("link", name="Another city").click()
    press(page, "Open the example")
    expect(page.locator(".city")).to_have_text("Example town")
    expect(page.locator(".map-view [data-unit]")).to_have_count(8)
    assert page.get_attribute("#map-roads", "d").count("M") > 500
