"""One environment of a compiled batch, which has no object of its own."""

from typing import Any

import numpy as np

from dispatch_gym.ambulance.engine.base import BaseRecord
from dispatch_gym.ambulance.environments import AmbulanceEnv
from dispatch_gym.core.types import Array


class Member:
    """Answers for one environment of a batch as a single environment would, until the next step.

    It cannot be stepped or reset alone.
    """

    def __init__(
        self,
        single: AmbulanceEnv,
        episode: BaseRecord,
        mask: Array,
        generator: np.random.Generator | None,
        seed: int | None,
        render_mode: str | None,
    ) -> None:
        self._single, self._mask = single, mask
        self.episode, self.render_mode = episode, render_mode
        self.np_random, self.np_random_seed = generator, seed

    def action_masks(self) -> Array:
        return self._mask.astype(bool)

    def metrics(self) -> dict[str, float]:
        return self.episode.metrics()

    def response_times(self) -> Array:
        return self.episode.response_times()

    def __getattr__(self, name: str) -> Any:
        """The values that all members share are those of the batch's `single` environment."""
        is_shared = not name.startswith("_") and hasattr(self._single, name)
        if not is_shared or callable(getattr(self._single, name)):
            raise AttributeError(
                f"An environment in a compiled batch has no {name!r}. For separate environments, "
                'pass vectorization_mode="sync" to gym.make_vec, or vec_env_cls to make_vec_env.'
            )
        return getattr(self._single, name)
