"""The planner page's edits, answers, folder and guard, without a browser."""

import asyncio
import dataclasses
import json
import socket
import threading

import pytest

from dispatch_gym.city import storage
from dispatch_gym.city.fit.build import BuildOptions
from dispatch_gym.city.logs.options import LogOptions
from dispatch_gym.city.plan import Plan, read_plan
from dispatch_gym.core.validation import InputError
from dispatch_gym.planning.measures import Criteria
from dispatch_gym.planning.web import intake
from dispatch_gym.planning.web.editing import Editor
from dispatch_gym.planning.web.forecaster import Forecaster
from dispatch_gym.planning.web.guard import MAX_REQUEST_BYTES, Guard
from dispatch_gym.planning.web.workspace import Workspace
from dispatch_gym.planning.what_if import LATE, what_if

OWN = "127.0.0.1:8765"


def edited(city, *edits):
    """Each edit is a method's name and its arguments, with a unit by its name."""
    editor = Editor(city, Plan())
    for method, *arguments in edits:
        if method in ("moved", "rescheduled", "removed"):
            arguments[0] = editor.planned.roster.names.index(arguments[0])
        editor = Editor(city, getattr(editor, method)(*arguments))
    return editor.plan.as_dict()


@pytest.mark.parametrize(
    ("edits", "plan"),
    [
        (
            [("moved", "M1", "East"), ("moved", "M1", "West")],
            {"move": [{"unit": "M1", "station": "West"}]},
        ),
        ([("moved", "M1", "East"), ("moved", "M1", "Central")], {}),
        ([("moved", "M1", "East"), ("removed", "M1")], {"remove": ["M1"]}),
        (
            [("removed", "M1"), ("added", "East", None), ("moved", "new 1", "West")],
            {"remove": ["M1"], "add": [{"station": "West"}]},
        ),
        ([("added", "East", ("08:00", "20:00")), ("removed", "new 1")], {}),
        ([("rescheduled", "M1", ("08:00", "20:00")), ("rescheduled", "M1", None)], {}),
        (
            [("added", "West", None), ("closed", "West")],
            {"add": [{"station": "Central"}], "close": ["West"]},
        ),
        ([("closed", "West"), ("reopened", "West")], {}),
        ([("opened", "New", 5.16, 52.12), ("closed", "New")], {}),
        (
            [("closed", "West"), ("moved", "M4", "North")],
            {"close": ["West"], "move": [{"unit": "M4", "station": "North"}]},
        ),
    ],
)
def test_edits_make_the_shortest_plan(town, edits, plan):
    assert edited(town, *edits) == plan


def test_an_edit_that_cannot_be_played_is_refused(town):
    with pytest.raises(InputError, match="last station"):
        edited(town, *(("closed", name) for name in town.stations))
    with pytest.raises(InputError, match="from 1 to"):
        edited(town, *(("removed", name) for name in town.roster.names))


def test_answers_narrow_to_those_of_what_if(town, short_runs):
    plans, stop = {"a": read_plan({"remove": ["M2"]})}, threading.Event()
    forecaster = Forecaster(town, 2)
    first, *_, last = (one.found for one in forecaster.forecasts(plans, Criteria(), stop))
    wide, narrow = (found.answers[0].effects[LATE].change for found in (first, last))
    assert wide.high - wide.low > narrow.high - narrow.low
    assert last.as_dict() == what_if(town, plans, refits=8).as_dict()
    coming = forecaster.forecasts({"b": read_plan({"demand": 1.1})}, Criteria(), stop)
    assert next(coming).done < 1
    stop.set()
    assert list(coming) == []


