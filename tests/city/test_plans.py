from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
from episodes import play

from dispatch_gym import InputError, evaluate
from dispatch_gym.city import storage
from dispatch_gym.city.changes import resized
from dispatch_gym.city.hours import as_shifts
from dispatch_gym.city.synthetic.town import town
from dispatch_gym.roads.geometry import straight_km

CITY = "AmbulanceCity-v1"


def planned(plan, **arguments):
    return gym.make(CITY, plan=plan, **arguments).unwrapped


def jobs_under(plan, **arguments):
    env = planned(plan, **arguments)
    play(env, "closest", seed=4)
    return env.episode.timeline()


def units(plan):
    """For each unit of the synthetic town: its station and its shifts."""
    city = planned(plan).city
    rows = zip(city.roster.names, city.roster.main_homes, city.roster.is_on, strict=True)
    return {name: (city.stations[home], as_shifts(is_on)) for name, home, is_on in rows}


ALWAYS, BY_DAY = [("", "", "")], [("08:00", "22:00", "")]


def test_an_empty_plan_is_today():
    rows = [evaluate(CITY, ["closest"], 2, 0, {"plan": plan}).rows for plan in (None, {})]
    assert rows[0] == rows[1]


@pytest.mark.parametrize("replay", [False, True])
def test_more_demand_only_adds_calls(replay):
    counts, before = [], set()
    for demand in (0.5, 1, 1.15, 2.5):
        jobs = jobs_under({"demand": demand}, days=14, replay=replay)
        scenes = (jobs["left_scene"] - jobs["on_scene"]).round(3)
        calls = set(zip(jobs["received"], jobs["zone"], jobs["priority"], scenes, strict=True))
        assert calls > before
        counts, before = [*counts, len(calls) / demand], calls
    assert counts == pytest.approx([14 * 70] * 4, rel=0.1)


def test_minutes_are_added_to_each_scene_and_handover_and_none_is_negative():
    today, then = jobs_under(None), jobs_under({"scene_minutes": -10, "handover_minutes": 15})
    scenes = [jobs["left_scene"] - jobs["on_scene"] for jobs in (today, then)]
    handovers = [jobs["available"] - jobs["at_hospital"] for jobs in (today, then)]
    assert scenes[1] == pytest.approx(np.maximum(scenes[0] - 10, 0), abs=1e-4)
    assert handovers[1] == pytest.approx(handovers[0] + 15 * today["transport"], abs=1e-4)


@pytest.mark.parametrize(
    ("plan", "changed"),
    [
        ({"add": [{"station": "North"}]}, {"new 1": ("North", ALWAYS)}),
        (
            {
                "add": [
                    {"station": " north", "unit": 85, "start": 22, "end": "06:00", "days": "Fri"}
                ]
            },
            {"85": ("North", [("22:00", "06:00", "Fri")])},
        ),
        ({"remove": ["unit 3"]}, {"unit 3": None}),
        ({"move": [{"unit": "unit 7", "station": "West"}]}, {"unit 7": ("West", BY_DAY)}),
        (
            {"move": [{"unit": "unit 7", "start": "10:00", "end": "00:30"}]},
            {"unit 7": ("East", [("10:00", "00:30", "")])},
        ),
        (
            {"move": [{"unit": "unit 7", "days": "weekdays"}]},
            {"unit 7": ("East", [("08:00", "22:00", "Mon-Fri")])},
        ),
        ({"close": ["East"]}, {"unit 7": ("Bridge", BY_DAY)}),
        (
            {"close": ["East"], "open": [{"name": "Next door", "lat": 39.985, "lon": -29.95}]},
            {"unit 7": ("Next door", BY_DAY)},
        ),
    ],
)
def test_a_plan_changes_the_units_that_it_names_and_no_others(plan, changed):
    wanted = {name: unit for name, unit in {**units(None), **changed}.items() if unit}
    assert units(plan) == wanted
    assert jobs_under(plan)["received"].tolist() == jobs_under(None)["received"].tolist()


