import json
from pathlib import Path

import pytest
from printed import assert_readable

from dispatch_gym.experiments.papers.claims import of_cases, of_size


def quick_claims(command, paper):
    status, printed, _ = command(f"reproduce {paper} --quick --json --out out")
    assert status == 0
    return {claim["claim"]: claim for claim in json.loads(printed)["claims"]}


@pytest.mark.slow
def test_the_preparedness_paper(command):
    claims = quick_claims(command, "lee2011")
    assert claims["Its loss grows with the threshold"]["verdict"].startswith("agrees")
    assert claims["Average on cornered: the same"]["verdict"].startswith("agrees")
    assert len(list(Path("out").glob("*.png"))) == 6
    assert_readable(command("reproduce lee2011 --quick --out out")[1], tables=1)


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
