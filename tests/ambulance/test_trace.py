import gymnasium as gym
import pytest
from episodes import trace_of

from dispatch_gym import InputError

CALLS = [(0.5, 3, 1.25, False), (2, 24, 0, True), (2, 1, 3, False)]
HEADER = "time,zone,service,transport\n"


def load(trace):
    return gym.make("AmbulanceGrid-v0", trace=trace).unwrapped.scenario.trace.tolist()


@pytest.fixture
def load_text(tmp_path):
    def from_file(text):
        path = tmp_path / "calls.csv"
        path.write_text(text)
        return load(str(path))

    return from_file


def test_calls_are_sorted_and_simultaneous_ones_keep_their_order():
    assert load(trace_of(*CALLS[1:], CALLS[0])) == CALLS


@pytest.mark.parametrize(
    "text",
    [
        HEADER + "0.5,3,1.25,0\n2,24,0,1\n2,1,3,0\n",
        HEADER + "0.5,3.0,1.25,FALSE\n" + HEADER + "2,24,0,yes\n2,1,3,n",
        "Monday\n\nZone;Time;Transport;Service;Note\n3;0,5;0;1,25;fall\n24;2;1;0\n1;2;0;3\n",
        ",time,zone,service,transport\n0,0.5,3,1.25,False\n1,2,24,0,True\n2,2,1,3,False\n",
    ],
)
def test_spellings_of_one_file(load_text, text):
    assert load_text(text) == CALLS


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (HEADER + "1,3,1,0\n2,25,1,0\n", r"calls\.csv, line 3: zone is 25.*0 to 24"),
        (HEADER + "#N/A,3,1,0\n2,2,1,0\n", "line 2: time.*#N/A"),
        (HEADER + "1,3,1\n", "line 2: transport"),
        (HEADER + "1,5,3,1,0\n", "line 2: more cells"),
        ("time,zone,service\n1,3,1\n", "no columns named 'transport'"),
        ("time,time,zone,service,transport\n1,1,3,1,0\n", "2 columns named 'time'"),
        (HEADER, "no rows"),
    ],
)
def test_bad_files_are_refused_by_line(load_text, text, message):
    with pytest.raises(InputError, match=message):
        load_text(text)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"zone": [3, 99, 1]}, "call 1: zone is 99"),
        ({"zone": [3, 1.5, 1]}, r"zone is 1\.5"),
        ({"time": [-1, 2, 3]}, "time is -1"),
        ({"service": [1, float("nan"), 1]}, "service is nan"),
        ({"transport": [0, 2, 0]}, "transport is 2"),
        ({"time": [1, 2]}, "equally long"),
        ({"time": 3}, "'time' must be a list"),
        ({"zones": [1, 2, 3]}, "Did you mean 'zone'"),
    ],
)
def test_bad_columns_are_refused(change, message):
    with pytest.raises(InputError, match=message):
        load(trace_of(*CALLS) | change)
