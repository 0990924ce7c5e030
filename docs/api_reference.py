"""The API reference, from the public names' signatures and Google-style docstrings."""

import inspect
import re
import textwrap
from functools import cached_property
from typing import Any

import gymnasium as gym

import dispatch_gym
from dispatch_gym import agents, baselines, pettingzoo, rescue, roads, sb3, suite, wrappers
from dispatch_gym.ambulance.environments import AmbulanceEnv
from dispatch_gym.core.policy import Policy
from dispatch_gym.evaluation.result import Result
from dispatch_gym.io.export import markdown
from dispatch_gym.registry import ENVIRONMENTS

WIDTH = 100
INTRODUCTION = """\
# Python API

<!-- Written by docs/generate.py from the docstrings. Edit those, and run it again. -->

This page lists the package's public names, with what each takes and gives. They keep working \
from one version to the next, and names that are not here may change. For a whole program that \
uses them, start with [your first episode](../tutorials/first-episode.md).

The short examples below assume these imports:

```python
import gymnasium as gym

from dispatch_gym import agents, baselines, benchmark, evaluate
from dispatch_gym.rescue import check, generate, solve
from dispatch_gym.suite import tasks
from dispatch_gym.wrappers import as_policy, for_learning
```"""
ENVIRONMENT_TEXT = """\
`gym.make(id, **arguments)` makes an environment, and `gym.make_vec` makes a batch of them. Each \
id's arguments and spaces are on its page, and [the common page](../environments/common.md) \
describes `info`. Besides Gymnasium's methods, an environment has those below. Only the ambulance \
environments have `response_times`. Behind a wrapper, call them on `env.unwrapped`."""
SCENARIO_TEXT = """\
A [rule of your own](../guides/add-a-rule.md) is given the scenario as its second argument. Two \
of its attributes are public:

- `scenario.travel`: The minutes of the drive between two zones, indexed `[from_zone, to_zone]`.
- `scenario.demand`: Each zone's share of the calls. The shares add up to 1."""
ENTRY_POINT_TEXT = """\
Gymnasium stores these paths in an `EnvSpec`, and so in any data set that records one. Each is \
inside `dispatch_gym`."""

# The public members of the classes that the public functions give, or that a module exports.
MEMBERS: dict[type, tuple[str, ...]] = {
    Result: ("values", "change", "masked_share", "summary", "save"),
    suite.BenchmarkResult: ("score", "save", "differences"),
    Policy: ("predict",),
    AmbulanceEnv: ("action_masks", "metrics", "response_times"),
    rescue.Plan: ("bound", "gap", "missed_deadlines"),
    roads.Network: ("connected", "snap", "distances"),
}
LIST_SECTIONS = ("Args", "Attributes", "Raises")


def page() -> str:
    """The whole page, as Markdown."""
    parts = [
        INTRODUCTION,
        "## Environments",
        ENVIRONMENT_TEXT,
        *_members("env", AmbulanceEnv),
        "## Evaluation",
        *_exports(dispatch_gym, "evaluate"),
        _entry("Result", Result, show_signature=False),
        *_members("Result", Result),
        "## The benchmark",
        *_exports(dispatch_gym, "benchmark"),
        *_exports(suite, "tasks"),
        _entry("BenchmarkResult", suite.BenchmarkResult, show_signature=False),
        *_members("BenchmarkResult", suite.BenchmarkResult),
        "## Baselines and agents",
        *_exports(baselines),
        "### `scenario`",
        SCENARIO_TEXT,
        *_exports(agents),
        *_members("policy", Policy),
        "## Rescue",
        *_exports(rescue),
        "## Roads",
        *_exports(roads),
        "## Other libraries",
        *_exports(wrappers),
        *_exports(sb3),
        *_exports(pettingzoo),
        "## Errors",
        *_exports(dispatch_gym, "InputError"),
        "## Entry points",
        ENTRY_POINT_TEXT,
        _entry_points(),
    ]
    return "\n\n".join(part.strip() for part in parts) + "\n"


def _exports(module: Any, *names: str) -> list[str]:
    """An entry for each of those names, or for all that the module exports, functions first."""
    exported = {name: getattr(module, name) for name in names or module.__all__}
    entries = []
    for name in sorted(exported, key=lambda name: inspect.isclass(exported[name])):
        path = f"{module.__name__}.{name}".removeprefix("dispatch_gym.")
        entries.append(_entry(path, exported[name], name not in ("InputError", "Plan")))
        entries += _members(name, exported[name])
    return entries


def _members(prefix: str, owner: Any) -> list[str]:
    members = {name: getattr(owner, name) for name in MEMBERS.get(owner, ())}
    return [
        _entry(f"{prefix}.{name}", member, not isinstance(member, property | cached_property))
        for name, member in members.items()
    ]


def _entry(name: str, member: Any, show_signature: bool) -> str:
    docstring = inspect.getdoc(member)
    assert docstring, f"{name} is public, so it needs a docstring."
    signature = [f"```py\n{_signature(name, member)}\n```"] if show_signature else []
    # A section is a title such as "Args:" with the indented lines under it.
    prose, *sections = re.split(r"\n\n(\w+):\n", docstring)
    described = map(_section, sections[::2], sections[1::2])
    return "\n\n".join([f"### `{name}`", *signature, _unwrapped(prose), *described])


def _signature(name: str, function: Any) -> str:
    """Without annotations, whose spelling depends on the versions of Python and NumPy."""
    parameters = [
        parameter.replace(annotation=parameter.empty)
        for parameter in inspect.signature(function).parameters.values()
        if parameter.name != "self"
    ]
    call = name + str(inspect.Signature(parameters)).replace("'", '"')
    if len(call) <= WIDTH:
        return call
    listed = call[len(name) + 1 : -1].split(", ")  # a line for each, as ruff lays them out
    return "\n".join([f"{name}(", *(f"    {parameter}," for parameter in listed), ")"])


def _section(title: str, indented: str) -> str:
    text = textwrap.dedent(indented)
    if title == "Example":
        return f"```pycon\n{text}\n```"
    if title not in LIST_SECTIONS:
        return f"**{title}:** {_unwrapped(text)}"
    items = (_unwrapped(item).partition(": ") for item in re.split(r"\n(?=\S)", text))
    lines = "\n".join(f"- `{name}`: {meaning}" for name, _, meaning in items)
    return f"**{'Arguments' if title == 'Args' else title}:**\n\n{lines}"


def _unwrapped(text: str) -> str:
    """One line for each paragraph."""
    return "\n\n".join(" ".join(paragraph.split()) for paragraph in text.split("\n\n"))


def _entry_points() -> str:
    rows = [("Id", "Environment", "Vector environment")]
    for env_id in ENVIRONMENTS:
        spec = gym.spec(env_id)
        single, vector = (
            f"`{str(path).removeprefix('dispatch_gym.')}`"
            for path in (spec.entry_point, spec.vector_entry_point)
        )
        rows.append((f"`{env_id}`", single, vector))
    return markdown(rows)
