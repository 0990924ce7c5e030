"""How a paper's study is to be run."""

import dataclasses
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from dispatch_gym.experiments.sweeps.jobs import Record
from dispatch_gym.experiments.sweeps.plan import plan
from dispatch_gym.experiments.sweeps.store import run_sweep


@dataclass(frozen=True)
class RunOptions:
    """The flags of `reproduce`. `run_sweep` explains `workers`, `ray` and `force`."""

    folder: Path
    quick: bool = False
    workers: int | None = None
    ray: str | None = None
    force: bool = False
    roads: Path | None = None  # a road file, for the study that has streets

    def sweep(self, blocks: Iterable[Mapping[str, Any]]) -> list[Record]:
        return run_sweep(plan(list(blocks)), self.folder, self.workers, self.ray, force=self.force)

    def within(self, *names: str) -> "RunOptions":
        """The same, for a part of the study that has a folder of its own."""
        return dataclasses.replace(self, folder=self.folder.joinpath(*names))
