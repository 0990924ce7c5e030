"""Show the environments and baselines, with their arguments."""

import argparse
import textwrap
from typing import Any

from dispatch_gym.cli import options
from dispatch_gym.io.plugins import run_plugins
from dispatch_gym.registry import ENVIRONMENTS, make_env


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_plugins(parser)
    options.add_json(parser)


def run(given: argparse.Namespace) -> None:
    from dispatch_gym.io import export
    from dispatch_gym.io.export import as_json
    from dispatch_gym.registry import all_baselines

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
    baselines: list[dict[str, Any]] = [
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
    print(
        export.table([("argument (--set KEY=VALUE)", "meaning"), *meanings.items()], 2), end="\n\n"
    )
    rows = [
        (f"{b['name']}:{_settings(b['arguments'], ',')}".rstrip(":"), b["chooses"], b["summary"])
        for b in baselines
    ]
    print(export.table([("baseline, with its defaults", "chooses", "rule"), *rows], 3))


def _settings(arguments: Any, separator: str) -> str:
    return separator.join(f"{key}={value}" for key, value in arguments.items())
