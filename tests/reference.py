"""The grid model and its rules in plain Python, slow and obvious, to check the compiled ones.

A zone rule takes (city, the freed unit's zone, the waiting calls) and returns a call.
A unit rule takes (city, the call's zone, {idle unit: its zone}) and returns a unit.
"""

import math
from collections import Counter, namedtuple
from functools import cache
from itertools import permutations

Call = namedtuple("Call", "number time zone service transport")


class City:
    def __init__(self, pattern):
        self.size = len(pattern)
        self.rates = [weight for row in pattern for weight in row]
        self.hospital = self.size // 2 * self.size + self.size // 2

    def travel(self, a, b):
        return abs(a // self.size - b // self.size) + abs(a % self.size - b % self.size)


def simulate(city, start, trace, zone_rule=None, unit_rule=None):
    """Each call's response time, in order of arrival."""
    rows = zip(trace["time"], trace["zone"], trace["service"], trace["transport"], strict=True)
    calls = [Call(number, *row) for number, row in enumerate(sorted(rows, key=lambda r: r[0]))]
    coming, waiting, responses = list(calls), [], {}
    zones, free_at = list(start), {}

    def send(unit, call, now):
        arrival = now + city.travel(zones[unit], call.zone)
        responses[call.number] = arrival - call.time
        zones[unit] = city.hospital if call.transport else call.zone
        free_at[unit] = arrival + call.service + city.travel(call.zone, zones[unit])

    while coming or waiting:
        now, unit = min(((time, unit) for unit, time in free_at.items()), default=(math.inf, None))
        if coming and coming[0].time < now:
            call = coming.pop(0)
            idle = {unit: zone for unit, zone in enumerate(zones) if unit not in free_at}
            if idle:
                send((unit_rule or closest)(city, call.zone, idle), call, call.time)
            else:
                waiting.append(call)
        else:
            del free_at[unit]
            if waiting:
                call = (zone_rule or nearest)(city, zones[unit], waiting)
                waiting.remove(call)
                send(unit, call, now)
    return [responses[call.number] for call in calls]


def best(options, score):
    """The options with the highest score, to a relative 1e-9, in the order given."""
    scores = [score(option) for option in options]
    top = max(scores)
    return [o for o, s in zip(options, scores, strict=True) if math.isclose(s, top, rel_tol=1e-9)]


def first_come(city, here, waiting):
    return waiting[0]


def nearest(city, here, waiting):
    return best(waiting, lambda call: -city.travel(here, call.zone))[0]


def densest_nearest(city, here, waiting):
    counts = Counter(call.zone for call in waiting)
    near = best(waiting, lambda call: -city.travel(here, call.zone))
    return best(near, lambda call: counts[call.zone])[0]


def degree(city, waiting):
    return [sum(1 / (1 + city.travel(u.zone, i.zone)) for i in waiting if i != u) for u in waiting]


def distance(city, waiting):
    return [1 / (1 + sum(city.travel(u.zone, i.zone) for i in waiting if i != u)) for u in waiting]


def betweenness(city, waiting):
    """Over ordered pairs of other calls. A path holds at most one call of a zone."""
    counts = Counter(call.zone for call in waiting)

    @cache
    def stops(a, b):
        direct = city.travel(a, b)
        others = counts.keys() - {a, b}
        return [k for k in others if city.travel(a, k) + city.travel(k, b) == direct]

    @cache
    def paths(a, b):
        return 1 + sum(paths(a, last) * counts[last] for last in stops(a, b))

    through = Counter()
    for a, b in permutations(counts, 2):
        for k in stops(a, b):
            through[k] += counts[a] * counts[b] * paths(a, k) * paths(k, b) / paths(a, b)
    return [through[call.zone] for call in waiting]


def centrality(measure, weight):
    def rule(city, here, waiting):
        c = dict(zip(waiting, measure(city, waiting), strict=True))
        if not any(c.values()):
            return nearest(city, here, waiting)
        return best(waiting, lambda u: c[u] ** weight / (1 + city.travel(here, u.zone)))[0]

    return rule


def closest(city, scene, idle):
    return min(idle, key=lambda unit: (city.travel(idle[unit], scene), unit))


def zone_preparedness(city, unit_zones, halving):
    levels = []
    for zone, rate in enumerate(city.rates):
        if rate > 0:
            times = sorted(city.travel(unit_zone, zone) for unit_zone in unit_zones)
            factor = 0.5 if halving else 1
            levels.append(sum(factor**rank / (1 + t) for rank, t in enumerate(times)) / rate)
    return levels


def average(levels):
    return sum(levels) / len(levels)


def gini(levels):
    return sum(abs(a - b) for a in levels for b in levels) / (2 * len(levels) * sum(levels))


def sen(levels):
    return average(levels) * (1 - gini(levels))


def dagum(levels):
    return sen(levels) / (1 + gini(levels))


def prepared(welfare, threshold=math.inf, halving=False, composite=True):
    def rule(city, scene, idle):
        def score(unit):
            others = [zone for other, zone in idle.items() if other != unit]
            left = welfare(zone_preparedness(city, others, halving))
            return left / (1 + city.travel(idle[unit], scene)) if composite else left

        near = [unit for unit in idle if city.travel(idle[unit], scene) <= threshold]
        if len(near) > 1:
            near = best(near, score)
        return closest(city, scene, {unit: idle[unit] for unit in near or idle})

    return rule


WELFARE = {"misery": min, "sen": sen, "dagum": dagum, "average": average}

ZONE_RULES = {
    "nn:ties=oldest": nearest,
    "dnn": densest_nearest,
    "fcfs": first_come,
    "centrality": centrality(degree, 1),
    **{f"centrality:weight={w}": centrality(degree, w) for w in (0, 0.001, 0.4, 3)},
    **{
        f"centrality:weight={w},measure={measure.__name__}": centrality(measure, w)
        for measure in (distance, betweenness)
        for w in (0.001, 1, 2.5)
    },
}
UNIT_RULES = {
    "closest": closest,
    "preparedness": prepared(min, composite=False),
    **{f"preparedness:threshold={t}": prepared(min, t, composite=False) for t in (0, 1, 3)},
    "preparedness:factors=halving": prepared(min, halving=True, composite=False),
    "composite": prepared(min),
    **{f"composite-{name}": prepared(welfare) for name, welfare in WELFARE.items()},
    **{
        f"composite:welfare={name},threshold=3,factors=halving": prepared(welfare, 3, halving=True)
        for name, welfare in WELFARE.items()
    },
    "composite-sen:threshold=2": prepared(sen, 2),
}
