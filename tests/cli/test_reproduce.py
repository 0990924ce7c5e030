import json
from pathlib import Path

import numpy as np
import pytest
from printed import assert_readable

from dispatch_gym import rescue
from dispatch_gym.ambulance.generator.patterns import demand_grid
from dispatch_gym.experiments.papers import lee_patterns, readings, wex2011_readings
from dispatch_gym.experiments.papers.claims import of_cases, of_size
from dispatch_gym.experiments.papers.wex2011_searches import least_harm
from dispatch_gym.rescue.instance import read_instance


def quick_claims(command, paper):
    status, printed, _ = command(f"reproduce {paper} --quick --json --out out")
    assert status == 0
    return {claim["claim"]: claim for claim in json.loads(printed)["claims"]}


@pytest.mark.slow
def test_the_centrality_paper(command):
    claims = quick_claims(command, "lee2012_centrality")
    random, oldest = (
        float(claims[f"DNN cuts the mean by up to, against {ties} ties"]["measured"].split("%")[0])
        for ties in ("random", "oldest-first")
    )
    assert random > 2 * oldest > 0
    assert len(list(Path("out").glob("*.png"))) == 5


def test_verdicts():
    sizes = [of_size("", -10, ours, "").verdict for ours in (-9, -5, 1)]
    cases = [of_cases("", [n < held for n in range(4)], "").verdict for held in (4, 3, 2)]
    assert sizes == cases == ["agrees", "agrees in direction", "differs"]


def test_an_unknown_paper_gets_a_suggestion(command):
    assert "Did you mean 'lee2012_centrality'" in command("reproduce centrality")[2]


@pytest.mark.parametrize(
    ("paper", "smaller", "figure"),
    [
        ("wex2011_rescue", {"SIZES": [(3, 6), (4, 8), (5, 10)]}, "monte-carlo"),
        ("wilson2013_health", {"INTERVALS": (None, 1), "DELAYS": (0, 5)}, "errors"),
        ("wilson2014_routing", {"RATES": (0.25, 2), "SITES": (1,)}, "strategies"),
    ],
)
@pytest.mark.slow
def test_the_other_papers_on_smaller_designs(
    command, monkeypatch, tmp_path, paper, smaller, figure
):
    for name, value in smaller.items():
        monkeypatch.setattr(f"dispatch_gym.experiments.papers.{paper}.{name}", value)
    status, out, _ = command(f"reproduce {paper} --quick --json --out found --workers 1")
    claims = json.loads(out)["claims"]
    assert status == 0
    assert len(claims) > 5
    assert not any("nan" in claim["measured"] for claim in claims)
    assert (tmp_path / f"found/{figure}.png").exists()
    assert_readable(command(f"reproduce {paper} --quick --out found --workers 1")[1], tables=1)


def quick_readings(command, line):
    """For each reading, what it measures for each claim."""
    status, out, messages = command(f"reproduce {line} --readings --quick --json --out found")
    assert status == 0, messages
    found = {}
    for row in json.loads(out)["readings"]:
        found.setdefault(row["reading"], {})[row["claim"]] = row["measured"]
    assert all(f"| {name} |" in Path("found/readings.md").read_text("utf-8") for name in found)
    return found, messages


@pytest.mark.slow
def test_the_preparedness_paper_and_another_pattern(command, monkeypatch):
    ours_again, other = (lee_patterns.busy(lee_patterns.CORNERS, share) for share in (0.4, 0.9))
    np.testing.assert_allclose(ours_again, demand_grid("cornered", 5), atol=1e-9)
    monkeypatch.setattr(lee_patterns, "OTHER_PATTERNS", {"cornered": {"other": other}})
    ours, theirs = quick_readings(command, "lee2011")[0].values()
    verdicts = Path("found/claims.md").read_text("utf-8").splitlines()
    for claim in ("Its loss grows with the threshold", "Average on cornered: the same"):
        assert "| agrees" in next(row for row in verdicts if claim in row)
    assert len(list(Path("found").glob("*.png"))) == 6
    changed = [claim for claim in ours if ours[claim] != theirs[claim]]
    assert "Average on cornered: the same" in changed
    assert not any("bipartite" in claim or "centered" in claim for claim in changed)
    assert_readable(command("reproduce lee2011 --readings --quick --out found")[1], tables=2)


