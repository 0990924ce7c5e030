"""Write the parts of the manual that come from the code: `python docs/generate.py`.

They are the environment pages' tables, the references of the API and the commands, and the
pictures.
"""

import argparse
import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import api_reference
import call_timeline
import command_reference
import gymnasium as gym
import numpy as np
from PIL import Image

from dispatch_gym import baselines
from dispatch_gym.core.env import Environment
from dispatch_gym.io import files
from dispatch_gym.io.export import markdown
from dispatch_gym.plots import save_figure
from dispatch_gym.registry import ENVIRONMENTS, make_env

DOCS = Path(__file__).parent
API_PAGE = DOCS / "reference/api.md"
COMMANDS_PAGE = DOCS / "reference/commands.md"
FRAME_MS, LAST_FRAME_MS, COLOURS = 700, 2_500, 96
# picture: its id, with the arguments, the policy and the steps that are shown
ANIMATIONS: dict[str, tuple[str, dict[str, Any], str, range]] = {
    "ambulance-grid": ("AmbulanceGrid-v0", {"pattern": "cornered"}, "centrality", range(8, 32)),
    "ambulance-preparedness": (
        "AmbulancePreparedness-v0",
        {"pattern": "centered"},
        "composite-sen",
        range(8, 28),
    ),
    "ambulance-assignment": ("AmbulanceAssignment-v0", {"units": 5}, "assignment", range(20, 40)),
    "ambulance-city": ("AmbulanceCity-v1", {}, "closest", range(30, 50)),
    "ambulance-redeploy": ("AmbulanceRedeploy-v1", {}, "dmexclp", range(30, 50)),
    "rescue-scheduling": ("RescueScheduling-v1", {}, "ratio", range(5, 21)),
    "rescue-collaboration": ("RescueCollaboration-v1", {}, "ratio", range(6, 60, 2)),
    "mass-casualty": ("MassCasualty-v0", {}, "triage-greedy", range(20, 300, 8)),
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


def frames(
    env_id: str, arguments: dict[str, Any], name: str, steps: range
) -> Iterator[Image.Image]:
    """The pictures at those steps of seed 0 under a baseline, or up to the episode's end."""
    env: Any = gym.make(env_id, render_mode="rgb_array", **arguments)
    policy = baselines.make(name, env, seed=0)
    observation, _ = env.reset(seed=0)
    for step in range(1, steps.stop):
        observation, _, terminated, _, _ = env.step(policy.predict(observation)[0])
        if step in steps or terminated:
            yield Image.fromarray(env.render())
        if terminated:
            return


def save_animation(pictures: list[Image.Image], path: Path) -> None:
    """All frames share a palette, so that the file holds only what changes between them."""
    strip = Image.fromarray(np.vstack([np.asarray(picture) for picture in pictures]))
    palette = strip.quantize(COLOURS, Image.Quantize.MAXCOVERAGE, kmeans=2)
    first, *rest = (each.quantize(palette=palette, dither=Image.Dither.NONE) for each in pictures)
    durations = [*[FRAME_MS] * len(rest), LAST_FRAME_MS]
    first.save(path, save_all=True, append_images=rest, duration=durations, loop=0, optimize=True)


def write_text() -> None:
    for path in DOCS.glob("environments/*.md"):
        files.write(path, with_tables(path.read_text(encoding="utf-8")), overwrite=True)
    files.write(API_PAGE, api_reference.page(), overwrite=True)
    files.write(COMMANDS_PAGE, command_reference.page(), overwrite=True)


def write_pictures() -> None:
    for stem, scene in ANIMATIONS.items():
        save_animation(list(frames(*scene)), DOCS / "images" / f"{stem}.gif")
    save_figure(call_timeline.draw(), DOCS / "images/life-of-a-call.png", overwrite=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--text", action="store_true", help="leave the pictures as they are")
    text_only = parser.parse_args().text
    write_text()
    if not text_only:
        write_pictures()
