"""Measuring how large a problem's features and rewards are."""

from typing import NamedTuple

import numpy as np

from dispatch_gym.core.types import Array
from dispatch_gym.wrappers.candidates import CandidateVectorEnv

LEAST_SPREAD = 1e-3  # a feature that varies less is taken to be constant, and is not scaled


class Sample(NamedTuple):
    """Decisions in which the first candidate was taken. The arrays are by [step, environment]."""

    features: Array  # [..., candidate, feature]
    is_candidate: Array  # [..., candidate]
    rewards: Array
    assigned: Array
    durations: Array

    @classmethod
    def draw(
        cls, envs: CandidateVectorEnv, seed: int, steps: int, most_work: float = np.inf
    ) -> "Sample":
        """Reset the batch and play it. It must not centre or scale its rewards yet.

        It stops early after `most_work` pieces of work, as rare decisions make a step take long.
        """
        work = envs.reset(seed=seed)[1]["assigned"].sum()
        first, records = np.zeros(envs.num_envs, int), []
        for _ in range(steps):
            candidates = envs.candidates
            _, rewards, terminated, truncated, info = envs.step(first)
            ended = terminated | truncated
            if "final_obs" not in info and ended.any():
                _, after = envs.reset(options={"reset_mask": ended})
                info["elapsed"] = np.where(ended, after["elapsed"], info["elapsed"])
                work += after["assigned"].sum()
            durations = envs.shaping.durations(info)
            records.append(
                (candidates.features, candidates.present(), rewards, envs.assigned, durations)
            )
            work += envs.assigned.sum()
            if work > most_work:
                break
        return cls(*map(np.stack, zip(*records, strict=True)))

    @property
    def average_cost(self) -> float:
        """The mean cost of a piece of work."""
        return float(-self.rewards.sum() / max(self.assigned.sum(), 1))


class Scaling(NamedTuple):
    """What puts flat observations and rewards near 0, with a spread near 1."""

    mean: Array  # of each feature of the first candidate
    spread: Array
    difference_spread: Array  # of each feature of another candidate, less the first one's
    average_cost: float
    reward_spread: float

    @classmethod
    def of(cls, sample: Sample) -> "Scaling":
        features = sample.features.astype(float)
        first = features[:, :, 0].reshape(-1, features.shape[-1])
        differences = (features[:, :, 1:] - features[:, :, :1])[sample.is_candidate[:, :, 1:]]
        mean_squares = (differences**2).sum(axis=0) / max(len(differences), 1)
        centred = sample.rewards + sample.average_cost * sample.assigned
        return cls(
            mean=first.mean(axis=0),
            spread=usable(first.std(axis=0)),
            difference_spread=usable(np.sqrt(mean_squares)),
            average_cost=sample.average_cost,
            reward_spread=float(usable(centred.std())),
        )


def usable(spread: Array) -> Array:
    """A spread that can be divided by."""
    return np.where(spread > LEAST_SPREAD, spread, 1.0)
