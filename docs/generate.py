"""Write the environment pages' tables and pictures from the code: `python docs/generate.py`."""

import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import gymnasium as gym
from PIL import Image

from dispatch_gym import baselines
from dispatch_gym.io import files
from dispatch_gym.io.export import markdown
from dispatch_gym.registry import ENVIRONMENTS, make_env, problem_of

DOCS = Path(__file__).parent
# page: the arguments of its picture, and the steps before it
SCENES: dict[str, tuple[dict[str, Any], int]] = {
    "ambulance-grid": ({"pattern": "cornered"}, 12),
    "ambulance-preparedness": ({"pattern": "centered"}, 12),
    "ambulance-assignment": ({"units": 5}, 22),
    "ambulance-city": ({}, 30),
    "rescue": ({}, 14),
    "mass-casualty": ({}, 70),
}


def ids_of(page: str) -> list[str]:
    return [word for word in page.partition("\n")[0].split() if word in ENVIRONMENTS]


def with_tables(page: str) -> str:
    envs = {env_id: make_env(env_id) for env_id in ids_of(page)}
    fields = {env_id: env.field_help for env_id, env in envs.items()}
    arguments = {
        env_id: {k: (f"`{json.dumps(v)}`", env.argument_help[k]) for k, v in env.defaults.items()}
        for env_id, env in envs.items()
    }
    for mark, table in (
        ("observation", _table(("Field", "One per", "Meaning"), fields)),
        ("arguments", _table(("Argument", "Default", "Meaning"), arguments)),
    ):
        start = f"<!-- {mark} -->\n"
        page = re.sub(rf"{start}(\n(\|.*\n)+)?", f"{start}\n{table}\n".replace("\\", r"\\"), page)
    return page


def _table(header: tuple[str, ...], by_id: dict[str, dict[str, tuple[str, str]]]) -> str:
    rows = []
    for name, cells in dict.fromkeys(row for own in by_id.values() for row in own.items()):
        ids = [env_id for env_id, own in by_id.items() if own.get(name) == cells]
        only = f"`{ids[0]}` only: " * (len(ids) < len(by_id))
        rows.append((f"`{name}`", cells[0], only + cells[1]))
    return markdown([header, *rows])


def pictures(env_id: str, arguments: dict[str, Any], steps: range) -> Iterator[Image.Image]:
    env: Any = gym.make(env_id, render_mode="rgb_array", **arguments)
    policy = baselines.make(problem_of(env).default_baselines()[0], env)
    observation, _ = env.reset(seed=0)
    for step in range(steps.stop):
        if step in steps:
            yield Image.fromarray(env.render())
        observation, *_ = env.step(policy.predict(observation)[0])


if __name__ == "__main__":
    for stem, (arguments, step) in SCENES.items():
        path = DOCS / "environments" / f"{stem}.md"
        text = path.read_text(encoding="utf-8")
        files.write(path, with_tables(text), overwrite=True)
        (picture,) = pictures(ids_of(text)[0], arguments, range(step, step + 1))
        picture.save(DOCS / "images" / f"{stem}.png", optimize=True)
    first, *rest = pictures("AmbulanceGrid-v0", {"pattern": "cornered"}, range(8, 32))
    first.save(DOCS / "images/grid.gif", save_all=True, append_images=rest, duration=700, loop=0)
