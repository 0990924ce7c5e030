"""Answers and warnings for services whose truth is known."""

import dataclasses
import json
import shutil
from pathlib import Path

import pytest
import true_services
from true_services import CITY, COUNTY, TOWN
from what_if import built, is_right

from dispatch_gym import baselines, evaluate, registry
from dispatch_gym.city import storage
from dispatch_gym.city.plan import read_plan
from dispatch_gym.planning import what_if as planning

TABLES = "--stations stations.csv --hospitals hospitals.csv --targets 12,20"


@pytest.fixture(autouse=True)
def fewer_calls(monkeypatch):
    monkeypatch.setattr(planning, "CALLS", 200_000)
    monkeypatch.setattr(planning, "CALLS_A_REFIT", 30_000)


@pytest.fixture
def here(command, town_files):
    shutil.copytree(town_files, ".", dirs_exist_ok=True)
    Path("plan.toml").write_text(f'add = [{{ station = "{TOWN.stations[0].name}" }}]')


def true_changes(service, plans, calls):
    days = round(calls / service.calls_per_day / 40) * 40
    return {name: true_services.true_change(service, plan, days) for name, plan in plans.items()}


@pytest.mark.slow
@pytest.mark.parametrize("service", [TOWN, COUNTY, CITY], ids=lambda service: service.name)
def test_answers_agree_with_an_independent_simulator(service, tmp_path):
    plans = true_services.questions(service)
    city, truths = built(service, tmp_path, seed=1), true_changes(service, plans, 30_000)
    found = planning.what_if(city, {name: read_plan(p) for name, p in plans.items()}, refits=8)
    assert found.trust[:2] == ([], [])
    for answer in found.answers:
        truth, error = truths[answer.name]
        change = answer.effects[planning.LATE].change.scaled(100)
        # So short a run leaves the truth itself unsure.
        nearest = min(max(change.mean, truth - 2 * error), truth + 2 * error)
        assert is_right(change.mean, nearest), (answer.name, change, truth)
        assert change.low - 3 * error <= truth <= change.high + 3 * error, answer.name


@pytest.mark.slow
def test_mexclp_gains_nothing_where_the_homes_are_already_its_own(tmp_path):
    first = built(COUNTY, tmp_path, seed=1)
    env = registry.make_env("AmbulanceRedeploy-v1", {"city": str(tmp_path / "city")})
    table = baselines.make("mexclp", env)._simulator.engine.decision.rule.table
    moves = [
        {"unit": u, "station": first.stations[s]}
        for u, s in zip(first.roster.names, table, strict=True)
    ]
    (tmp_path / "moved").mkdir()
    built(
        true_services.simulator.with_planned_fleet(COUNTY, {"move": moves}), tmp_path / "moved", 2
    )
    arguments = {"city": str(tmp_path / "moved/city"), "days": 364}
    result = evaluate("AmbulanceRedeploy-v1", ["home", "mexclp"], 10, 0, arguments)
    assert 100 * (result.mean("home") - result.mean("mexclp")) < 0.3


@pytest.mark.slow
def test_the_command_answers_in_words_and_in_json(command, here):
    status, out, _ = command("city what-if city plan.toml --refits 6 --out answer.json")
    assert (status, out.startswith("plan.toml cuts late calls from")) == (0, True)
    assert max(map(len, out.splitlines())) <= 100
    saved = json.loads(Path("answer.json").read_text())
    assert (
        json.loads(command("city what-if city plan.toml --refits 6 --json --workers 1")[1]) == saved
    )
    (plan,), (truth, _) = (
        saved["plans"],
        true_changes(TOWN, {"": {"add": [{"station": TOWN.stations[0].name}]}}, 20_000)[""],
    )
    late = plan["metrics"]["late_fraction"]
    assert late["change"] == pytest.approx(plan["late_planned"] - plan["late_today"])
    assert 100 * late["change"] == pytest.approx(truth, rel=0.25)
    assert plan["unit_hours"]["planned"] - plan["unit_hours"]["today"] == 168
    assert "exists" in command("city what-if city plan.toml --out answer.json")[2]


@pytest.mark.slow
def test_the_interval_is_wider_with_refits_and_wider_still_for_a_shorter_log(here, tmp_path):
    (tmp_path / "short").mkdir()

    def width(city, refits):
        (answer,) = planning.what_if(city, {"": read_plan("plan.toml")}, refits).answers
        _, low, high = answer.effects[planning.LATE].change
        return high - low

    city, short = storage.load("city"), built(TOWN, tmp_path / "short", seed=1, days=10)
    assert 2 * width(city, 0) < width(city, 10) < width(short, 10) / 1.3


