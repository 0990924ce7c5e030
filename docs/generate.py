"""Write the parts of the manual that come from the code: `python docs/generate.py`.

They are the environment pages' tables, the API reference and the pictures.
"""

import argparse
import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import api_reference
import call_timeline
import gymnasium as gym
from PIL import Image

from dispatch_gym import baselines
from dispatch_gym.core.env import Environment
from dispatch_gym.io import files
from dispatch_gym.io.export import markdown
from dispatch_gym.plots import save_figure
from dispatch_gym.registry import ENVIRONMENTS, make_env, problem_of

DOCS = Path(__file__).parent
API_PAGE = DOCS / "reference/api.md"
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
    """The environment ids in a page's title."""
    return [word for word in page.partition("\n")[0].split() if word in ENVIRONMENTS]


def with_tables(page: str) -> str:
    """An environment's page, with a fresh table under each of its two marks."""
    envs = {env_id: make_env(env_id) for env_id in ids_of(page)}
    fields = {env_id: _field_help(env) for env_id, env in envs.items()}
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


def _field_help(env: Environment) -> dict[str, tuple[str, str]]:
    """The fields' help, without the status codes that lie outside this environment's space."""
    fields = dict(env.field_help)
    if "unit_status" in fields:
        per, codes = fields["unit_status"]
        highest = int(env.observation_spec.space["unit_status"].high.max())  # type: ignore[attr-defined]
        fields["unit_status"] = per, ", ".join(codes.split(", ")[: highest + 1])
    return fields


def _table(header: tuple[str, ...], by_id: dict[str, dict[str, tuple[str, str]]]) -> str:
    rows = []
    for name, cells in dict.fromkeys(row for table in by_id.values() for row in table.items()):
        ids = [env_id for env_id, table in by_id.items() if table.get(name) == cells]
        only = f"`{ids[0]}` only: " * (len(ids) < len(by_id))
        rows.append((f"`{name}`", cells[0], only + cells[1]))
    return markdown([header, *rows])


def pictures(env_id: str, arguments: dict[str, Any], steps: range) -> Iterator[Image.Image]:
    """The frames at those steps of seed 0, under the id's first default baseline."""
    env: Any = gym.make(env_id, render_mode="rgb_array", **arguments)
    policy = baselines.make(problem_of(env).default_baselines()[0], env)
    observation, _ = env.reset(seed=0)
    for step in range(steps.stop):
        if step in steps:
            yield Image.fromarray(env.render())
        observation, *_ = env.step(policy.predict(observation)[0])


def write_text() -> None:
    for stem in SCENES:
        path = DOCS / "environments" / f"{stem}.md"
        files.write(path, with_tables(path.read_text(encoding="utf-8")), overwrite=True)
    files.write(API_PAGE, api_reference.page(), overwrite=True)


def write_pictures() -> None:
    for stem, (arguments, step) in SCENES.items():
        env_id = ids_of((DOCS / "environments" / f"{stem}.md").read_text(encoding="utf-8"))[0]
        (picture,) = pictures(env_id, arguments, range(step, step + 1))
        picture.save(DOCS / "images" / f"{stem}.png", optimize=True)
    first, *rest = pictures("AmbulanceGrid-v0", {"pattern": "cornered"}, range(8, 32))
    first.save(DOCS / "images/grid.gif", save_all=True, append_images=rest, duration=700, loop=0)
    save_figure(call_timeline.draw(), DOCS / "images/life-of-a-call.png", overwrite=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--text", action="store_true", help="leave the pictures as they are")
    text_only = parser.parse_args().text
    write_text()
    if not text_only:
        write_pictures()
