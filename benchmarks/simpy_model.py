"""The centrality paper's problem as one would write it carefully in SimPy, for comparing speed.

It draws its calls in bulk, queues them by zone, and keeps weighted degree up to date.
"""

import random
from collections import deque
from collections.abc import Generator
from typing import Any

import numpy as np
import simpy

SIZE = 5
ZONES = range(SIZE * SIZE)
HOSPITAL = len(ZONES) // 2
TRAVEL = [[abs(a // SIZE - b // SIZE) + abs(a % SIZE - b % SIZE) for b in ZONES] for a in ZONES]
CLOSENESS = 1 / (1 + np.array(TRAVEL))

Call = tuple[float, int, float, bool]  # time, zone, service, transport


def draw_calls(seed: int, count: int = 12_500) -> list[Call]:
    generator = np.random.default_rng(seed)
    columns = (
        generator.exponential(1, count).cumsum(),
        generator.integers(len(ZONES), size=count),
        generator.exponential(0.5, count),
        generator.random(count) < 0.4,
    )
    return list(zip(*(column.tolist() for column in columns), strict=True))


class Model:
    def __init__(self, rule: str, calls: list[Call], start: list[int]) -> None:
        self.env = simpy.Environment()
        self.choose = {"nn": self.nearest, "centrality": self.most_central}[rule]
        self.degree = np.zeros(len(ZONES)) if rule == "centrality" else None
        self.idle = dict(enumerate(start))
        self.queues: dict[int, deque[Call]] = {}
        self.responses: list[float] = []
        self.env.process(self.arrivals(calls))
        self.env.run()

    def arrivals(self, calls: list[Call]) -> Generator[Any, Any, None]:
        for call in calls:
            yield self.env.timeout(max(call[0] - self.env.now, 0))
            zone = call[1]
            if self.idle:
                unit = min(self.idle, key=lambda unit: (TRAVEL[zone][self.idle[unit]], unit))
                self.env.process(self.work(unit, self.idle.pop(unit), call))
            else:
                self.queues.setdefault(zone, deque()).append(call)
                if self.degree is not None:
                    self.degree += CLOSENESS[zone]

    def work(self, unit: int, place: int, call: Call) -> Generator[Any, Any, None]:
        while True:
            time, zone, service, transport = call
            drive = TRAVEL[place][zone]
            self.responses.append(self.env.now + drive - time)
            place = HOSPITAL if transport else zone
            yield self.env.timeout(drive + service + TRAVEL[zone][place])
            if not self.queues:
                self.idle[unit] = place
                return
            call = self.take(self.choose(place))

    def take(self, zone: int) -> Call:
        call = self.queues[zone].popleft()
        if not self.queues[zone]:
            del self.queues[zone]
        if self.degree is not None:
            self.degree -= CLOSENESS[zone]
        return call

    def nearest(self, place: int) -> int:
        travel = TRAVEL[place]
        shortest = min(travel[zone] for zone in self.queues)
        return random.choice([zone for zone in self.queues if travel[zone] == shortest])

    def most_central(self, place: int) -> int:
        assert self.degree is not None
        travel, degree = TRAVEL[place], self.degree.tolist()
        scores = {zone: (degree[zone] - 1) / (1 + travel[zone]) for zone in self.queues}
        good_enough = max(scores.values()) - 1e-9
        tied = [zone for zone, score in scores.items() if score >= good_enough]
        return min(tied, key=lambda zone: self.queues[zone][0][0])
