"""The report of compare, what-if and optimise, and the map that it shares with the planner page."""

import dataclasses
import html
import json
import re
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from matplotlib.path import Path as Polygon

from dispatch_gym.city.changes import planned_city
from dispatch_gym.city.plan import read_plan
from dispatch_gym.core.estimate import Estimate
from dispatch_gym.planning.compare import Alternative
from dispatch_gym.planning.report import pins, plans, policies, shading, wording
from dispatch_gym.planning.report.ground import Ground
from dispatch_gym.planning.what_if import what_if
from dispatch_gym.roads.geometry import straight_km

HOSTILE = "</title></svg><img src=x onerror=alert(1)>{{ 7*7 }}"
SECTIONS = ["finding", "standard", "map", "trust", "options", "detail"]

pytestmark = pytest.mark.usefixtures("short_runs")


def text_of(page, section):
    inside = re.search(rf'<section id="{section}">(.*?)</section>', page, re.DOTALL)[1]
    return " ".join(html.unescape(re.sub("<[^>]+>", " ", inside)).split())


def test_what_if_leads_with_the_best_plan_in_calls_a_week(command, town_files):
    Path("fewer.toml").write_text('remove = ["M2"]')
    Path("more.toml").write_text('add = [{ station = "West", start = "08:00", end = "20:00" }]')
    line = f"city what-if {town_files}/city fewer.toml more.toml --refits 4 --standard netherlands"
    status, printed, _ = command(f"{line} --json --report r.html")
    page, more = Path("r.html").read_text(), json.loads(printed)["plans"][1]
    assert (status, re.findall(r'<(?:section|div) id="(\w+)"', page)) == (0, SECTIONS)
    saved = (more["late_today"] - more["late_planned"]) * more["calls_a_week"]["today"]
    weekly = re.search(r"<h1>more would mean about ([\d.]+) fewer late calls a week.</h1>", page)[1]
    assert float(weekly) == pytest.approx(saved, rel=0.06)
    finding = text_of(page, "finding")
    assert f"{100 * more['metrics']['late_fraction']['change']:+.2f} points" in finding
    assert "Add a unit at West, 08:00–20:00." in finding
    assert "the Dutch A1 norm. Today's service does not meet it." in text_of(page, "standard")
    assert "The area of West gains most" in text_of(page, "map")
    assert "in 56 days" in text_of(page, "trust")
    assert "exists" in command(f"{line} --report r.html")[2]


@pytest.mark.slow
def test_compare_speaks_of_ways_of_working_and_keeps_the_replay(command, town_files, browser):
    rules = "--policy dmexclp:busy=0.3,radius=7 --policy dmexclp:busy=0.31,radius=7"
    line = f"city compare {town_files}/city {rules} --units 7 --episodes 100 --out r"
    assert command(f"{line} --report r/report.html")[0] == 0
    text = Path("r/report.html").read_text()
    assert "dmexclp" not in text.partition('<div id="detail">')[0]
    assert text_of(text, "options").count("% late") < 6
    assert re.search(r">(\S+), \d units<", text.partition("Every policy")[2])[1] == "closest+home"
    assert "With 1 more unit" in text_of(text, "options")
    page, troubles = browser.new_context(offline=True).new_page(), []
    page.on("console", lambda message: troubles.append(message.text))
    page.goto(Path("r/report.html").absolute().as_uri())
    assert (page.locator("#sides canvas").count() > 0, troubles) == (True, [])
    page.emulate_media(media="print")
    assert not page.is_visible("#play")


def test_policies_that_do_not_differ_are_one_group_led_by_the_simplest():
    noise = np.random.default_rng(0).normal(0, 0.002, (6, 50))
    noise[5] *= 200
    names = "closest+home", "mexclp", "composite-sen+dmexclp", "dmexclp", "compliance", "assignment"
    late = dict(
        zip(names, 0.1 + np.array([[0, -2, -31, -30, -15, 9]]).T / 1000 + noise, strict=True)
    )
    alternatives = [Alternative.named(name, {"units": 8}) for name in names]
    values = {one.label: late[one.name] for one in alternatives}
    result = SimpleNamespace(
        values=lambda label, _: values[label], mean=lambda label, _: values[label].mean()
    )
    found = SimpleNamespace(result=result, alternatives=alternatives, reference=alternatives[0])
    assert {(group[0].name, len(group)) for group in policies.grouped(found)} == {
        ("dmexclp", 2),
        ("compliance", 1),
        ("closest+home", 3),
    }


@pytest.mark.slow
def test_names_stay_text_and_the_page_fits_a_phone_and_prints(town, browser, tmp_path):
    names = [HOSTILE + name for name in town.roster.names]
    city = dataclasses.replace(
        town,
        name=HOSTILE,
        stations=[HOSTILE + name for name in town.stations],
        hospitals=[HOSTILE],
        roster=dataclasses.replace(town.roster, names=names),
    )
    changes = {HOSTILE: read_plan({"close": city.stations[:1]}), "b": read_plan({"demand": 2})}
    (tmp_path / "r.html").write_text(plans.report(what_if(city, changes, 3)).html(), "utf-8")
    context, troubles = (
        browser.new_context(viewport={"width": 360, "height": 700}, offline=True),
        [],
    )
    page = context.new_page()
    page.on("console", lambda message: troubles.append(message.text))
    page.on("request", lambda request: request.url.startswith("file:") or troubles.append(request))
    page.goto((tmp_path / "r.html").as_uri())
    assert (page.locator("img").count(), troubles) == (0, [])
    assert page.inner_text("h1").startswith(HOSTILE)
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    page.set_viewport_size({"width": 680, "height": 1000})  # an A4 page within its margins
    page.emulate_media(media="print")
    assert page.evaluate("document.documentElement.scrollWidth") <= 680
    assert page.evaluate("document.getElementById('options').offsetTop") < 2 * 1000


