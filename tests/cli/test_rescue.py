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


def test_a_plan_made_late_is_judged_by_what_is_still_possible(command):
    Path("u.csv").write_text(UNITS)
    Path("i.csv").write_text(INCIDENTS)
    _, out, _ = command("rescue solve u.csv i.csv --method exact --now 30")
    assert_readable(out, tables=1)
    assert "which is optimal" in out
    assert "before minute 30 is taken as given" in out


def test_a_plan_for_reports_to_come_says_that_its_bound_has_hindsight(command):
    Path("u.csv").write_text(UNITS)
    Path("i.csv").write_text(
        "x,y,severity,needs,duration,reported\n9,0,1,medical,60,0\n0,5,9,medical,5,1\n"
    )
    assert "knew everything from the start" in command("rescue solve u.csv i.csv --method exact")[1]


NIGHT = "name,x,y,severity,needs,duration,reported,due\nMill,0,8,1,medical,20,23:40,00:15\n"


def test_clock_times_carry_over_midnight_and_into_later_plans(command, solve):
    first = solve(NIGHT)
    assert (first["start"], first["harm"], first["missed_deadlines"]) == ("23:40", 26, [])
    Path("i.csv").write_text(NIGHT.replace("Mill,0,8", "Barn,0,9").replace("23:40", "00:08"))
    earlier = Path(first["folder"], "plan.json")
    _, out, notes = command("rescue solve u.csv i.csv --at 00:10 --under-way", earlier)
    assert_readable(out, tables=1)
    assert "Barn 32.0 52.0 00:12 +1d 00:32 +1d" in " ".join(out.split())
    assert "taken to be closed: 'Mill'" in notes
    assert "Leave out --start" in solve(
        NIGHT, "--under-way", earlier, "--now", 5, "--start", "9:00"
    )
    assert solve(NIGHT, "--under-way", earlier, "--now", 5, "--start", "11:40 pm")["harm"] == 26


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--at 14:00", "Give --start too"),
        ("--at soon", "--at must be a clock time"),
        ("--start noonish", "not a clock time"),
        ("--start 14:00 --at 13:30", "comes before the start"),
        ("--crs nowhere", "Unknown coordinate system"),
    ],
)
def test_bad_flags_are_named(solve, flags, cause):
    assert cause in solve(INCIDENTS, *flags.split())


def test_the_work_of_a_unit_that_left_is_printed_and_charted(command, solve):
    earlier = Path(solve()["folder"], "plan.json")
    Path("u.csv").write_text(UNITS.replace("Medic,", "Relief,"))
    _, out, notes = command("rescue solve u.csv i.csv --out next --now 20 --under-way", earlier)
    assert "Medic (left) =Bus$ 5.0 15.0" in " ".join(out.split())
    assert "A unit left before it finished at 'Mill'" in notes
    assert Path("next/gantt.png").exists()


def test_the_separator_and_the_encoding_can_be_given(command):
    Path("u.csv").write_text("name~x~y~skills\n" + "Машина" + "~0~0~fire", encoding="koi8-r")
    Path("i.csv").write_text("x~y~severity~needs~duration\n1~0~1~fire~5\n")
    line = "rescue solve u.csv i.csv --method greedy --separator ~"
    assert "u.csv: It is not UTF-8, so Windows-1252 is assumed" in command(line)[2]
    _, out, notes = command(line, "--encoding", "koi8-r")
    assert ("Машина" in out, notes) == (True, "")


def test_letters_that_the_chart_cannot_draw_get_one_note(command):
    Path("u.csv").write_text("name,x,y,skills\n消防車,0,0,fire", encoding="utf-8")
    Path("i.csv").write_text("x,y,severity,needs,duration\n1,0,1,fire,5")
    (note,) = command("rescue solve u.csv i.csv --method greedy")[2].splitlines()
    assert "gantt.png lacks some letters" in note


def test_an_instance_file_may_have_an_encoding_and_namesakes(command):
    content = json.loads(as_json(rescue.generate(2, 3))) | {"units": ["Машина"] * 2}
    Path("a.json").write_text(json.dumps(content, ensure_ascii=False), encoding="koi8-r")
    line = "rescue solve a.json --method greedy"
    assert "Windows-1252 is assumed" in command(line)[2]
    _, out, notes = command(line, "--encoding", "koi8-r", "--out", "first")
    assert "called 'Машина (2)'" in notes
    again = command(line, "--encoding", "koi8-r", "--under-way", "first/plan.json", "--now", 999)
    assert again[1].splitlines()[1:7] == out.splitlines()[1:7]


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
