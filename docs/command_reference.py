"""The reference of the commands, from their parsers."""

import argparse
from collections.abc import Iterator

from dispatch_gym.cli import parser
from dispatch_gym.io.export import markdown

INTRODUCTION = """\
# Commands

<!-- Written by docs/generate.py from the commands' own help. Edit that, and run it again. -->

This page lists every command of `dispatch-gym` with its arguments, as `--help` does. \
`python -m dispatch_gym` is the same program, and `python train.py` is `dispatch-gym train`.

A command prints its results on standard output, and its progress and notes on standard error. \
It exits with status 0 if it succeeds, 2 if it cannot use its input, and 130 if it is \
interrupted."""


def page() -> str:
    """The whole page, as Markdown."""
    found = dict(commands(parser()))
    links = [
        (f"[`{name}`](#{name.replace(' ', '-')})", _text(command.description))
        for name, command in found.items()
    ]
    parts = [INTRODUCTION, markdown([("Command", "What it does"), *links])]
    for name, command in found.items():
        parts += [f"## `{name}`", _text(command.description), *_arguments(name, command)]
    return "\n\n".join(parts) + "\n"


def commands(
    top: argparse.ArgumentParser, *words: str
) -> Iterator[tuple[str, argparse.ArgumentParser]]:
    """Each command that has no further subcommands, under all of its words."""
    groups = [each for each in top._actions if isinstance(each, argparse._SubParsersAction)]
    if not groups:
        yield " ".join(words), top
    for group in groups:
        for word, command in group.choices.items():
            yield from commands(command, *words, word)


def _arguments(name: str, command: argparse.ArgumentParser) -> list[str]:
    shown = [
        action
        for action in command._actions
        if action.dest != "help" and action.help != argparse.SUPPRESS
    ]
    usual = [each for each in shown if each.required or not each.option_strings]
    words = [f"[{_form(each)}]" if each.nargs in ("?", "*") else _form(each) for each in usual]
    usage = " ".join(["dispatch-gym", name, *words, *["[options]"] * (len(usual) < len(shown))])
    rows = [(f"`{_form(each)}`", _text(each.help and each.help % vars(each))) for each in shown]
    return [f"```text\n{usage}\n```", markdown([("Argument", "Meaning"), *rows])]


def _form(action: argparse.Action) -> str:
    """How an argument is written, such as `--seed SEED`."""
    value = action.metavar or action.dest.upper()
    values = list(value) if isinstance(value, tuple) else [value]
    if action.choices:
        values = ["{" + ",".join(map(str, action.choices)) + "}"]
    if action.nargs in ("+", "*"):
        values.append("...")
    return " ".join([*action.option_strings[-1:], *(values if action.nargs != 0 else [])])


def _text(help_text: str | None) -> str:
    assert help_text, "Every command and argument needs its help."
    return " ".join(help_text.split()).replace("<", "&lt;").replace("|", r"\|")
