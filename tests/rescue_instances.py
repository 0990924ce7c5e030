"""Small rescue instances with all that the paper's generator leaves out."""

import numpy as np

from dispatch_gym import rescue


def awkward(seed, units=3, incidents=5):
    """With zero times, long and uneven drives, fractional severities and perhaps deadlines."""
    generator = np.random.default_rng(seed)
    instance = rescue.generate(units, incidents, seed % 2 == 1, seed)
    instance["travel"] *= generator.choice([0, 1, 8], instance["travel"].shape)
    instance["severity"] = instance["severity"] * generator.choice([0, 1, 1, 0.37], incidents)
    if seed % 3 == 0:
        instance["deadline"] = generator.uniform(10, 60, incidents)
    return instance


def mixed_fleet(seed, units, incidents):
    """With units of different speeds that come free later, and perhaps needs for several alike."""
    generator, instance = np.random.default_rng(seed), awkward(seed, units, incidents)
    instance["travel"] *= 10
    instance["travel_factor"] = generator.choice([0.3, 1, 4], units)
    instance["available"] = generator.choice([0, 0, 25], units)
    if seed % 4:
        kinds = [["a"], ["a", "b"], ["a", "b"]]
        instance["capabilities"] = [kinds[(unit + 1) % 3] for unit in range(units)]
        needs = [["a"], ["b"], ["a"] * min(units, 2), ["b", *["a"] * min(units, 3)]]
        instance["requires"] = [needs[n] for n in generator.integers(4, size=incidents)]
    return instance
