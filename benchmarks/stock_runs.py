"""One training run of a Stable-Baselines3 algorithm, with its learning curve and its score."""

import time
import warnings
from typing import Any, NamedTuple

import gymnasium as gym
import torch
from sb3_contrib import MaskablePPO
from stable_baselines3 import DQN, PPO
from stable_baselines3.common.callbacks import BaseCallback
from stable_baselines3.common.vec_env import VecNormalize

from dispatch_gym import evaluate
from dispatch_gym.evaluation.tuning import tune
from dispatch_gym.registry import make_env
from dispatch_gym.sb3 import make_vec_env
from dispatch_gym.wrappers import for_learning

# The published settings. docs/guides/use-other-libraries.md gives the same.
ENVS = 64
SETTINGS: dict[str, Any] = {
    "n_steps": 128,
    "batch_size": 1024,
    "n_epochs": 4,
    "gamma": 0.97,
    "gae_lambda": 0.3,
    "ent_coef": 0.01,
    "learning_rate": lambda share_left: 0.002 * share_left,
}
CURVE_SHARES = (0.03, 0.1, 0.2, 0.4, 0.6, 0.8)  # of the training, after which it is scored
CURVE_EPISODES, CURVE_CALLS, CURVE_SEED = 50, 1_000, 50_000
RAW_TRAINING_CALLS = 500


class Run(NamedTuple):
    method: str  # a key of METHODS
    env_id: str
    arguments: dict[str, Any]
    seed: int
    steps: int
    episodes: int  # of the final score, from seed 0


METHODS = {
    "ppo": "PPO, default settings",
    "dqn": "DQN, default settings",
    "published": "PPO, published settings",
    "raw": "raw: MaskablePPO, default settings",
    "normalised": "raw, normalised: MaskablePPO, published settings",
}


def new_model(run: Run) -> Any:
    seed = 100_000 * run.seed  # far from the seeds that are scored
    if run.method == "published":
        envs = make_vec_env(run.env_id, ENVS, wrapper_class=for_learning, **run.arguments)
        return PPO("MlpPolicy", envs, seed=seed, **SETTINGS)
    if run.method == "normalised":
        envs = make_vec_env(run.env_id, ENVS, calls=RAW_TRAINING_CALLS, **run.arguments)
        normalised = VecNormalize(envs, gamma=SETTINGS["gamma"])
        return MaskablePPO("MultiInputPolicy", normalised, seed=seed, **SETTINGS)
    env = gym.make(run.env_id, **run.arguments)
    if run.method == "raw":
        return MaskablePPO("MultiInputPolicy", env, seed=seed)
    return {"ppo": PPO, "dqn": DQN}[run.method]("MlpPolicy", for_learning(env), seed=seed)


class Curve(BaseCallback):
    """Scores the model now and then on short episodes, and keeps the time that this takes apart."""

    def __init__(self, run: Run, rule: str) -> None:
        super().__init__()
        self._run, self._rule = run, rule
        is_grid = "calls" in make_env(run.env_id).defaults
        self._arguments = {**run.arguments, **({"calls": CURVE_CALLS} if is_grid else {})}
        self._due = [share * run.steps for share in CURVE_SHARES]
        self.points: list[tuple[int, float]] = []
        self.seconds = 0.0

    def _on_step(self) -> bool:
        if self._due and self.num_timesteps >= self._due[0]:
            del self._due[0]
            self._add_point()
        return True

    def _add_point(self) -> None:
        started, episodes = time.process_time(), min(CURVE_EPISODES, self._run.episodes // 2)
        policies = {"rule": self._rule, "model": self.model}
        result = evaluate(
            self._run.env_id, policies, episodes, CURVE_SEED, self._arguments, workers=1
        )
        self.points.append((self.num_timesteps, result.change("model").mean))
        self.seconds += time.process_time() - started

    _on_training_start = _on_training_end = _add_point


def carry_out(run: Run) -> dict[str, Any]:
    """Train on one core, and return all that was measured."""
    torch.set_num_threads(1)
    warnings.simplefilter("ignore", DeprecationWarning)

    def scores(policy: Any) -> list[float]:
        result = evaluate(run.env_id, {"it": policy}, run.episodes, 0, run.arguments, workers=1)
        return result.values("it").tolist()

    rule = tune(run.env_id, run.arguments, workers=1).best
    model, curve = new_model(run), Curve(run, rule)
    untrained, started = scores(model), time.process_time()
    model.learn(run.steps, curve)
    seconds = time.process_time() - started - curve.seconds
    return {
        "run": run._asdict(),
        "rule": rule,
        "seconds": seconds,
        "curve": curve.points,
        "scores": {"rule": scores(rule), "untrained": untrained, "trained": scores(model)},
    }
