"""Train the shipped agents again from their recipes: `python agents/rebuild.py [NAME ...]`.

A name is that of a folder here, or an id for the packaged generalist of that id.
"""

import sys
import tempfile
from pathlib import Path

from dispatch_gym.agents import packaged
from dispatch_gym.cli import main
from dispatch_gym.io import files

SHIPPED = "weights.npz", "agent.json", "score_card.txt"
PICTURE = "explained.png"  # of an agent for one condition


def rebuild(folder: Path) -> int:
    """Train the folder's recipe, replace its files, and return the exit status."""
    with tempfile.TemporaryDirectory() as scratch:
        run = Path(scratch, folder.name)
        status = main(["train", "--recipe", str(folder), "--out", str(run)])
        names = list(SHIPPED)
        if not status and folder.parent != packaged.FOLDER:
            status = main(["explain", str(run), "--out", str(run / PICTURE)])
            names.append(PICTURE)
        for name in () if status else names:
            files.write(folder / name, (run / name).read_bytes(), overwrite=True)
    return status


if __name__ == "__main__":
    here = Path(__file__).parent
    names = sys.argv[1:] or [path.parent.name for path in sorted(here.glob("*/recipe.toml"))]
    folders = [here / name if (here / name).is_dir() else packaged.FOLDER / name for name in names]
    sys.exit(any(map(rebuild, folders)))
