"""Deployments, the screen and the race, each against something plainer."""

import dataclasses
import itertools
import math
import tomllib
from collections import Counter
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from dispatch_gym.city.changes import planned_city
from dispatch_gym.city.engine.record import play_today
from dispatch_gym.city.engine.sampling import Workload
from dispatch_gym.city.hours import weekly_hours
from dispatch_gym.city.move_up.lateness import late_chances
from dispatch_gym.city.plan import Opening, Plan, plan_toml, read_plan
from dispatch_gym.city.roster import OFF, Roster
from dispatch_gym.jit.rng import new_key
from dispatch_gym.planning.optimiser import screen
from dispatch_gym.planning.optimiser.covering import covering_homes
from dispatch_gym.planning.optimiser.deployment import Deployments, Duty
from dispatch_gym.planning.optimiser.neighbours import Neighbours
from dispatch_gym.planning.optimiser.race import Track
from dispatch_gym.planning.optimiser.request import Request

SITE = Opening(name="Ring Road", lat=52.12, lon=5.16)


@pytest.fixture(scope="module")
def awkward(town):
    """With a unit that roams, one with two homes, and one whose hours differ at weekends."""
    on_weekdays, at_weekends = (
        weekly_hours(*shift) for shift in (("08:00", "16:00", "Mon-Fri"), ("20:00", "06:00", "Sat"))
    )
    homes = [np.where(on_weekdays, 1, np.where(at_weekends, home, OFF)) for home in (1, 2)]
    roster = town.roster + Roster.of(["varies", "two homes"], np.array(homes))
    roster += Roster.of(["roams"], np.full((1, len(on_weekdays)), 3), roams=True)
    return dataclasses.replace(town, roster=roster)


def service_of(city):
    """Who works where and when, whatever the units and the stations are numbered."""
    names = np.array([*city.stations, "off"])
    rows = zip(names[city.roster.homes[:, ::15]].tolist(), city.roster.roams.tolist(), strict=True)
    return Counter((tuple(row), roams) for row, roams in rows)


@pytest.mark.parametrize("seed", range(6))
def test_any_walk_of_steps_is_the_same_service_as_its_plan(awkward, seed):
    generator, deployments = np.random.default_rng(seed), Deployments(awkward, [SITE])
    request = Request(homes=True, shifts=True, remove=1)
    neighbours = Neighbours(deployments, screen.Screen(deployments, 1.6, None), request)
    deployment = deployments.today
    for kind in generator.permutation(["additions", "removals", "cuts", *["rearrangements"] * 5]):
        arguments = (deployment, True) if kind == "rearrangements" else (deployment,)
        steps = list(getattr(neighbours, kind)(*arguments))
        untidy = steps[generator.integers(len(steps))].taken_from(deployment)
        deployment = deployments.tidied(untidy)
        plan = read_plan(tomllib.loads(plan_toml(deployments.plan(deployment))))
        played = service_of(deployments.played_in(deployment))
        assert service_of(planned_city(plan, awkward)) == played
        assert len(deployments.moved(deployment)) <= len(deployments.moved(tuple(sorted(untidy))))
        assert deployments.unit_hours(deployment) == deployments.unit_hours(tuple(untidy))
        assert len(plan.open) == any("Ring Road" in row for row, _ in played)


def test_other_homes_and_start_times_keep_the_hours(awkward):
    deployments, request = Deployments(awkward), Request(homes=True, shifts=True)
    quick, today = screen.Screen(deployments, 1.6, None), deployments.today
    steps = list(Neighbours(deployments, quick, request).rearrangements(today, True))
    hours = {deployments.unit_hours(tuple(step.taken_from(today))) for step in steps}
    assert hours == {deployments.unit_hours(today)}
    assert any(len(step.new) > len(step.old) for step in steps)
    whole = Neighbours(deployments, quick, Request(shifts=True, no_split=True))
    for step in whole.rearrangements(today, True):
        assert [duty[:2] for duty in step.new] == [duty[:2] for duty in step.old]


