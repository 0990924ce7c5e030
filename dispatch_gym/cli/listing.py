"""Show the environments and baselines, with their arguments."""

import argparse
import textwrap
from typing import Any

from dispatch_gym.cli import options
from dispatch_gym.plugins import run_plugins
from dispatch_gym.registry import ENVIRONMENTS, make_env


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_plugins(parser)
    options.add_json(parser)


def run(given: argparse.Namespace) -> None:
    from dispatch_gym.baselines.listing import all_baselines
    from dispatch_gym.text import aligned, as_json

    run_plugins(given.plugin)
    envs = {env_id: make_env(env_id) for env_id in ENVIRONMENTS}
    environments = [
        {"id": env_id, "summary": env.__doc__.splitlines()[0], "arguments": dict(env.defaults)}
        for env_id, env in envs.items()
    ]
    helps = [(key, env.argument_help[key]) for env in envs.values() for key in env.defaults]
    meanings = {
        key: "; or ".join(dict.fromkeys(h for k, h in helps if k == key)) for key, _ in helps
    }
    baselines = [
        {"name": name, "chooses": e.chooses, "summary": e.summary, "arguments": dict(e.defaults)}
        for name, e in all_baselines().items()
    ]
    if given.json:
        listing = {"environments": environments, "arguments": meanings, "baselines": baselines}
        print(as_json(listing), end="")
        return
    print("Environments, with their defaults\n")
    for env in environments:
        defaults = textwrap.fill(_settings(env["arguments"], "  "), 96)
        print(f"{env['id']}: {env['summary']}\n{textwrap.indent(defaults, '    ')}\n")
    print(aligned([("argument (--set KEY=VALUE)", "meaning"), *meanings.items()], 2), end="\n\n")
    rows = [
        (f"{b['name']}:{_settings(b['arguments'], ',')}".rstrip(":"), b["chooses"], b["summary"])
        for b in baselines
    ]
    print(aligned([("baseline, with its defaults", "chooses", "rule"), *rows], 3))


def _settings(arguments: Any, separator: str) -> str:
    return separator.join(f"{key}={value}" for key, value in arguments.items())
