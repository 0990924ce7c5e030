"""Stepping a batch on several threads, with the results that one would give.

The batch is cut into a share for each thread. A step takes some tens of microseconds, which is no
longer than it takes to wake a thread, so between steps the helpers watch a board in memory. They
are called only while steps are long or follow each other closely, and they leave after a short
pause. The calling thread takes any share that no helper has claimed, and so never waits for one
that is away.
"""

import functools
import time
from collections.abc import Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

import numpy as np

from dispatch_gym.ambulance.engine.steps import SKIP, step_engine
from dispatch_gym.core.types import Array
from dispatch_gym.jit import internals
from dispatch_gym.jit.decorators import jit_entry, kernel
from dispatch_gym.jit.simd import padded

CAN_SHARE_STEPS = "atomics" in internals.FEATURES
ATOMIC = internals.register_atomics() if CAN_SHARE_STEPS else (None,) * 4
read_shared, write_shared, swap_if_equal, array_at = ATOMIC

SHORT_PAUSE = 200e-6  # seconds between steps; helpers are called after one, or after a longer step
PATIENCE = 1_000_000  # looks at the board in vain, about half a millisecond, before a helper leaves
STALL = 5_000_000  # looks for a helper's share, which show that the cores have other work
REST = 1.0  # seconds without helpers after that

# The board's first row has the number of the step, where in memory its arrays are, and a number
# that changes to send the helpers away.
STEP, ACTIONS, ROWS, MASKS, OUTCOMES, DISMISSED = range(6)
# Then each share has a row, with the last step in which it was claimed, and finished.
CLAIMED, FINISHED = range(2)
CALLER = 0  # the number of the calling thread


class StepThreads:
    """Steps one batch. Each thread's engine has the same episodes, and working space of its own."""

    def __init__(self, engines: Sequence[Any], actions: Array, out: Sequence[Array]) -> None:
        """`actions` and `out` only show the shapes of what `step` will be given."""
        self._board = padded(np.zeros((1 + len(engines), 1)), np.int64)
        self._seats = [
            (engine, self._board, thread, np.empty_like(actions))
            for thread, engine in enumerate(engines)
        ]
        self._shapes = actions, *out
        self._work = internals.direct_call(work, *self._seats[CALLER], *self._shapes)
        self._lead = functools.partial(self._work, *self._seats[CALLER])
        self._pool = ThreadPoolExecutor(len(engines) - 1, "dispatch-gym")
        self._helpers: dict[int, Future[int] | None] = dict.fromkeys(range(1, len(engines)))
        self._began_at = self._ended_at = self._rests_until = 0.0

    def step(self, actions: Array, out: Sequence[Array]) -> None:
        now = time.perf_counter()
        is_worth_help = now - self._ended_at < SHORT_PAUSE
        is_worth_help |= self._ended_at - self._began_at > SHORT_PAUSE
        if is_worth_help and now > self._rests_until:
            for thread, helper in self._helpers.items():
                if helper is None or helper.done():
                    self._helpers[thread] = self._call_helper(thread)
        looks = self._lead(actions, *out)
        self._began_at, self._ended_at = now, time.perf_counter()
        if looks > STALL:
            self._rests_until = self._ended_at + REST
            self._board[0, DISMISSED] = self._board[0, STEP]

    def _call_helper(self, thread: int) -> Future[int] | None:
        try:
            return self._pool.submit(self._work, *self._seats[thread], *self._shapes)
        except RuntimeError:  # Python is shutting down, or may start no more threads
            self._rests_until = np.inf
            return None


@jit_entry
def work(
    engine: Any,
    board: Array,
    thread: int,
    own_actions: Array,
    actions: Array,
    rows: Array,
    masks: Array,
    outcomes: Array,
) -> int:
    """The caller's part of one step, or a helper's of all that follow each other closely.

    Returns how many looks at the board the caller spent waiting for its helpers.
    """
    notice, shares, seen, looks = board[0], len(board) - 1, 0, 0
    if thread == CALLER:
        notice[ACTIONS], notice[ROWS] = actions.ctypes.data, rows.ctypes.data
        notice[MASKS], notice[OUTCOMES] = masks.ctypes.data, outcomes.ctypes.data
        write_shared(notice, STEP, notice[STEP] + 1)
    dismissed = read_shared(notice, DISMISSED)
    while looks < PATIENCE and read_shared(notice, DISMISSED) == dismissed:
        step, looks = read_shared(notice, STEP), looks + 1
        if step == seen:
            continue
        for share in range(thread, shares if thread == CALLER else thread + 1):
            # A share can be claimed only while its step lasts, and so while its arrays do.
            if swap_if_equal(board[1 + share], CLAIMED, step - 1, step):
                keep_share(array_at(notice[ACTIONS], actions), share, shares, own_actions)
                step_engine(
                    engine,
                    own_actions,
                    array_at(notice[ROWS], rows),
                    array_at(notice[MASKS], masks),
                    array_at(notice[OUTCOMES], outcomes),
                )
                write_shared(board[1 + share], FINISHED, step)
        if thread == CALLER:
            return await_shares(board, step)
        seen, looks = step, 0
    return 0


@kernel
def keep_share(actions: Array, share: int, shares: int, out: Array) -> None:
    """Copy the actions of one share, and skip the other episodes."""
    start, stop = share * len(out) // shares, (share + 1) * len(out) // shares
    for index in range(len(out)):
        out[index] = SKIP
    for index in range(start, stop):
        out[index] = actions[index]


@kernel
def await_shares(board: Array, step: int) -> int:
    looks = 0
    for row in range(1, len(board)):
        while read_shared(board[row], FINISHED) != step:
            looks += 1
    return looks
