"""Fewer calls for what-if answers and the optimiser. As a script, it runs the command so."""

import sys

from dispatch_gym.cli import main
from dispatch_gym.planning import what_if


def shorten(set_value=setattr):
    for name, value in ("CALLS", 60_000), ("CALLS_A_REFIT", 10_000), ("REFITS", 8):
        set_value(what_if, name, value)
    from dispatch_gym.planning.optimiser import race, search

    set_value(race, "EPISODE_CALLS", 2_500)
    set_value(search, "WORK", 3e7)


if __name__ == "__main__":
    shorten()
    sys.exit(main())
