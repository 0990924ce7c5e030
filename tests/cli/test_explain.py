import json
from pathlib import Path

import pytest
from printed import assert_readable


def test_it_gives_each_cases_rule_and_a_picture(command, trained):
    report = json.loads(command("explain --json", trained)[1])
    assert Path(report["picture"]).read_bytes().startswith(b"\x89PNG")
    assert sum(case["share"] for case in report["cases"]) == pytest.approx(1, abs=0.01)
    for case in report["cases"]:
        assert case["agreed"][case["follows"]] == max(case["agreed"].values())
    assert len({case["follows"] for case in report["cases"]}) > 1
    assert "exists" in command("explain --out", report["picture"], trained)[2]


def test_the_table_is_readable(command, trained):
    printed = command("explain", trained)[1]
    assert printed.startswith("The agent acts most like composite-")
    assert_readable(printed, tables=1)


def test_a_folder_with_no_agent_is_named(command):
    status, _, said = command("explain nowhere")
    assert status == 2
    assert "nowhere is not an agent's folder" in said