def test_a_chain_of_moves_among_alike_units_is_one_move(town):
    deployments = Deployments(town)
    alike = [duty for duty in deployments.today if deployments.is_round_the_clock(duty)]
    first, second, third = alike[:3]
    others = [duty for duty in deployments.today if duty not in (first, second)]
    chain = [first._replace(station=second.station), second._replace(station=third.station)]
    plan = deployments.plan(deployments.tidied([*others, *chain]))
    assert plan.as_dict() == {
        "move": [{"unit": town.roster.names[first.unit], "station": town.stations[third.station]}]
    }
    halves = [first._replace(later=start, daily=720) for start in (420, 1140)]
    assert deployments.tidied([*others, second, *halves]) == deployments.today


def test_the_screen_is_erlangs_queue_with_the_nearest_free_unit(town):
    flat = np.tile(town.demand.mean(axis=0), (24, 1))
    city = dataclasses.replace(town, demand=flat, weekly_demand=np.ones(168))
    stations, load, zones = [0, 0, 2, 3], 1.7, city.call_zones
    units = range(len(stations))
    weights = [load**k / math.factorial(k) for k in range(len(stations) + 1)]
    weights[-1] /= 1 - load / len(stations)
    late = late_chances(city)[city.station_zones[stations]]
    apart = city.remoteness(city.practice.closest_by)[city.station_zones[stations], :zones]
    expected = weights[-1] * screen.LATE_IF_QUEUED
    for busy in units:
        for free in map(list, itertools.combinations(units, len(stations) - busy)):
            chances = late[free][apart[free].argmin(axis=0), np.arange(zones)]
            share = weights[busy] / math.comb(len(stations), busy)
            expected += share * np.average(chances, weights=flat[0, :zones])

    quick = screen.Screen(Deployments(city), load, None)
    duties = [Duty(-1, station, 0, 1440) for station in stations]
    assert quick.lateness(duties).as_it_is.sum() == pytest.approx(expected / sum(weights))
    with_last = quick.lateness(duties[:-1]).with_duty(np.ones((1, 168)))[0, stations[-1]]
    assert with_last == pytest.approx(expected / sum(weights))


def test_the_integer_program_spreads_units_that_stand_together(town):
    deployments = Deployments(town)
    together = tuple(duty._replace(station=0) for duty in deployments.today)
    for homes in covering_homes(together, deployments.played_in(together)):
        assert len({duty.station for duty in homes}) >= 3


@pytest.mark.parametrize("workings", [{}, pytest.param({"move_up": {}}, marks=pytest.mark.slow)])
def test_the_track_gives_what_a_new_simulator_would(town, workings):
    city = planned_city(read_plan({"breaks": {}, **workings}), town)
    deployments = Deployments(city)
    first, *others = deployments.today
    rosters = [deployments.today, (first._replace(station=3), *others), tuple(others)]
    with ThreadPoolExecutor(1) as pool:
        track = Track(deployments, None, np.random.default_rng(5), pool, effort=0.1)
        losses = track.losses(rosters, [0])[:, 0]
    key, days = new_key(np.random.default_rng(5)), round(track.episode_calls / city.demand.sum())
    for deployment, loss in zip(rosters, losses, strict=True):
        planned = planned_city(deployments.plan(deployment), city)
        (episode,) = play_today(planned, Workload(city, days), [key])
        assert loss == episode.metrics()["late_fraction"]
    assert len(set(losses)) == 3


def test_a_plan_file_keeps_parts_that_are_turned_off_and_awkward_names():
    given = {"breaks": False, "diversion": {}, "remove": ['a "b"\\\n#'], "demand": 1.1}
    again = read_plan(tomllib.loads(plan_toml(read_plan(given))))
    assert again.as_dict() == given
    assert (Plan().is_today, read_plan({"breaks": False}).is_today) == (True, False)
    with pytest.raises(ValueError, match="format 1"):
        read_plan({"format": 2})


def test_hours_later_moves_every_shift(awkward):
    move = {"unit": "two homes", "hours_later": -2.5}
    before, after = (
        city.roster.homes[-2]
        for city in (awkward, planned_city(read_plan({"move": [move]}), awkward))
    )
    assert (after == np.roll(before, -150)).all()
    with pytest.raises(ValueError, match="both hours_later and new hours"):
        planned_city(read_plan({"move": [{**move, "start": "07:00", "end": "19:00"}]}), awkward)
