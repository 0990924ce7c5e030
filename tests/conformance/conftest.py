"""Each test in this folder runs for every registered id."""

import gymnasium as gym
import pytest
from problems import PROBLEMS

from dispatch_gym.registry import ENVIRONMENTS


@pytest.fixture(params=ENVIRONMENTS)
def env_id(request):
    return request.param


@pytest.fixture
def problem(env_id, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return PROBLEMS[ENVIRONMENTS[env_id].env.split(".")[1]]


@pytest.fixture
def make(env_id, problem):
    return lambda **arguments: gym.make(env_id, **problem.short(), **arguments)
