"""How the optimiser and whoever runs it talk to each other while it works."""

import threading
from collections.abc import Callable
from dataclasses import dataclass, field

from dispatch_gym.city.plan import Plan


@dataclass
class Watch:
    """Another thread, or a signal's handler, may read it and set `stop`."""

    show: Callable[[float, str], None] = lambda done, doing: None  # the share done, and a phrase
    stop: threading.Event = field(default_factory=threading.Event)  # go on to a short test now
    best: Plan = field(default_factory=Plan)  # so far, and not yet tested
