import sys

import numba

from dispatch_gym.io.progress import progress_bar
from dispatch_gym.jit import compile_time
from dispatch_gym.jit.compile_time import CompileTimer


class Clock:
    now = 0.0

    def __call__(self):
        return self.now


def test_the_time_left_leaves_out_compiling():
    clock = Clock()
    timer = CompileTimer(clock)
    with progress_bar("training", 10, "step", timer.working_seconds) as bar:
        timer.on_start(None)
        timer.on_start(None)  # a function that the first one calls
        clock.now += 200
        timer.on_end(None)
        clock.now += 100
        assert timer.working_seconds() == 0
        timer.on_end(None)
        clock.now += 2
        bar.update(1)
        assert "[00:02<00:18" in str(bar)
    assert timer.compile_seconds() == 300


def test_the_timer_hears_numba_compile_but_not_run():
    double = numba.njit(lambda x: 2 * x)
    before = compile_time.compile_seconds()
    double(1)
    after = compile_time.compile_seconds()
    double(2)
    assert before < after == compile_time.compile_seconds()


def test_a_message_does_not_share_a_line_with_the_bar(capsys):
    with progress_bar("training", 10, "step", Clock()):
        print("a note", file=sys.stderr)
    assert "\ra note\n" in capsys.readouterr().err
