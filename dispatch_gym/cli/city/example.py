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
    from dispatch_gym.io.export import as_json

    folder, written = options.new_folder(given.out or given.folder, "example"), raw_files()
    for name, content in written.items():
        files.write(folder / name, content)
    parts = [
        f"--{n} {shlex.quote(str(folder / f'{n}.csv'))}" for n in ("calls", "stations", "hospitals")
    ]
    command = f"dispatch-gym city build {' '.join(parts)} --roads {shlex.quote(str(folder))}"
    if given.json:
        print(as_json({"folder": folder, "files": list(written), "next": command}), end="")
    else:
        print(f"Wrote {', '.join(written)} to {folder}. All of it is synthetic. Next:\n{command}")