def test_a_log_that_cannot_answer_says_so_first(town):
    short = dataclasses.replace(town, calls=town.calls[:200], jobs=town.jobs[:200])
    page = plans.report(what_if(short, {"a": read_plan({"demand": 1.2})}, 0))
    assert (page.headline, page.trust.verdict) == ("The log of city cannot answer this.", "poor")


def test_the_map_is_to_scale_and_its_cells_fill_the_city(town):
    ground = Ground(town)
    one, other = town.places[town.station_zones[2:]]
    km, length = ground.scale_bar()
    on_page = np.linalg.norm(ground.points(one) - ground.points(other))
    assert on_page / length * km == pytest.approx(straight_km(one, other), rel=0.01)
    assert ground.place(*ground.points(one)) == pytest.approx(one)
    assert ground.points(one + np.array([0, 0.01]))[1] < ground.points(one)[1]
    cells = [Polygon(np.array(cell[1:-1].split(), float).reshape(-1, 2)) for cell in ground.cells]
    assert all(map(Polygon.contains_point, cells, ground.zones))
    middle = ground.points(town.places[town.station_zones]).mean(axis=0)
    points = middle + np.random.default_rng(0).uniform(-150, 150, (500, 2))
    assert np.mean(sum(cell.contains_points(points) for cell in cells) == 1) > 0.98


@pytest.mark.parametrize("places", [[[5.1, 52.1]], [[5.1, 52.1]] * 3, [[5.1, 52.1], [5.2, 52.1]]])
def test_a_city_of_one_place_or_one_line_has_a_map(places):
    places = np.array(places)
    city = SimpleNamespace(
        places=places,
        call_zones=len(places),
        nearest_station=np.zeros(len(places), int),
        streets=np.zeros((0, 2, 2)),
    )
    ground = Ground(city)
    assert len(ground.cells) == len(places)
    assert np.isfinite([*ground.square_km, *ground.scale_bar()]).all()


def test_only_clear_changes_are_coloured(town):
    ground, generator = Ground(town), np.random.default_rng(0)
    calls = np.full(town.call_zones, 5_000)
    is_west = town.nearest_station[: town.call_zones] == town.stations.index("West")
    before, after = (
        np.array([calls, generator.binomial(calls, p)]) for p in (0.1, 0.1 - 0.06 * is_west)
    )
    colours = shading.change(ground, before, after)
    labels = np.array([label for _, label in colours.key])[colours.classes]
    assert set(colours.classes[is_west]) == {1}
    assert np.mean(labels[~is_west] == "no clear change") > 0.8
    best = shading.changed_areas(ground, before, after, 1.0)[0]
    weekly = 7 * town.demand[:, : town.call_zones][:, is_west].sum()
    assert (best.name, best.weekly) == ("West", pytest.approx(-0.06 * weekly, rel=0.05))


def test_every_station_is_named_and_every_unit_shown(town):
    site = {"name": "Ring Road", "lat": 52.12, "lon": 5.16}
    plan = read_plan({"open": [site], "close": ["West"], "add": [{"station": "Ring Road"}]})
    planned = planned_city(plan, town)
    found = {pin.name: pin for pin in pins.pins_of(Ground(town), planned)}
    assert [name for name, pin in found.items() if pin.label.is_crowded] == []
    assert (found["West"].state, found["Ring Road"].state) == ("closed", "new")
    states = {chip.text: chip.state for pin in found.values() for chip in pin.chips}
    assert states == {**dict.fromkeys(town.roster.names, ""), "M4": "changed", "+1": "new"}


def test_each_change_of_a_plan_is_put_in_words(town):
    plan = read_plan(
        {
            "move": [
                {"unit": "m1", "station": "East"},
                {"unit": "M2", "start": "09:00", "end": "21:00", "days": "Mon-Fri"},
                {"unit": "m5", "hours_later": -2},
            ],
            "remove": ["M3"],
            "demand": 0.85,
            "handover_minutes": 15,
            "breaks": False,
        }
    )
    assert set(wording.steps(plan, town, planned_city(plan, town))) == {
        "Move M1 from Central to East.",
        "Have M2 work 09:00–21:00 Mon-Fri, instead of round the clock.",
        "Start each shift of M5 2 h earlier.",
        "Remove M3 (East, round the clock).",
        "There are 15% fewer calls.",
        "Each handover is 15 min longer.",
        "Turn off breaks.",
    }
    assert "no clear difference" in wording.effect("It", Estimate(-3, -7, 1))
    assert wording.effect("It", Estimate(1.02, 0.5, 1.5)).endswith("1 more late call a week.")