def test_plans_are_kept_by_city_under_names_that_are_never_paths(town, town_files, tmp_path):
    workspace, plan = Workspace(tmp_path / "own"), read_plan({"demand": 1.1, "breaks": False})
    key = workspace.adopt(town_files / "city")
    assert workspace.adopt(town_files / "city") == key
    other = workspace.keep(dataclasses.replace(town, name="../../up"), ["a note"])
    assert (storage.load(workspace.folder_of(other)).name, workspace.notes(other)) == (
        "../../up",
        ["a note"],
    )
    workspace.save_plan(key, "../../../escape", plan)
    with pytest.raises(InputError, match="already"):
        workspace.save_plan(key, "../../../escape", Plan())
    ((path, name, again),), _ = Workspace(tmp_path / "own").plans(key)
    assert (name, again.as_dict()) == ("../../../escape", plan.as_dict())
    assert [p.name for p in tmp_path.iterdir()] == ["own"]
    assert workspace.plans(other) == ([], [])

    (tmp_path / "outside.toml").write_text("demand = 2")
    (tmp_path / "outside.json").write_text(path.read_text())
    path.with_name("link.json").symlink_to(tmp_path / "outside.json")
    names_a_file = {"format": 1, "name": "b", "plan": str(tmp_path / "outside.toml")}
    path.with_name("file.json").write_text(json.dumps(names_a_file))
    path.with_name("newer.json").write_text('{"format": 2}')
    found, faults = workspace.plans(key)
    assert (len(found), len(faults)) == (1, 2)
    for bad in ("..", "../own", str(town_files / "city")):
        with pytest.raises(InputError, match="no such city"):
            workspace.folder_of(bad)


def test_uploads_are_limited_stay_in_the_folder_and_are_deleted(town_files, tmp_path):
    files = intake.Intake(Workspace(tmp_path))
    for name in ("../../up.csv", "..", "C:\\a\\b.csv", ""):
        assert files.place_for("calls", name, 1).resolve().parents[2] == tmp_path
    with pytest.raises(InputError, match="500 MB"):
        files.place_for("calls", "a.csv", intake.MAX_FILE_BYTES + 1)
    for slot, content in ("calls", "when,where\n1,2"), ("stations", "name\nA"):
        (path := files.place_for(slot, f"my {slot}.csv", len(content))).parent.mkdir()
        path.write_text(content)
        files.add(slot, path)
    guess = files.guess(LogOptions())
    assert (list(guess.values), guess.log) == (["when", "where"], None)
    assert "file my stations.csv" in guess.fault
    with pytest.raises(InputError, match=r"file my stations\.csv"):
        files.build(LogOptions(), BuildOptions("a"))
    files.close()
    assert [path.name for path in tmp_path.iterdir()] == ["cities"]


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({"host": OWN}, 200),
        ({"host": "LOCALHOST:8765", "origin": "http://localhost:8765"}, 200),
        ({"host": OWN, "sec-fetch-site": "same-origin", "content-length": "1000"}, 200),
        ({}, 403),
        ({"host": "site.example:8765"}, 403),
        ({"host": "localhost.site.example:8765"}, 403),
        ({"host": "127.0.0.1:1"}, 403),
        ({"host": OWN, "origin": "http://site.example"}, 403),
        ({"host": OWN, "origin": "http://127.0.0.1:9999"}, 403),
        ({"host": OWN, "origin": "null"}, 403),
        ({"host": OWN, "sec-fetch-site": "cross-site"}, 403),
        ({"host": OWN, "sec-fetch-site": "same-site"}, 403),
        ({"host": OWN, "transfer-encoding": "chunked"}, 411),
        ({"host": OWN, "content-length": str(MAX_REQUEST_BYTES + 1)}, 413),
    ],
)
@pytest.mark.parametrize("kind", ["http", "websocket"])
def test_only_the_pages_own_requests_get_through(kind, headers, status):
    sent, reached = [], []

    async def app(scope, receive, send):
        reached.append(scope)

    async def send(message):
        sent.append(message)

    scope = {"type": kind, "headers": [(k.encode(), v.encode()) for k, v in headers.items()]}
    # In a thread of its own, since a browser's driver may be running a loop in this one.
    thread = threading.Thread(target=asyncio.run, args=[Guard(app, 8765)(scope, None, send)])
    thread.start()
    thread.join()
    assert bool(reached) == (status == 200)
    if not reached:
        assert sent[0].get("status", sent[0]["type"]) in (status, "websocket.close")


def test_serve_refuses_bad_input_before_it_makes_a_folder(command, tmp_path, monkeypatch):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert "Choose another --port" in command(f"serve --port {taken.getsockname()[1]}")[2]
    assert "has no city.json" in command("serve nowhere")[2]
    assert "Unknown standard" in command("serve --standard nothing")[2]
    monkeypatch.setattr("importlib.util.find_spec", lambda name: None)
    assert '".[planner]"' in command("serve")[2]
    assert list(tmp_path.iterdir()) == []
