"""The progress bar that every long command shows on standard error."""

import contextlib
import shutil
import sys
import threading
from collections.abc import Callable, Iterator
from typing import Any, TextIO

from tqdm import tqdm

from dispatch_gym.io.export import WIDTH

Clock = Callable[[], float]  # gives seconds from any start
LOG_SECONDS = 10  # between redraws where standard error is a file, which keeps every one


class ProgressBar(tqdm):
    """A tqdm bar whose speed and time left are the averages by the clock that it is given."""

    def __init__(self, clock: Clock, **options: Any) -> None:
        self._clock = clock
        self._started_at = clock()
        super().__init__(**options)

    @property
    def format_dict(self) -> dict[str, Any]:
        elapsed = max(self._clock() - self._started_at, 0.0)
        # Given no rate, tqdm divides the work done by the time elapsed.
        return {**super().format_dict, "elapsed": elapsed, "rate": None}


# tqdm's own lock is a semaphore, which Python reports as leaked when a sweep ends its workers.
ProgressBar.set_lock(threading.RLock())


class BarWipingStream:
    """A stream that wipes any bar from the terminal's line before it begins a message there."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream
        self._at_line_start = True

    def write(self, text: str) -> int:
        if text:
            wipe = f"\r{' ' * _bar_width()}\r" if self._at_line_start else ""
            self._at_line_start = text.endswith("\n")
            self._stream.write(wipe + text)
        return len(text)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)


@contextlib.contextmanager
def progress_bar(
    title: str, total: int, unit: str, clock: Clock, *, initial: int = 0, shown: bool = True
) -> Iterator[ProgressBar]:
    """Show a bar until the block ends. A message on standard error wipes it first.

    Args:
        title: What is being done, such as "training".
        total: How many units of work there are. Call the bar's `update` as they are done.
        unit: What one of them is, such as "episode".
        clock: What the time left is estimated by. `jit.compile_time.working_seconds` leaves out
            compiling, which would make the first unit of work seem very slow.
        initial: How many units an earlier run has done.
        shown: If false, the bar does nothing.
    """
    with contextlib.ExitStack() as stack:
        bar = ProgressBar(
            clock,
            desc=title,
            total=total,
            initial=initial,
            unit=unit,
            unit_scale=total >= 100_000,
            ncols=_bar_width(),
            mininterval=0.1 if sys.stderr.isatty() else LOG_SECONDS,
            leave=False,
            disable=not shown,
            file=sys.stderr,
        )
        stack.enter_context(bar)
        if shown:
            stack.enter_context(contextlib.redirect_stderr(BarWipingStream(sys.stderr)))
        yield bar


def _bar_width() -> int:
    """One column short of the terminal, since a full line would wrap."""
    return min(shutil.get_terminal_size().columns - 1, WIDTH)