@pytest.mark.slow
def test_routing_on_a_road_file_with_other_variances(command, monkeypatch):
    for name, value in {"RATES": (0.25, 2), "SITES": (1,), "VARIANCES": (0.01, 10)}.items():
        monkeypatch.setattr(f"dispatch_gym.experiments.papers.wilson2014_routing.{name}", value)
    cells = [(x, y) for x in range(8) for y in range(8)]
    nodes = (f'<node id="{8 * x + y + 1}" lon="{x / 300}" lat="{y / 300}"/>' for x, y in cells)
    lines = [*np.arange(1, 65).reshape(8, 8), *np.arange(1, 65).reshape(8, 8).T]
    ways = (
        f'<way id="{number}">{"".join(f"<nd ref={str(node)!r}/>" for node in line)}'
        '<tag k="highway" v="residential"/></way>'
        for number, line in enumerate(lines, 1)
    )
    Path("town.osm").write_text(f'<osm version="0.6">{"".join([*nodes, *ways])}</osm>')
    found, messages = quick_readings(command, "wilson2014 --roads town.osm")
    usual, wide = found.values()
    static, learning = "Fatalities under sr at λ = 0.25", "Suffering under aiar, less acar"
    assert usual[static] == wide[static]
    assert usual[learning] != wide[learning]
    assert "note: x and y are multiplied by" in messages
    assert "Warning" not in messages


@pytest.mark.slow
@pytest.mark.parametrize("collaboration", [False, True])
def test_each_reading_of_the_search_lies_between_the_optimum_and_its_first_plan(collaboration):
    instance = read_instance(rescue.generate(5, 6, collaboration, seed=2))
    optimum = rescue.solve(instance, "exact").harm
    found = {}
    for name, search in wex2011_readings.SEARCHES.items():
        found[name] = least_harm(instance, search, 30_000, seed=0)
        first_plans = [least_harm(instance, search, 1, seed) for seed in range(10)]
        assert optimum - 1e-6 <= found[name] < np.mean(first_plans)
    assert found["afresh, in any order"] == pytest.approx(optimum, rel=0.03 * collaboration + 1e-9)


@pytest.mark.slow
def test_the_rescue_papers_readings_solve_the_same_instances(command, monkeypatch):
    monkeypatch.setattr("dispatch_gym.experiments.papers.wex2011_rescue.SIZES", [(3, 4)])
    tried = [("afresh, by ratio", spread) for spread in ("", wex2011_readings.ANY_SET)]
    monkeypatch.setattr(wex2011_readings, "READINGS", tried)
    ours, again, other = quick_readings(command, "wex2011 --workers 1")[0].values()
    claim = "It fades to greedy's level with size: assignment"
    assert ours[claim] == again[claim] != other[claim]  # they find the best of so few plans


def test_only_the_claims_whose_verdict_changes_are_listed():
    usual = [of_size("steady", 1, 1, ""), of_size("shaky", 1, 1, "")]
    other = readings.Reading("other", {"figure": "7"}, [usual[0], of_size("shaky", 1, -1, "")])
    page = readings.as_markdown(usual, [other])
    assert "| other | 7 | 1 | 0 | 1 |" in page
    assert "| shaky | agrees | Differs: other. |" in page
    assert "steady" not in page


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("lee2011 --roads town.osm", "Leave --roads out"),
        ("wilson2013 --readings", "Leave --readings out"),
        ("wilson2014 --roads missing.osm", "missing.osm"),
    ],
)
def test_an_option_that_a_study_cannot_use_is_refused(command, line, message):
    status, _, messages = command(f"reproduce {line}")
    assert status == 2
    assert message in messages
