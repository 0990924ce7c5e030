"""`city optimise`, with its advice played in the true service that made the log."""

import csv
import json
import signal
import subprocess
import sys
import tomllib
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

import numpy as np
import optimiser as benchmark
import pytest
from true_services import TOWN
from true_services.best_homes import best_homes
from true_services.replays import Replays
from true_services.simulator import with_planned_fleet
from what_if import built

from dispatch_gym.city import storage
from dispatch_gym.city.changes import planned_city
from dispatch_gym.city.engine.sampling import Workload
from dispatch_gym.city.logs.options import LogOptions
from dispatch_gym.city.logs.roster_table import read_roster
from dispatch_gym.city.plan import read_plan
from dispatch_gym.core.estimate import Estimate
from dispatch_gym.core.validation import InputError
from dispatch_gym.planning.optimiser import optimise as optimiser
from dispatch_gym.planning.optimiser.deployment import Deployments
from dispatch_gym.planning.optimiser.request import Request
from dispatch_gym.planning.optimiser.search import Search
from dispatch_gym.planning.optimiser.watch import Watch

pytestmark = pytest.mark.usefixtures("short_runs")


@pytest.fixture(scope="module")
def truth():
    return Replays(TOWN, 1_400, seed=1000)


@pytest.fixture
def advise(command):
    def run(city, flags, out="advice"):
        status, printed, said = command(
            f"city optimise --refits 8 --json --out {out} {flags}", city
        )
        assert status == 0, said
        return json.loads(printed)

    return run


def true_gain(truth, service, plan):
    return truth.late_percent(service) - truth.late_percent(with_planned_fleet(service, plan))


def claim(found):
    return 100 * (found["late_today"] - found["late_planned"])


def roster_in(folder, city):
    return read_roster(Path(folder, "roster.csv"), city.stations, LogOptions())[0]


@pytest.mark.slow
def test_bad_homes_get_most_of_what_a_search_of_the_truth_gets(advise, crowded, truth):
    service, folder = crowded
    found, city = advise(folder, "--homes"), storage.load(folder)
    with open("advice/roster.csv") as file:
        homes = [{"unit": row["unit"], "station": row["station"]} for row in csv.DictReader(file)]
    gain = true_gain(truth, service, {"move": homes})
    possible = truth.late_percent(service) - truth.late_percent(best_homes(service, truth))
    assert gain >= benchmark.SHARE * possible > 2
    assert benchmark.is_true(claim(found), gain)
    planned = planned_city(read_plan("advice/plan.toml"), city)
    assert roster_in("advice", city).is_same_as(planned.roster)
    assert len(found["steps"]) == 2

    limited = advise(folder, "--max-moves 1 --effort 0.3 --workers 1", "one")
    assert len(limited["plan"]["move"]) == 1
    assert 0 < true_gain(truth, service, limited["plan"]) < gain
    again = advise(folder, "--max-moves 1 --effort 0.3 --workers 3", "again")
    assert {**again, "folder": "one"} == limited


def test_the_best_homes_are_kept_and_nothing_is_claimed(command, town, town_files):
    status, printed, _ = command("city optimise --refits 8 --out advice", town_files / "city")
    found = json.loads(Path("advice/advice.json").read_text())
    assert (status, found["format"], found["recommends_change"]) == (0, 1, False)
    assert printed.startswith("Keep today's homes")
    assert 0.05 < found["late_today"] == found["late_planned"] < 0.2
    assert roster_in("advice", town).is_same_as(town.roster)
    assert read_plan("advice/plan.toml").is_today
    assert "<h1>Keep today" in Path("advice/report.html").read_text()
    assert "exists" in command("city optimise --out advice", town_files / "city")[2]


def test_what_the_search_likes_is_tested_on_other_calls_in_other_models(town, monkeypatch):
    drawn = {"search": set(), "test": set()}
    draw, stage = Workload.draw, ["search"]

    def noting(workload, key):
        if workload.log is None:
            drawn[stage[0]].add((key, workload.city.demand[:, :50].tobytes()))
        return draw(workload, key)

    def fooled(search, start):
        search.track.losses([start], range(64))
        stage[0] = "test"
        return (*start[:-1], start[-1]._replace(station=(start[-1].station + 1) % 4))

    monkeypatch.setattr(Workload, "draw", noting)
    monkeypatch.setattr(Search, "rearranged", fooled)
    advice = optimiser.optimise(town, Request(homes=True), refits=8)
    assert not advice.is_change
    assert "to recommend" in advice.remarks()[0]
    (searched_keys, searched_models), (keys, models) = (
        map(set, zip(*found, strict=True)) for found in drawn.values()
    )
    assert (len(searched_models), len(models)) == (1, 8)
    assert not searched_keys & keys
    assert not searched_models & models


