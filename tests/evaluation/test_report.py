import gymnasium as gym
import numpy as np
import pytest
from episodes import play

import dispatch_gym

HOSTILE = "</script><img src=x onerror=alert(1)><b>$a$"


@pytest.fixture
def visit(browser, tmp_path):
    """Opens a result's report on a phone, offline, and fails on any error or request."""
    context, troubles = (
        browser.new_context(viewport={"width": 360, "height": 700}, offline=True),
        [],
    )

    def open_page(result):
        result.save(tmp_path / "report.html")
        page = context.new_page()
        page.on("pageerror", troubles.append)
        page.on("console", lambda message: troubles.append(message.text))
        page.on("request", lambda r: r.url.startswith(("file:", "data:")) or troubles.append(r.url))
        page.goto((tmp_path / "report.html").as_uri())
        assert page.evaluate("document.documentElement.scrollWidth") <= 360
        return page

    yield open_page
    context.close()
    assert troubles == []


@pytest.mark.parametrize(
    ("env_id", "rules", "arguments"),
    [
        ("AmbulanceGrid-v0", ("fcfs", "dnn"), {"calls": 200}),
        ("AmbulanceRedeploy-v0", ("random", "dmexclp"), {"days": 2}),
    ],
)
def test_the_replay_plays_pauses_and_ends_on_the_episodes_totals(visit, env_id, rules, arguments):
    result = dispatch_gym.evaluate(
        env_id, dict(zip(("plain", HOSTILE), rules, strict=True)), 8, 0, arguments
    )
    page = visit(result)
    assert page.inner_text("h1").startswith(f"{HOSTILE} is the best here")
    assert page.locator("figcaption").all_inner_texts() == ["plain", HOSTILE]
    assert page.locator("img").count() == 1
    start = page.locator("figure canvas").first.screenshot()
    page.click("#play")
    page.wait_for_timeout(400)
    page.click("#play")
    paused = page.input_value("#time")
    page.wait_for_timeout(150)
    assert page.input_value("#time") == paused != "0"
    page.press("#time", "End")
    assert page.locator("figure canvas").first.screenshot() != start
    for label, totals in zip(
        result.labels, page.locator("figure p").all_inner_texts(), strict=True
    ):
        calls, mean = (result.values(label, metric)[0] for metric in ("calls", "mean_response"))
        assert totals.startswith(f"{calls:.0f} reached, mean {mean:.2f} min")


@pytest.mark.parametrize(
    ("env_id", "rules"),
    [
        ("RescueCollaboration-v0", ["greedy", "ratio"]),
        ("MassCasualty-v0", ["nearest-task", "triage-greedy"]),
    ],
)
def test_schedules_get_gantt_charts(visit, env_id, rules):
    page = visit(dispatch_gym.evaluate(env_id, rules, 3))
    assert page.locator("h3").all_inner_texts() == rules
    assert page.locator("img[alt='A Gantt chart']").count() == 2


def test_the_command_checks_the_file_first_and_takes_one_policy_and_episode(command, tmp_path):
    line = "evaluate AmbulanceGrid-v0 --set calls=1 --policy nn --episodes 1 --report"
    assert "file ending" in command(line, "r.txt")[2]
    assert command(line, "r.html")[0] == 0
    assert "<h1>nn scores " in (tmp_path / "r.html").read_text()
    assert "exists" in command(line, "r.html")[2]


def test_traced_departures_equal_recorded_ones():
    fast, general = (
        gym.make("AmbulanceGrid-v0", calls=300, targets=t).unwrapped for t in (None, 5)
    )
    for env in (fast, general):
        play(env, "dnn")
    for name in ("unit", "origin", "dispatched"):
        assert np.allclose(fast.episode.timeline()[name], general.episode.timeline()[name])