def test_a_station_opened_on_top_of_another_plays_as_that_one_does():
    lon, lat = town().city.places[town().city.station_zones[2]]
    twin = {"open": [{"name": "Twin", "lat": lat, "lon": lon}], "add": [{"station": "Twin"}]}
    responses = [jobs_under(plan)["response"] for plan in (twin, {"add": [{"station": "North"}]})]
    assert responses[0].mean() == pytest.approx(responses[1].mean(), rel=0.002)


def test_a_new_stations_distances_are_exact_for_straight_lines(town_files):
    city = storage.load(town_files / "city")
    lon, lat = city.places[:5].mean(axis=0)
    plan = {"open": [{"name": "New", "lat": lat, "lon": lon}]}
    opened = planned(plan, city=str(town_files / "city")).city
    zone, straight = opened.station_zones[-1], straight_km(opened.places, np.array([lon, lat]))
    assert opened.km[zone] == pytest.approx(1.3 * straight, rel=1e-4)
    others = np.delete(np.delete(opened.minutes, zone, axis=0), zone, axis=1)
    assert others == pytest.approx(city.minutes)


@pytest.mark.parametrize("change", [-3, -1, 2])
def test_units_changes_every_hour_of_a_named_roster_alike(town_files, change):
    city = storage.load(town_files / "city")
    roster = resized(city, city.roster.peak + change).roster
    assert (roster.is_on.sum(axis=0) == np.maximum(city.roster.is_on.sum(axis=0) + change, 1)).all()


def test_a_plan_may_be_a_file(tmp_path):
    Path(tmp_path / "plan.toml").write_text('remove = ["unit 3"]\n[[add]]\nstation = "West"')
    assert planned(str(tmp_path / "plan.toml")).unit_names[-3:] == ["unit 7", "unit 8", "new 1"]


@pytest.mark.parametrize(
    ("plan", "cause"),
    [
        ({"demnd": 1.1}, "Did you mean 'demand'"),
        ({"demand": 15}, "demand must be a number from 0.01 to 10"),
        ({"demand": float("nan")}, "demand"),
        ({"handover_minutes": "long"}, "handover_minutes must be a number"),
        ({"add": {"station": "North"}}, "add must be a list"),
        ({"add": [{"station": "Nort"}]}, "Did you mean 'North'"),
        ({"add": [{"station": "North", "start": "08:00"}]}, "end"),
        ({"add": [{"station": "North", "unit": "unit 1"}]}, "already"),
        ({"remove": ["unit 9"]}, "unit 'unit 9'"),
        ({"remove": [f"unit {n}" for n in range(1, 9)]}, "leaves 0 units"),
        ({"remove": ["unit 1"], "move": [{"unit": "unit 1", "station": "West"}]}, "twice"),
        ({"move": [{"unit": "unit 1"}]}, "changes nothing"),
        ({"close": ["West"], "add": [{"station": "West"}]}, "closes 'West'"),
        ({"close": town().city.stations}, "every station"),
        ({"open": [{"name": "West", "lat": 40, "lon": -30}]}, "already"),
        ({"open": [{"name": "New", "lat": -30, "lon": 40}]}, "swapped"),
        ({"open": [{"name": " ", "lat": 40, "lon": -30}]}, "empty name"),
        ({"open": [{"name": "West\u00a0", "lat": 40, "lon": -30}]}, "already"),
        ({"open": [{"name": "New", "lat": 40}]}, "lat and lon"),
        ({"open": [{"name": "New", "zone": 3812}]}, "no zone '3812'"),
        ("nowhere.toml", "nowhere.toml"),
        (3, "must be a dict"),
    ],
)
def test_a_bad_plan_is_refused_with_its_cause(plan, cause):
    with pytest.raises(InputError, match=cause):
        planned(plan)
