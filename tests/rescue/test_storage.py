import json
from pathlib import Path

import pytest

from dispatch_gym import InputError, rescue
from dispatch_gym.rescue import storage
from dispatch_gym.rescue.checker import total_harm
from dispatch_gym.rescue.from_tables import read_tables
from dispatch_gym.rescue.instance import read_instance

RELEASED = Path(__file__).parents[1] / "saved/format-1/rescue"


@pytest.fixture
def instance():
    return read_instance(read_tables(RELEASED / "units.csv", RELEASED / "incidents.csv"))


def test_a_plan_saved_by_the_release_opens_whole(instance):
    then = json.loads((RELEASED / "plan.json").read_text())
    visits = storage.load_visits(RELEASED / "plan.json", instance)
    routes = [[visit.incident for visit in visits if visit.unit == unit] for unit in range(3)]
    now = storage.as_dict(rescue.Plan(routes, total_harm(instance, visits), visits, instance))
    assert list(now) == list(then)
    for key in ("harm", "bound", "gap"):
        assert now.pop(key) == pytest.approx(then.pop(key), abs=1e-9)
    assert now == then
    assert now["missed_deadlines"] == ["Bus crash"]


def test_visits_survive_saving_and_a_file_is_not_overwritten(instance, tmp_path):
    plan = rescue.solve(instance, "greedy")
    storage.save_plan(plan, tmp_path / "plan.json")
    assert storage.load_visits(tmp_path / "plan.json", instance) == plan.visits
    with pytest.raises(InputError, match="exists"):
        storage.save_plan(plan, tmp_path / "plan.json")


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('"visits"', '"stops"', "'visits' is missing"),
        ('"leaves": 0.0', '"leaves": -1', r"visits\[0\].leaves must be a number of at least 0"),
        ('"leaves": 0.0', '"leaves": NaN', r"visits\[0\].leaves must be a number"),
        ('"Engine"', '"Engin"', "Did you mean 'Engine'"),
        ('"format": 1', '"format": 2', "Upgrade"),
    ],
)
def test_a_damaged_plan_is_refused_with_the_cause(instance, tmp_path, old, new, cause):
    (tmp_path / "plan.json").write_text((RELEASED / "plan.json").read_text().replace(old, new))
    with pytest.raises(InputError, match=cause):
        storage.load_visits(tmp_path / "plan.json", instance)
