import gymnasium as gym
import numpy as np
import pytest
from episodes import play, responses

from dispatch_gym import InputError

ID = "AmbulancePreparedness-v0"
TOP_LEFT, BOTTOM_RIGHT = [[1, 0], [0, 0]], [[0, 0], [0, 1]]


def zones_and_gaps(**arguments):
    """With ample units and no service time, every call is a step."""
    env = gym.make(ID, pattern=TOP_LEFT, units=40, service_mean=0, **arguments)
    steps = play(env, "closest")[:-1]
    return np.array([(step[0]["call_zone"].argmax(), step[4]["elapsed"]) for step in steps]).T


def test_a_schedule_changes_pattern_and_rate_at_the_given_call():
    changes = [{"after": 1000, "pattern": BOTTOM_RIGHT, "call_rate": 4}, {"after": 2000}]
    zones, gaps = zones_and_gaps(calls=3000, changes=changes)
    assert zones.tolist() == [0] * 999 + [3] * 1000 + [0] * 1000
    assert gaps[999:1999].mean() == pytest.approx(0.25, rel=0.1)
    assert gaps[1999:].mean() == pytest.approx(1, rel=0.1)


def test_random_changes_come_at_the_given_mean_spacing():
    zones, _ = zones_and_gaps(
        calls=4000, changes={"every": 10, "among": [{"pattern": BOTTOM_RIGHT}]}
    )
    assert np.count_nonzero(np.diff(zones)) == pytest.approx(400, rel=0.15)


@pytest.mark.parametrize("env_id", [ID, "AmbulanceAssignment-v0"])
def test_units_out_of_service_are_never_sent_and_come_back(env_id):
    changes = [{"after": 100, "units": 3}, {"after": 300}]
    env = gym.make(env_id, units=6, call_rate=0.3, calls=400, changes=changes)
    steps = play(env, "random")
    status = np.array([step[0]["unit_status"] for step in steps])
    (off,) = np.nonzero((status[:, 3:] == 4).all(axis=1))
    assert len(off) == off[-1] - off[0] + 1 > 50
    assert (status[:, :3] != 4).all()
    assert (status[-1] != 4).all()
    assert sum(step[1] for step in steps) == pytest.approx(-env.unwrapped.response_times().sum())


def test_nothing_differs_before_a_change():
    plain = responses(ID, "composite-sen", calls=400)
    changed = responses(ID, "composite-sen", calls=400, changes=[{"after": 200, "call_rate": 2}])
    assert changed[:180].tolist() == plain[:180].tolist()
    assert changed.mean() > plain.mean()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ([{"after": 5, "units": 7}], "units, in changes"),
        ([{"after": 5}, {"after": 5}], "after, in changes"),
        ([{"after": 5, "patern": "centered"}], "Did you mean 'pattern'"),
        ({"among": [{"units": 2}]}, "every"),
        ("often", "a schedule such as"),
    ],
)
def test_bad_changes_are_named(changes, message):
    with pytest.raises(InputError, match=message):
        gym.make(ID, changes=changes)