@pytest.mark.parametrize(
    ("change", "is_clear"),
    [
        ((-1.0, -1.5, -0.5), True),
        ((-1.0, -1.95, -0.05), False),  # barely beyond chance, and the best of many
        ((-0.05, -0.06, -0.04), False),
        ((1.0, 0.9, 1.1), False),
    ],
)
def test_a_gain_must_be_both_sure_and_worth_having(change, is_clear):
    assert optimiser.is_clear(Estimate(*change).scaled(0.01), late=0.1) == is_clear


@pytest.mark.slow
def test_shifts_that_miss_the_calls_are_moved_to_meet_them(advise, truth, tmp_path):
    nights = [replace(unit, start=20 * 60, end=10 * 60) for unit in TOWN.units[4:]]
    service = replace(TOWN, units=(*TOWN.units[:4], *nights))
    built(service, tmp_path / "nights", seed=1, days=28)
    found = advise(tmp_path / "nights/city", "--shifts --no-split")
    assert found["unit_hours"]["today"] == found["unit_hours"]["planned"]
    assert all(move.keys() == {"unit", "start", "end"} for move in found["plan"]["move"])
    assert all("05:00" <= move["start"] <= "12:00" for move in found["plan"]["move"])
    assert benchmark.is_true(claim(found), gain := true_gain(truth, service, found["plan"]))
    assert gain > 2


@pytest.mark.slow
def test_units_come_and_go_where_the_truth_would_have_them(advise, town_files, truth):
    added = advise(town_files / "city", "--add 1 --shift-hours 10", "added")
    assert added["unit_hours"]["planned"] - added["unit_hours"]["today"] == pytest.approx(70)
    choices = [
        {"station": station, "start": f"{hour}:00", "end": f"{hour + 10}:00"}
        for station in TOWN.station_points
        for hour in range(5, 24, 2)
    ]
    best = max(true_gain(truth, TOWN, {"add": [choice]}) for choice in choices)
    assert true_gain(truth, TOWN, added["plan"]) >= benchmark.SHARE * best
    removed = advise(town_files / "city", "--remove 1", "removed")
    least = max(TOWN.units, key=lambda unit: true_gain(truth, TOWN, {"remove": [unit.name]}))
    assert removed["plan"] == {"remove": [least.name]}


@pytest.mark.slow
def test_a_site_is_opened_where_it_helps(command, truth, tmp_path):
    stations = tuple(station for station in TOWN.stations if station.name != "West")
    service = replace(with_planned_fleet(TOWN, {"close": ["West"]}), stations=stations)
    built(service, tmp_path / "three", seed=1, days=28)
    places = {"Far": (8.5, 7), "=West": TOWN.station_points["West"], "North": stations[1].point}
    rows = (f"{name};{lat};{lon}" for name, p in places.items() for lat, lon in [TOWN.lat_lon(p)])
    Path("sites.csv").write_text("\n".join(["station;lat;lon", *rows]))
    status, printed, said = command("city optimise three/city --sites sites.csv --refits 8 --out a")
    plan = tomllib.loads(Path("a/plan.toml").read_text())
    assert (status, [site["name"] for site in plan["open"]]) == (0, ["=West"])
    assert true_gain(truth, service, plan) > 2
    assert "lists 1 station that the city has already" in said
    assert "'=West" in Path("a/roster.csv").read_text()
    assert printed.startswith("Opening 1 station and moving 1 unit would mean about")
    assert max(map(len, printed.splitlines())) <= 100


@pytest.mark.slow
@pytest.mark.parametrize(("percent", "way"), [(88, 1), (60, -1), (99.99, 0)])
def test_the_fewest_hours_that_meet_a_standard(advise, town_files, truth, percent, way):
    Path("own.toml").write_text(
        f'[[target]]\ncategory = "urgent"\npercent = {percent}\nwithin = 12'
    )
    found = advise(town_files / "city", "--meet own.toml --effort 0.2")
    curve, (today, planned) = found["curve"], found["unit_hours"].values()
    assert (planned > today) - (planned < today) == way
    assert len(curve) >= 5
    assert [point["is_today"] for point in curve].count(True) == 1
    in_time = [point["targets"][0]["value"] for point in curve]
    assert in_time[:4] == sorted(in_time[:4])
    assert '<svg class="curve"' in Path("advice/report.html").read_text()
    assert len(Path("advice/curve.csv").read_text().splitlines()) == len(curve) + 1
    meeting = [point for point in curve if point["verdict"] == "met"]
    if not way:
        assert (meeting, found["plan"]) == ([], {})
        assert found["answer"].startswith("No number of units at these stations")
        return
    assert meeting[0]["plan"] == found["plan"]
    assert planned - curve[curve.index(meeting[0]) - 1]["unit_hours"] <= 112  # one shift
    responses = truth.responses(with_planned_fleet(TOWN, found["plan"]))
    assert 100 * (responses[truth.calls["rank"] == 0] <= 12).mean() >= percent


