import json
from pathlib import Path

import pytest

UNITS = "name,x,y,capabilities\nEngine,0,0,Fire\nMedic,0,5,medical + fire\n"
INCIDENTS = "Name;X (km);Y (km);Severity;Needs;Duration\n"
INCIDENTS += "Mill;5;0;severe;fire, medical;1 h\n=Bus$;0;7,5;2;medical;10\n"


@pytest.fixture
def solve(command):
    def run(incidents=INCIDENTS, *flags, units=UNITS):
        Path("u.csv").write_text(units)
        Path("i.csv").write_text(incidents)
        status, out, errors = command("rescue solve u.csv i.csv --iterations 200 --json", *flags)
        return json.loads(out) if status == 0 else errors

    return run


def test_typed_tables_give_the_plan_worked_by_hand(solve):
    plan = solve()
    to_mill = 2 * (25 + 7.5**2) ** 0.5
    assert plan["harm"] == pytest.approx(2 * 15 + 5 * (15 + to_mill + 60))
    assert (plan["routes"], plan["gap"]) == ([[], [1, 0]], 0)
    assert Path(plan["folder"], "gantt.png").exists()


def test_places_in_degrees(solve):
    units = 'unit,place,skills\nA,"51.50, -0.10",fire\n'
    incidents = "lat,lon,severity,needs,duration (hours)\n51.59,-0.10,1,fire,0.5\n"
    assert solve(incidents, units=units)["harm"] == pytest.approx(20 + 30, abs=0.1)


def test_planning_again_from_a_saved_plan(solve):
    first = solve()
    urgent = INCIDENTS.replace("Mill", "School;0;5;50;medical;5\nMill")
    again = solve(urgent, "--under-way", Path(first["folder"], "plan.json"), "--now", 4)
    assert [visit["incident"] for visit in again["visits"]] == ["=Bus$", "School", "Mill"]


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("fire, medical", "diver", "No unit can serve 'Mill'"),
        ("1 h", "a while", "'Mill' has the duration"),
        ("Severity", "Colour", "column severity"),
        ("X (km);Y (km)", "lat;lon", "in one way"),
    ],
)
def test_bad_tables_are_named(solve, old, new, cause):
    assert cause in solve(INCIDENTS.replace(old, new))


def test_a_trained_agent_beats_greedy(command):
    line = "train --env RescueScheduling-v0 --steps 4000 --episodes 10 --json --out agent"
    status, out, _ = command(line)
    harm = {row["policy"]: row["harm"] for row in json.loads(out)["summary"]}
    assert status == 0
    assert harm["best"] <= harm["agent"] < harm["greedy"]
    assert command("explain agent")[0] == 0
