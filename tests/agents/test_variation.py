from collections import Counter
from pathlib import Path

import numpy as np
import pytest

from dispatch_gym.agents.variation import Variation

GRID = "AmbulanceGrid-v0"


def draws(vary, count=3_000, env_id=GRID):
    variation, generator = Variation(env_id, {}, vary), np.random.default_rng(0)
    return [variation.draw(generator) for _ in range(count)]


def test_whole_ends_are_drawn_between_unless_the_argument_counts_something():
    drawn = draws({"units": {"min": 2, "max": 4}, "hospital_prob": {"min": 0, "max": 1}})
    shares = {units: n / len(drawn) for units, n in Counter(d["units"] for d in drawn).items()}
    assert shares == pytest.approx({2: 1 / 3, 3: 1 / 3, 4: 1 / 3}, abs=0.03)
    chances = [one["hospital_prob"] for one in drawn]
    assert np.quantile(chances, [0.25, 0.5, 0.75]) == pytest.approx([0.25, 0.5, 0.75], abs=0.03)


def test_each_doubling_of_a_logarithmic_range_is_as_likely():
    rates = [one["call_rate"] for one in draws({"call_rate": {"min": 1, "max": 16, "log": True}})]
    assert np.quantile(rates, [0, 0.25, 0.5, 0.75, 1]) == pytest.approx([1, 2, 4, 8, 16], rel=0.06)


def test_a_list_is_drawn_from_and_random_gets_a_new_seed():
    patterns = [one["pattern"] for one in draws({"pattern": ["cornered", "random", "random"]})]
    assert patterns.count("cornered") == pytest.approx(1_000, abs=80)
    assert len(set(patterns)) == len(patterns) - patterns.count("cornered") + 1


def test_only_a_map_or_a_town_gets_a_seed():
    assert draws({"start": ["random"]}, 1) == [{"start": "random"}]
    assert draws({"pattern": ["random:seed=4"]}, 1) == [{"pattern": "random:seed=4"}]
    (one,) = draws({"city": ["random:km=6"]}, 1, "AmbulanceCity-v0")
    assert one["city"].startswith("random:km=6,seed=")


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ("[vary]\nunits = 3", "A fixed value goes under set"),
        ("[vary]\nunits = []", "a list such as"),
        ("[vary]\nunit = [3]", "Did you mean 'units'"),
        ("[vary]\nunits = { min = 3 }", "vary.units.max must be a number"),
        ("[vary]\nunits = { min = 3, max = 2 }", "vary.units.max must be a number from 3"),
        ("[vary]\nunits = { low = 3, max = 4 }", "Choose from: min, max, log"),
        ("[vary]\nunits = { min = 1, max = 5000 }", "vary can draw units=5000"),
        ("[vary]\nunits = { min = 1.5, max = 5 }", "units must be a whole number"),
        ("[vary]\nload = { min = 0, max = 1, log = true }", "vary.load.min"),
        ("[vary]\nload = { min = 1, max = 2, log = 1 }", "true or false"),
        ("[vary]\npattern = ['uniform', 'corner']", "Did you mean 'cornered'"),
        ("[vary]\nsize = [2, 3]\npattern = ['uniform', [[1, 2], [3, 4]]]", "but size is 3"),
        ("[vary]\nload = [1]\ncall_rate = [1]", "load sets call_rate"),
        ("[set]\nunits = 3\n[vary]\nunits = [3]", "both set and vary"),
        ("[set]\nunits = [3, 5]", "put it under [vary]"),
        ("[set]\npattern = 'random'", "under a recipe's [vary]"),
        ("vary = 3", "must be a table"),
    ],
)
def test_a_bad_variation_is_refused_before_any_work(command, lines, message):
    Path("r.toml").write_text(f'env = "{GRID}"\n{lines}')
    status, _, said = command("train --recipe r.toml")
    assert status == 2
    assert message in said
    assert not Path("runs").exists()
