import json
from pathlib import Path

import pytest

from dispatch_gym import InputError, rescue
from dispatch_gym.rescue import storage
from dispatch_gym.rescue.from_tables import read_tables
from dispatch_gym.rescue.instance import read_instance

RELEASED = Path(__file__).parents[1] / "saved/format-1/rescue"


@pytest.fixture
def instance():
    return read_instance(read_tables(RELEASED / "units.csv", RELEASED / "incidents.csv"))


def test_a_plan_saved_by_the_release_opens_whole(instance):
    then = json.loads((RELEASED / "plan.json").read_text())
    log = storage.load_log(RELEASED / "plan.json")
    now = storage.as_dict(rescue.solve(instance, under_way=log, now=1_000))
    for key in ("harm", "bound", "gap"):
        assert now.pop(key) == pytest.approx(then.pop(key), abs=1e-9)
    now["visits"] = [{key: visit[key] for key in then["visits"][0]} for visit in now["visits"]]
    assert {key: now[key] for key in then} == then
    assert now["missed_deadlines"] == ["Bus crash"]


def test_the_log_survives_saving_and_a_file_is_not_overwritten(instance, tmp_path):
    plan = rescue.solve(instance, "greedy")
    storage.save_plan(plan, tmp_path / "plan.json")
    assert storage.load_log(tmp_path / "plan.json") == plan.log
    with pytest.raises(InputError, match="exists"):
        storage.save_plan(plan, tmp_path / "plan.json")


def test_namesakes_in_a_released_plan_are_numbered_as_an_instance_numbers_them(tmp_path):
    visit = {"unit": "Van", "incident": "Leak", "leaves": 0, "arrives": 1, "ends": 2}
    content = {"format": 1, "routes": [[1], [], [0]], "visits": [visit, visit]}
    (tmp_path / "plan.json").write_text(json.dumps(content))
    visits = storage.load_log(tmp_path / "plan.json").visits
    assert [visit[:2] for visit in visits] == [("Van", "Leak (2)"), ("Van (2)", "Leak")]


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('"visits"', '"stops"', "'visits' is missing"),
        ('"leaves": 0.0', '"leaves": -1', r"visits\[0\].leaves must be a number from 0"),
        ('"leaves": 0.0', '"leaves": NaN', r"visits\[0\].leaves must be a number"),
        ('"leaves": 0.0', '"leaves": 99', "must leave, arrive and end in that order"),
        ('"format": 1', '"format": 2', "Upgrade"),
    ],
)
def test_a_damaged_plan_is_refused_with_the_cause(tmp_path, old, new, cause):
    (tmp_path / "plan.json").write_text((RELEASED / "plan.json").read_text().replace(old, new))
    with pytest.raises(InputError, match=cause):
        storage.load_log(tmp_path / "plan.json")
