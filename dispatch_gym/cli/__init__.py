"""The `dispatch-gym` command. Each subcommand is a module with `add_arguments` and `run`."""

import argparse
import io
import os
import sys
import warnings
from collections.abc import Sequence

from dispatch_gym.cli import (
    benchmark,
    casualty,
    city,
    evaluate,
    explain,
    listing,
    online,
    reproduce,
    rescue,
    serve,
    sweep,
    train,
)
from dispatch_gym.cli.options import add_commands
from dispatch_gym.core.validation import InputError
from dispatch_gym.core.version import __version__

COMMANDS = {
    "list": listing,
    "evaluate": evaluate,
    "benchmark": benchmark,
    "train": train,
    "explain": explain,
    "online": online,
    "sweep": sweep,
    "reproduce": reproduce,
    "city": city,
    "serve": serve,
    "rescue": rescue,
    "casualty": casualty,
}


def parser() -> argparse.ArgumentParser:
    """Build the parser of every command."""
    top = argparse.ArgumentParser(
        prog="dispatch-gym", description="Environments and policies for emergency dispatching."
    )
    top.add_argument("--version", action="version", version=f"%(prog)s {__version__}")
    add_commands(top, "command", COMMANDS)
    return top


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command, and return its exit status: 0, 2 for bad input, or 130 if interrupted."""
    given = parser().parse_args(arguments)
    if isinstance(sys.stdout, io.TextIOWrapper):  # a user's names may not fit the locale
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: _say(f"note: {message}")
            COMMANDS[given.command].run(given)
            sys.stdout.flush()
    except BrokenPipeError:  # the reader, such as `head`, has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except (InputError, OSError) as error:
        _say(f"error: {error}")
        return 2
    except KeyboardInterrupt as stop:
        _say(f"stopped. {stop}")
        return 130
    return 0


def _say(message: str) -> None:
    print(f"dispatch-gym: {message}".rstrip(), file=sys.stderr)
