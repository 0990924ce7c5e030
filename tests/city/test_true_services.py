import math
from dataclasses import replace
from itertools import pairwise

import pytest
from true_services import CITY, COUNTY, TOWN, late_fraction, questions, simulate
from true_services.replays import Replays
from true_services.simulator import WEEK, Place, Priority, Unit


def test_a_service_at_one_point_waits_as_erlang_c_says():
    servers, load, scene_minutes, target = 3, 1.8, 30, 15
    service = replace(
        TOWN,
        size_km=(0, 0),
        hot_spots=(),
        calls_per_day=load / scene_minutes * 24 * 60,
        hour_weights=(1,) * 24,
        weekday_weights=(1,) * 7,
        daily_spread=0,
        priorities=(Priority("all", target, 1, 0, 1, scene_minutes, transport_chance=0),),
        stations=(Place("Here", (0, 0)),),
        units=tuple(Unit(f"M{number}", "Here") for number in range(servers)),
        turnout_minutes=0,
        scene_shape=1,
        left_at_home_factor=1,
    )
    all_busy = load**servers / math.factorial(servers) / (1 - load / servers)
    waits = all_busy / (all_busy + sum(load**n / math.factorial(n) for n in range(servers)))
    waits_too_long = waits * math.exp(-(servers - load) * target / scene_minutes)

    jobs = simulate(service, days=350, seed=0)

    assert sum(job.queued for job in jobs) / len(jobs) == pytest.approx(waits, abs=0.025)
    assert late_fraction(jobs) == pytest.approx(waits_too_long, abs=0.025)


def test_units_are_sent_only_on_duty_and_to_one_job_at_a_time():
    jobs = sorted(simulate(CITY, days=14, seed=0), key=lambda job: job.dispatched)
    for unit in CITY.units:
        own = [job for job in jobs if job.unit == unit.name]
        assert own
        assert all(unit.is_on_duty(job.dispatched % WEEK) for job in own)
        assert all(first.available <= second.dispatched for first, second in pairwise(own))


def test_every_question_changes_the_jobs_but_keeps_todays_calls():
    def calls(jobs):
        return {(job.received, job.priority, job.point) for job in jobs}

    today = simulate(TOWN, days=14, seed=0)
    for plan in questions(TOWN).values():
        planned = simulate(TOWN, days=14, seed=0, plan=plan)
        assert planned != today
        assert calls(planned) >= calls(today)
        assert (len(planned) > len(today)) == ("demand" in plan)


@pytest.mark.slow
def test_the_compiled_replays_are_the_simulator_call_by_call():
    short_of_units = replace(CITY, units=CITY.units[4:])
    for service, days in (TOWN, 28), (COUNTY, 28), (short_of_units, 7):
        replays, jobs = Replays(service, days, seed=3), simulate(service, days, seed=3)
        responses = dict(zip(replays.calls["received"], replays.responses(service), strict=True))
        assert [responses[job.received] for job in jobs] == pytest.approx(
            [job.on_scene - job.received for job in jobs]
        )
    assert any(job.queued for job in jobs)
