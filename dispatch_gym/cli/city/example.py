"""Write a synthetic town's raw files, as a template."""

import argparse
import shlex
from pathlib import Path

from dispatch_gym.cli import options
from dispatch_gym.io import files


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", nargs="?", type=Path, metavar="DIR", help="the same as --out")
    options.add_folder(parser)
    options.add_json(parser)


def run(given: argparse.Namespace) -> None:
    from dispatch_gym.city.synthetic.raw_files import raw_files
    from dispatch_gym.io import export

    folder, contents = options.new_folder(given.out or given.folder, "example"), raw_files()
    for name, content in contents.items():
        files.write(folder / name, content)
    paths = {name: folder / f"{name}.csv" for name in ("calls", "stations", "hospitals")}
    flags = [f"--{name} {shlex.quote(str(path))}" for name, path in paths.items()]
    command = ["dispatch-gym city build", *flags, f"--roads {shlex.quote(str(folder))}"]
    if given.json:
        summary = {"folder": folder, "files": list(contents), "next": " ".join(command)}
        print(export.as_json(summary), end="")
        return
    print(
        export.paragraph(
            f"Wrote the files of a synthetic town to {folder}: {', '.join(contents)}. To build a "
            "city from them, run:"
        )
    )
    print("  " + " \\\n    ".join(command))
