"""How long this process has spent compiling, so that a progress bar can leave that time out."""

import threading
import time
from collections.abc import Callable

from numba.core import event


class CompileTimer(event.Listener):
    """Adds up the time in which any thread holds numba's compiler lock, or waits for it.

    numba takes that lock to compile a function, and also to load one from the cache on disk.
    """

    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self._clock = clock
        self._mutex = threading.Lock()
        self._depth = 0  # the lock is re-entrant, and several threads may want it
        self._started_at = 0.0
        self._finished_seconds = 0.0

    def on_start(self, _: event.Event) -> None:
        with self._mutex:
            if self._depth == 0:
                self._started_at = self._clock()
            self._depth += 1

    def on_end(self, _: event.Event) -> None:
        with self._mutex:
            if self._depth == 1:
                self._finished_seconds += self._clock() - self._started_at
            # A compilation may have begun before this timer was listening.
            self._depth = max(self._depth - 1, 0)

    def compile_seconds(self) -> float:
        """The seconds spent compiling so far, with a compilation that is under way."""
        with self._mutex:
            under_way = self._clock() - self._started_at if self._depth else 0.0
            return self._finished_seconds + under_way

    def working_seconds(self) -> float:
        """Read a clock, in seconds from any start, that stands still during compiling."""
        with self._mutex:
            return (self._started_at if self._depth else self._clock()) - self._finished_seconds


_TIMER = CompileTimer()
event.register("numba:compiler_lock", _TIMER)

compile_seconds = _TIMER.compile_seconds
working_seconds = _TIMER.working_seconds
