import gymnasium as gym
import numpy as np
import pytest
from episodes import play, trace_of

CALLS = [(0, 0, 3, 0), (0, 8, 2, 1), (0, 2, 9, 0), (1, 6, 1, 0), (2, 3, 1, 0), (2.5, 6, 1, 0)]


def rendered(mode, calls=CALLS, env_id="AmbulanceGrid-v0", **arguments):
    arguments = {"size": 3, "start": [0, 8, 2], "trace": trace_of(*calls), **arguments}
    env = gym.make(env_id, render_mode=mode, **arguments)
    env.reset(seed=0)
    return env.render()


def test_text_shows_the_clock_the_decision_and_the_grid():
    clock, decision, _, *rows = rendered("ansi").splitlines()
    assert clock == "Minute 3.0: 3 waiting, 3 assigned"
    assert decision.startswith("Unit 0 is free in zone 0")
    assert [row.split() for row in rows[:3]] == [
        ["[i0]", ".", "s2"],
        ["!1", "H,t1", "."],
        ["!2", ".", "."],
    ]


def test_text_counts_a_crowd_of_units():
    text = rendered("ansi", CALLS[:1], "AmbulancePreparedness-v0", start=[0] * 40)
    assert "New call in zone 0" in text
    assert "[!1,40i]" in text


def test_the_picture_shows_the_present_and_not_the_future():
    picture = rendered("rgb_array")
    other_future = [*CALLS[:2], (0, 2, 90, 1), *CALLS[3:], (50, 1, 1, 1)]
    assert np.array_equal(picture, rendered("rgb_array", other_future))
    assert not np.array_equal(picture, rendered("rgb_array", [*CALLS[:-1], (2.5, 7, 1, 0)]))
    assert not np.array_equal(picture, rendered("rgb_array", pattern="cornered"))


@pytest.mark.parametrize(("size", "units"), [(1, 40), (2, 2), (7, 5), (13, 100), (50, 300)])
def test_frames_keep_one_even_size_to_the_end(size, units):
    arguments = {"size": size, "units": units, "calls": 200, "call_rate": 50}
    env = gym.make("AmbulancePreparedness-v0", render_mode="rgb_array", **arguments)
    env.reset(seed=0)
    first = env.render()
    play(env, "closest")
    assert env.render().shape == first.shape
    assert first.shape[0] % 2 == first.shape[1] % 2 == 0
