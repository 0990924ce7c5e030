import gymnasium as gym
import numpy as np
import pytest
from episodes import play

from dispatch_gym import InputError


def demand(pattern, **arguments):
    return gym.make(
        "AmbulanceGrid-v0", pattern=pattern, calls=1, **arguments
    ).unwrapped.scenario.demand


@pytest.mark.parametrize(
    ("name", "size", "hot"),
    [
        ("centered", 5, [12]),
        ("centred", 3, [4]),
        ("centered", 4, [10]),
        ("cornered", 5, [0, 4, 20, 24]),
        ("bipartite", 5, [0, 24]),
    ],
)
def test_hot_zones_share_four_tenths(name, size, hot):
    wanted = np.full(size**2, 0.6 / (size**2 - len(hot)))
    wanted[hot] = 0.4 / len(hot)
    assert demand(name, size=size) == pytest.approx(wanted)


@pytest.mark.parametrize(("name", "size"), [("uniform", 5), ("cornered", 2), ("bipartite", 1)])
def test_even_demand(name, size):
    assert demand(name, size=size) == pytest.approx(np.full(size**2, 1 / size**2))


@pytest.mark.parametrize("scale", [1, 1e-300, 2e307])
def test_a_matrix_sets_the_size_at_any_scale(scale):
    assert demand(np.array([[0, 1], [3, 6]]) * scale) == pytest.approx([0, 0.1, 0.3, 0.6])


@pytest.mark.parametrize(
    "text",
    [
        "0,1\n3,6\n",
        "Calls by zone\n\nwest,east\n0,1\n3,6\nSource: our log\n",
        "0,1\n0,1\n3,6\n",
        ",0,1\n0,0,1\n1,3,6\n",
        ",west,east\nnorth,0,1\nsouth,3,6\n",
    ],
)
def test_files_with_and_without_labels(tmp_path, text):
    path = tmp_path / "pattern.csv"
    path.write_text(text)
    assert demand(path) == pytest.approx([0, 0.1, 0.3, 0.6])


def test_a_spreadsheet_error_is_named(tmp_path):
    path = tmp_path / "pattern.csv"
    path.write_text("#REF!,1\n3,6\n")
    with pytest.raises(InputError, match=r"line 1.*#REF!"):
        demand(str(path))


@pytest.mark.parametrize(
    ("pattern", "message"),
    [
        ("cornerd", "'cornerd'.*Did you mean 'cornered'"),
        ("absent.csv", r"Cannot read pattern file absent\.csv"),
        ([[1, 2], [3, -4]], "row 2, column 2.*-4"),
        ([[1, 2], [3]], "square.*row 2 has 1"),
        ([[1, 2, 3], [4, 5, 6]], "square"),
        ([[0, 0], [0, 0]], "at least one above 0"),
        ([[1, float("inf")], [1, 1]], "finite"),
        ([[1, float("nan")], [1, 1]], "row 1, column 2"),
        ([1, 2, 3, 4], "list of rows"),
        (None, "pattern must be"),
        ([], "0 rows"),
        ([[1] * 51] * 51, "51 rows"),
    ],
)
def test_bad_patterns_are_refused(pattern, message):
    with pytest.raises(InputError, match=message):
        demand(pattern)


def test_a_size_that_contradicts_the_matrix():
    with pytest.raises(InputError, match="2 × 2, but size is 5"):
        demand([[1, 1], [1, 1]], size=5)


@pytest.mark.parametrize(
    ("env_id", "rule"),
    [("AmbulanceGridRule-v0", "dnn"), ("AmbulancePreparednessRule-v0", "composite-sen")],
)
def test_san_francisco_demand(env_id, rule, data):
    path = data / "san_francisco/demand_5x5.csv"
    counts = np.loadtxt(path, delimiter=",").ravel()
    env = gym.make(env_id, pattern=str(path), calls=1000)
    assert env.unwrapped.scenario.demand == pytest.approx(counts / counts.sum())
    steps = play(env, rule)
    assert len(steps) > 10
    assert all(step[0] in env.observation_space for step in steps)
    assert sum(step[1] for step in steps) == pytest.approx(-env.unwrapped.response_times().sum())
