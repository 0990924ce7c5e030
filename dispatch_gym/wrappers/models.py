"""Playing another library's model as it was trained."""

import copy
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import gymnasium as gym
import numpy as np

from dispatch_gym.core.policy import Predictor, predict_function
from dispatch_gym.core.validation import InputError

Transform = Callable[[Any], Any]

_OWN_PREDICT = (
    "Give an object whose predict(observation, **options) prepares the observation as in "
    "training, and then calls the model."
)


class TrainedModel:
    """Repeats what stood between an environment and a model in training, before each `predict`.

    A Stable-Baselines3 model keeps its training environment, from which the wrappers are read. A
    loaded one has only its spaces, which still show whether it was flattened.
    """

    def __init__(self, model: Predictor, space: gym.Space[Any], actions: int, source: str) -> None:
        """`space` and `actions` are those of `source`, which is named in errors."""
        if not callable(getattr(model, "predict", None)):
            raise InputError(f"A model must have a predict method, which {model!r} lacks.")
        self.name = str(getattr(model, "name", type(model).__name__))
        self._predict = predict_function(model)
        self._transforms: list[Transform] = []
        self.training_envs: Any = None  # the innermost batch, if it is in this process
        # Whether it acts on a batch of observations as on each alone.
        self.takes_batches = is_stable_baselines(model)
        if not self.takes_batches:  # it prepares its observations itself
            return
        envs = getattr(model, "env", None)
        if envs is not None:
            space = self._repeat_wrappers(envs, space)
        self._match_spaces(model, space, actions, source)
        if envs is None:
            self._warn_of_lost_scaling(model, space)

    def predict(
        self,
        observation: Any,
        state: Any = None,
        episode_start: Any = None,
        deterministic: bool = True,
        action_masks: Any = None,
    ) -> tuple[Any, Any]:
        for transform in self._transforms:
            observation = transform(observation)
        return self._predict(observation, state, episode_start, deterministic, action_masks)

    def _repeat_wrappers(self, envs: Any, space: gym.Space[Any]) -> gym.Space[Any]:
        """Note each wrapper that changes observations, from the inside out. Returns the space."""
        batch_wrappers = []
        while "venv" in vars(envs):
            batch_wrappers.append(envs)
            envs = envs.venv
        if "remotes" not in vars(envs):
            self.training_envs = envs
        if "envs" in vars(envs):
            for wrapper in _wrappers_of(envs.envs[0]):
                space = self._repeat(wrapper, space)
        elif "remotes" in vars(envs):
            self._refuse_hidden_wrappers(envs)
        for wrapper in reversed(batch_wrappers):
            if hasattr(type(wrapper), "normalize_obs"):
                space = self._flatten_for(wrapper.venv.observation_space, space)
                self._transforms.append(wrapper.normalize_obs)
            elif wrapper.observation_space != wrapper.venv.observation_space:
                raise self._cannot_repeat(type(wrapper).__name__)
        return space

    def _repeat(self, wrapper: gym.Wrapper[Any, Any, Any, Any], space: Any) -> gym.Space[Any]:
        if isinstance(wrapper, gym.wrappers.FlattenObservation):
            return self._flatten_for(wrapper.observation_space, space)
        if isinstance(wrapper, gym.ObservationWrapper):
            if not _alike(wrapper.env.observation_space, space):
                return space  # it was trained elsewhere, which `_match_spaces` reports
            if hasattr(wrapper, "update_running_mean"):  # scoring must not move the statistics
                wrapper = copy.copy(wrapper)
                wrapper.update_running_mean = False
            self._transforms.append(wrapper.observation)
            self.takes_batches = False
            return wrapper.observation_space
        changes_space = wrapper.observation_space != wrapper.env.observation_space
        if changes_space or isinstance(wrapper, gym.ActionWrapper):
            raise self._cannot_repeat(type(wrapper).__name__)
        return space

    def _refuse_hidden_wrappers(self, envs: Any) -> None:
        """Wrappers in other processes cannot be called. Of those, only flattening is known."""
        kinds = gym.wrappers.NormalizeObservation, gym.wrappers.RescaleObservation
        for kind in (*kinds, gym.ActionWrapper):
            if not envs.closed and any(envs.env_is_wrapped(kind)):
                raise self._cannot_repeat(f"{kind.__name__} in other processes")

    def _flatten_for(self, wanted: gym.Space[Any], space: gym.Space[Any]) -> gym.Space[Any]:
        if isinstance(space, gym.spaces.Dict) and _alike(wanted, gym.spaces.flatten_space(space)):
            self._transforms.append(partial(_join, list(space)))
            return wanted
        return space

    def _match_spaces(self, model: Any, space: gym.Space[Any], actions: int, source: str) -> None:
        wanted = model.observation_space
        if not _alike(wanted, self._flatten_for(wanted, space)):
            raise InputError(
                f"{self.name} was trained on observations with {_describe(wanted)}, but {source} "
                f"gives {_describe(space)}. Use the id and the arguments that it was trained "
                f"with. If a wrapper other than flattening changed them: {_OWN_PREDICT}"
            )
        count = getattr(model.action_space, "n", 0)
        if count != actions:
            raise InputError(
                f"{self.name} was trained with {count} actions, but {source} has {actions}. Use "
                "the id and the arguments that it was trained with."
            )

    def _warn_of_lost_scaling(self, model: Any, space: gym.Space[Any]) -> None:
        if getattr(model, "_last_original_obs", None) is not None:
            wrapper, fix = "VecNormalize", "Load the statistics with VecNormalize.load, and give"
        elif _least(model.observation_space) != _least(space):
            wrapper, fix = "a wrapper that rescales", "Wrap an environment in that way, and give"
        else:
            return
        warnings.warn(
            f"{self.name} was trained with {wrapper}, but was loaded without it, so its "
            f"observations are not normalised as they were. {fix} it to the model's load as env.",
            stacklevel=1,
        )

    def _cannot_repeat(self, wrapper: str) -> InputError:
        return InputError(
            f"{self.name} was trained with {wrapper}, which cannot be repeated here. {_OWN_PREDICT}"
        )


def is_stable_baselines(model: Any) -> bool:
    """Whether `predict` is that library's own, and not a user's code around it."""
    module = getattr(getattr(type(model), "predict", None), "__module__", None) or ""
    return module.startswith(("stable_baselines3.", "sb3_contrib."))


def _join(fields: list[str], observation: Any) -> Any:
    """Gymnasium's `flatten`, for one observation or a batch."""
    return np.concatenate([observation[name] for name in fields], axis=-1)


def _wrappers_of(env: Any) -> list[Any]:
    """From the inside out, those around the bare environment, or else around `for_learning`."""
    wrappers = []
    while isinstance(env, gym.Wrapper) and "feature_names" not in vars(env):
        wrappers.append(env)
        env = env.env
    return wrappers[::-1]


def _shapes(space: gym.Space[Any]) -> Any:
    if isinstance(space, gym.spaces.Dict):
        return {name: field.shape for name, field in space.items()}
    return space.shape


def _alike(one: gym.Space[Any], other: gym.Space[Any]) -> bool:
    """Bounds may differ, as some depend on the length of an episode."""
    return bool(_shapes(one) == _shapes(other))


def _least(space: Any) -> float:
    fields: Any = space.values() if isinstance(space, gym.spaces.Dict) else [space]
    return float(min(field.low.min() for field in fields))


def _describe(space: gym.Space[Any]) -> str:
    size = f"{gym.spaces.flatdim(space):,} numbers"
    if isinstance(space, gym.spaces.Dict):
        return f"{size} in {len(space)} fields"
    return f"{size} in one array"
