import json
import os
import subprocess
import sys
from pathlib import Path

import pytest
from printed import assert_readable

from dispatch_gym import rescue
from dispatch_gym.io.export import as_json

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


@pytest.mark.parametrize("padding", ["", " of the county" * 9, "x" * 150])
def test_the_plan_is_printed_under_its_harm_whatever_the_names(command, padding):
    Path("u.csv").write_text(UNITS.replace("Medic", f"Medic{padding}"))
    Path("i.csv").write_text(
        f"name,x,y,severity,needs,duration,deadline\nMill{padding},5,0,2,medical,30,10\n"
    )
    status, out, _ = command("rescue solve u.csv i.csv --iterations 10")
    assert status == 0
    assert_readable(out, tables=1)
    assert out.startswith("The plan's harm is 771.1, which is optimal.\n")
    assert "Past their deadlines: Mill" in " ".join(out.split())


def test_a_plan_that_is_not_proven_is_printed_with_its_bound(command):
    Path("instance.json").write_text(as_json(rescue.generate(4, 12, collaboration=True)))
    _, out, notes = command("rescue solve instance.json --method greedy --speed 50")
    assert_readable(out, tables=1)
    assert "no plan is below" in out.splitlines()[0]
    assert "--speed is not used" in notes
    assert "knew everything" not in out


def test_a_plan_made_late_says_that_its_bound_has_hindsight(command):
    Path("u.csv").write_text(UNITS)
    Path("i.csv").write_text(INCIDENTS)
    _, out, _ = command("rescue solve u.csv i.csv --method exact --now 30")
    assert_readable(out, tables=1)
    assert "knew everything from the start" in out


@pytest.mark.slow
def test_a_trained_agent_beats_greedy(command):
    line = "train --env RescueScheduling-v0 --steps 4000 --episodes 10 --json --out agent"
    status, out, _ = command(line)
    harm = {row["policy"]: row["harm"] for row in json.loads(out)["summary"]}
    assert status == 0
    assert harm["best"] <= harm["agent"] < harm["greedy"]
    assert command("explain agent")[0] == 0


def test_a_name_that_the_terminal_cannot_show_is_escaped(tmp_path):
    (tmp_path / "u.csv").write_text(UNITS)
    incidents = "name,x,y,severity,needs,duration\nŁódź,5,0,2,medical,30\n"
    (tmp_path / "i.csv").write_text(incidents, encoding="utf-8")
    line = "-m dispatch_gym rescue solve u.csv i.csv --method greedy"
    environment = {**os.environ, "PYTHONIOENCODING": "ascii"}
    out = subprocess.check_output([sys.executable, *line.split()], cwd=tmp_path, env=environment)
    assert rb"\u0141\xf3d\u017a" in out
