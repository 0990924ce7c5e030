"""Train the shipped agents again from their recipes: `python agents/rebuild.py [NAME ...]`."""

import sys
import tempfile
from pathlib import Path

from dispatch_gym.cli import main
from dispatch_gym.io import files

SHIPPED = "weights.npz", "agent.json", "score_card.txt", "explained.png"


def rebuild(folder: Path) -> int:
    """Train and explain the folder's recipe, replace its files, and return the exit status."""
    with tempfile.TemporaryDirectory() as scratch:
        run = Path(scratch, folder.name)
        status = main(["train", "--recipe", str(folder), "--out", str(run)])
        status = status or main(["explain", str(run), "--out", str(run / "explained.png")])
        for name in () if status else SHIPPED:
            files.write(folder / name, (run / name).read_bytes(), overwrite=True)
    return status


if __name__ == "__main__":
    here = Path(__file__).parent
    names = sys.argv[1:] or [path.parent.name for path in sorted(here.glob("*/recipe.toml"))]
    sys.exit(any(rebuild(here / name) for name in names))