def test_no_change_is_said_to_make_no_difference(command, here):
    Path("plan.toml").write_text("")
    assert "makes no clear difference" in command("city what-if city plan.toml --refits 3")[1]


@pytest.mark.parametrize(
    ("rows", "flags", "cause"),
    [
        (150, "", "too short, with 150 calls in 3 days"),
        (None, "--unit none", "--roster"),
        (None, "--unit call_id", "--roster"),
        (None, "--unit priority", "--roster"),
        (None, "--units 2", "far from the log's own response times"),
        (None, "--on-scene none", "--on-scene"),
        (None, "--available none --left-scene none --at-hospital none", "--available"),
    ],
)
@pytest.mark.slow
def test_a_log_that_cannot_answer_is_said_to(command, here, rows, flags, cause):
    lines = Path("calls.csv").read_text().splitlines()
    Path("calls.csv").write_text("\n".join(lines[: rows and rows + 1]))
    assert command(f"city build --calls calls.csv {TABLES} --out poor {flags}")[0] == 0
    status, out, _ = command("city what-if poor plan.toml --refits 3")
    assert (status, out.startswith("The log of poor cannot answer this.")) == (0, True)
    assert cause in " ".join(out.split()).partition("plan.toml")[0]
    assert not json.loads(command("city what-if poor plan.toml --refits 0 --json")[1])["can_answer"]


def test_an_overloaded_plan_and_an_old_city_get_a_warning(command, here):
    Path("plan.toml").write_text("demand = 4")
    assert "busy over 90%" in command("city what-if city plan.toml --refits 0")[1]
    old = Path(__file__).parents[1] / "saved/format-1/city"
    assert "Build it again" in command("city what-if --refits 3", old, "plan.toml")[1]


def disagreements(command, flags):
    assert command(f"city build --calls calls.csv {TABLES} --force --out c {flags}")[0] == 0
    found = json.loads(command("city validate c --json")[1])
    assert bool(found["warnings"]) == (
        "Warning: " in command("city validate c --out c.png --force")[1]
    )
    return {check["check"] for check in found["checks"] if check["agrees"] is False}, found


def test_validation_passes_the_true_roster(command, here):
    failed, found = disagreements(command, "--roster roster.csv")
    assert (failed, found["warnings"]) == (set(), [])
    assert len({check["check"] for check in found["checks"]}) == 9
    for side in ("logged", "simulated"):
        assert sum(row[side] for row in found["answers_by_zone"]) == pytest.approx(
            found["rows"][0]["calls"]
        )


def test_validation_sees_too_few_units(command, here):
    assert "queueing" in disagreements(command, "--units 3")[0]


def test_validation_counts_waits_for_units_that_are_sent_only_from_stations(command):
    service = dataclasses.replace(TOWN, sends_on_way_home=False)
    true_services.write_files(service, Path(), 56, 1)
    failed, found = disagreements(command, "")
    (queueing,) = (check for check in found["checks"] if check["check"] == "queueing")
    queued = [job.queued for job in true_services.simulate(service, 56, 1)]
    assert 0.5 < queueing["logged"] / 100 / (sum(queued) / len(queued)) <= 1
    assert "queueing" not in failed
    assert "queueing" in disagreements(command, "--units 12")[0]


def test_validation_sees_swapped_homes_though_the_totals_hardly_show_them(command, here):
    first = TOWN.units[0]
    other = next(u for u in TOWN.units if u.station != first.station and u.is_always_on)
    swapped = {first.name: other.name, other.name: first.name}
    rows = [line.partition(",") for line in Path("roster.csv").read_text().splitlines()]
    Path("roster.csv").write_text(
        "\n".join(f"{swapped.get(unit, unit)},{rest}" for unit, _, rest in rows)
    )
    assert {"stations by area", "stations by zone"} <= disagreements(
        command, "--roster roster.csv"
    )[0]


def test_validation_sees_a_unit_that_does_not_exist(command, here):
    with open("roster.csv", "a") as roster:
        roster.write(f"Ghost,{TOWN.units[-1].station},,,\n")
    assert "workload" in disagreements(command, "--roster roster.csv")[0]
