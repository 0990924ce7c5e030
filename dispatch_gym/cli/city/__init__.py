"""Model your own service: inspect a call log, build a city, validate it and try changes."""

import argparse

from dispatch_gym.cli import options
from dispatch_gym.cli.city import (
    assess,
    build,
    compare,
    compliance_table,
    example,
    inspect,
    optimise,
    validate,
    what_if,
)

COMMANDS = {
    "example": example,
    "inspect": inspect,
    "build": build,
    "validate": validate,
    "assess": assess,
    "what-if": what_if,
    "optimise": optimise,
    "compare": compare,
    "compliance-table": compliance_table,
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_commands(parser, "step", COMMANDS)


def run(given: argparse.Namespace) -> None:
    COMMANDS[given.step].run(given)