def test_cars_stay_and_so_does_the_last_ambulance_of_a_type(town):
    changes = {
        "types": {"BLS": "basic", "RRV": "car"},
        "move": [{"unit": name, "type": "BLS"} for name in town.roster.names if name != "M6"],
        "add": [{"unit": "R1", "station": "West", "type": "RRV"}],
        "response": {"urgent": {"needs": [{"types": ["ambulance"]}, {"types": ["car"]}]}},
    }
    typed = planned_city(read_plan(changes), town)
    with pytest.raises(InputError, match="from 0 to 4"):
        Request(remove=5).check(typed)
    deployments, generator = Deployments(typed), np.random.default_rng(0)
    with ThreadPoolExecutor(2) as pool:
        search = Search(deployments, Request(remove=1), None, generator, pool, Watch())
        assert deployments.plan(search.removed(deployments.today)).remove[0] not in ("M6", "R1")


def test_a_search_ends_though_its_races_go_round_in_circles(town, monkeypatch):
    with ThreadPoolExecutor(1) as pool:
        request, generator = Request(homes=True), np.random.default_rng(0)
        search = Search(Deployments(town), request, None, generator, pool, Watch())
        winners = []

        def first_wins(holder, entries, *_):
            winners.append(min(entry.deployment for entry in entries))
            assert len(winners) < 200
            return [winners[-1]], True

        monkeypatch.setattr(search.track, "race", first_wins)
        monkeypatch.setattr(search.track, "changes", lambda *_: np.zeros(2))
        assert winners.count(search.improved(search.deployments.today, 1e9)) > 1


@pytest.mark.slow
def test_a_log_that_is_too_short_gets_no_advice(advise, tmp_path):
    built(TOWN, tmp_path / "short", seed=1, days=4)
    found = advise(tmp_path / "short/city", "--add 1")
    assert (found["can_answer"], found["plan"]) == (False, {})
    assert "too short" in found["answer"]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--add -1", "--add must be a whole number from 0 to 50"),
        ("--remove 6", "--remove must be a whole number from 0 to 5"),
        ("--max-moves 0", "--max-moves must be"),
        ("--add 1 --max-moves 2", "limits --homes and --shifts"),
        ("--meet england --add 1", "chooses the number of units"),
        ("--meet englnd", "Did you mean 'england'"),
        ("--meet england --standard netherlands", "Leave out --standard"),
        ("--max-sites 1", "Offer some with --sites"),
        ("--no-split", "limits --shifts"),
        ("--shift-hours 8", "is for new units"),
        ("--add 1 --shift-hours 25", "from 4 to 24"),
        ("--effort nan", "--effort must be"),
        ("--refits 2", "--refits must be a whole number from 8"),
        ("--crs EPSG:27700", "how to read --sites"),
        ("--report r.txt", "file ending"),
        ("--sites missing.csv", "missing.csv"),
        ("--sites far.csv", "km from any zone"),
        ("--sites namesake.csv", "has the name of a station, but is somewhere else"),
        ("--shifts --sites namesake.csv", "somewhere else"),
    ],
)
def test_bad_requests_are_refused_before_any_work(command, town_files, flags, message):
    Path("far.csv").write_text("name,lat,lon\nFar,53,5.1")
    Path("namesake.csv").write_text("name,lat,lon\nNorth,52.09,5.11")
    status, _, said = command(f"city optimise --out a {flags}", town_files / "city")
    assert (status, Path("a").exists()) == (2, False)
    assert message in said


@pytest.mark.slow
def test_ctrl_c_keeps_the_best_so_far_and_tests_it(crowded, tmp_path):
    script, out = Path(__file__).parents[1] / "short_runs.py", tmp_path / "a"
    interrupt_once_ahead = (
        "import runpy, signal; from dispatch_gym.planning.optimiser.watch import Watch;"
        "keep = lambda w, k, v: (object.__setattr__(w, k, v), k == 'best' and not v.is_today and "
        "not w.stop.is_set() and signal.raise_signal(signal.SIGINT))[0];"
        f"Watch.__setattr__ = keep; runpy.run_path({str(script)!r}, run_name='__main__')"
    )
    run = subprocess.run(
        [sys.executable, "-c", interrupt_once_ahead, "city", "optimise", crowded[1], "--out", out],
        capture_output=True,
        text=True,
    )
    assert (run.returncode, "Traceback" in run.stderr) == (130, False)
    assert "searching" in run.stderr
    found = json.loads((out / "advice.json").read_text())
    assert (found["stopped_early"], found["refits"], len(found["steps"])) == (True, 8, 1)
    assert found["late_planned"] < found["late_today"]


def test_a_second_ctrl_c_still_saves_the_plan(command, crowded, monkeypatch):
    def interrupted(*arguments):
        arguments[-1].best = read_plan({"move": [{"unit": "M2", "station": "North"}]})
        signal.raise_signal(signal.SIGINT)
        signal.raise_signal(signal.SIGINT)

    monkeypatch.setattr(optimiser, "optimise", interrupted)
    handler = signal.getsignal(signal.SIGINT)
    status, _, said = command("city optimise --out a", crowded[1])
    assert (status, read_plan("a/untested-plan.toml").move[0].station) == (130, "North")
    assert "untested-plan.toml" in said
    assert signal.getsignal(signal.SIGINT) is handler
