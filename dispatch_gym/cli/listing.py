"""Show the environments and baselines, with their arguments."""

import argparse
import inspect
import textwrap
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from dispatch_gym.cli import options
from dispatch_gym.io import export
from dispatch_gym.io.plugins import run_plugins
from dispatch_gym.registry import ENVIRONMENTS, all_baselines, make_env

if TYPE_CHECKING:
    from dispatch_gym.core.env import Environment

INDENT = "    "


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_plugins(parser)
    options.add_json(parser)


def run(given: argparse.Namespace) -> None:
    run_plugins(given.plugin)
    envs = {env_id: make_env(env_id) for env_id in ENVIRONMENTS}
    environments = [
        {"id": env_id, "summary": _summary(env), "arguments": dict(env.defaults)}
        for env_id, env in envs.items()
    ]
    meanings = _argument_meanings(list(envs.values()))
    baselines = [
        {
            "name": name,
            "chooses": spec.chooses,
            "summary": spec.summary,
            "arguments": dict(spec.defaults),
        }
        for name, spec in all_baselines().items()
    ]
    if given.json:
        listing = {"environments": environments, "arguments": meanings, "baselines": baselines}
        print(export.as_json(listing), end="")
        return
    sections = (
        _environments_text(environments),
        _meanings_text(meanings),
        _baselines_text(baselines),
    )
    print("\n\n".join(sections))


def _summary(env: "Environment") -> str:
    return (inspect.getdoc(env) or "").partition("\n")[0]


def _argument_meanings(envs: "list[Environment]") -> dict[str, str]:
    """Say what each argument means, with every meaning if environments differ on it."""
    meanings: dict[str, list[str]] = {}
    for env in envs:
        for key in env.defaults:
            known = meanings.setdefault(key, [])
            if key in env.argument_help and env.argument_help[key] not in known:
                known.append(env.argument_help[key])
    return {key: "; or ".join(texts) for key, texts in meanings.items()}


def _environments_text(environments: list[dict[str, Any]]) -> str:
    blocks = [f"There are {len(environments)} environments, each shown with its default arguments."]
    for env in environments:
        heading = export.wrapped(f"{env['id']}: {env['summary']}")
        defaults = export.wrapped(_settings(env["arguments"], "  "), export.WIDTH - len(INDENT))
        blocks.append(f"{heading}\n{textwrap.indent(defaults, INDENT)}".rstrip())
    return "\n\n".join(blocks)


def _meanings_text(meanings: Mapping[str, str]) -> str:
    sentence = f"They take {len(meanings)} arguments in all, which --set KEY=VALUE changes."
    return export.finding(sentence, [("argument", "meaning"), *meanings.items()], text_columns=2)


def _baselines_text(baselines: list[dict[str, Any]]) -> str:
    rows = [("baseline", "chooses", "rule")]
    for baseline in baselines:
        rule = baseline["summary"]
        if baseline["arguments"]:
            rule += f" (defaults: {_settings(baseline['arguments'], ', ')})"
        rows.append((baseline["name"], baseline["chooses"], rule))
    sentence = f"There are {len(baselines)} baselines, which --policy NAME[:KEY=VALUE] selects."
    return export.finding(sentence, rows, text_columns=3)


def _settings(arguments: Mapping[str, Any], separator: str) -> str:
    return separator.join(f"{key}={value}" for key, value in arguments.items())
