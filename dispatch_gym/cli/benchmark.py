"""Score a policy on the fixed suite of tasks, against each task's best tuned rule."""

import argparse
import re
from pathlib import Path
from typing import TYPE_CHECKING

from dispatch_gym.cli import options
from dispatch_gym.core.validation import InputError
from dispatch_gym.io import export, files
from dispatch_gym.io.plugins import run_plugins

if TYPE_CHECKING:
    from dispatch_gym.suite import BenchmarkResult

SHOWN_DIFFERENCES = 5


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--policy",
        action="extend",
        nargs="+",
        default=[],
        help="a baseline or an agent's folder; several folders are training seeds of one method",
    )
    parser.add_argument(
        "--track",
        action="append",
        help="such as grid, or an id; may be repeated (default: all that the policy can play)",
    )
    parser.add_argument("--name", help="of the method (default: the policy's)")
    parser.add_argument(
        "--episodes", type=int, help="for a quick, partial run: at most so many in each task"
    )
    instead = parser.add_mutually_exclusive_group()
    instead.add_argument(
        "--check", type=Path, metavar="FILE.json", help="run a saved result again, and compare"
    )
    instead.add_argument("--list", action="store_true", help="show the tasks, and play nothing")
    instead.add_argument(
        "--tune", action="store_true", help="find each task's best rule again, and compare"
    )
    parser.add_argument(
        "--out",
        action="append",
        default=[],
        metavar="FILE",
        help="save the result (.json), its rows (.csv) or a plot (.png, .svg, .pdf); repeatable "
        "(default: a new .json in runs/)",
    )
    options.add_force(parser)
    options.add_workers(parser)
    options.add_plugins(parser)
    options.add_json(parser)


def run(given: argparse.Namespace) -> None:
    run_plugins(given.plugin)
    if given.list:
        _refuse_unused(given, "--list", "policy", "name", "episodes", "out")
        _list(given)
    elif given.tune:
        _refuse_unused(given, "--tune", "policy", "name", "episodes", "out")
        _tune(given)
    elif given.check:
        _refuse_unused(given, "--check", "name", "episodes", "out")
        _check(given)
    else:
        _score(given)


def _refuse_unused(given: argparse.Namespace, mode: str, *flags: str) -> None:
    for flag in flags:
        if getattr(given, flag) not in (None, []):
            raise InputError(f"--{flag} has no use with {mode}. Leave one of them out.")


def _score(given: argparse.Namespace) -> None:
    from dispatch_gym.suite.result import SUFFIXES

    if not given.policy:
        raise InputError("Give a policy, as in --policy learned. --list shows the tasks.")
    paths = list(dict.fromkeys(given.out))
    if ".json" not in [files.check_destination(path, SUFFIXES, given.force) for path in paths]:
        words = re.findall(r"[A-Za-z0-9.]+", given.name or Path(given.policy[0]).name)
        paths.insert(0, options.unused_name("-".join(["benchmark", *words])[:80], ".json"))
        files.check_writable(paths[0], overwrite=False)
    result = _play(given, given.policy, given.track, given.name, given.episodes)
    for path in paths:
        result.save(path, given.force)
    if given.json:
        print(export.as_json(result.as_dict()), end="")
    else:
        saved_in = export.paragraph(f"The result is in {', '.join(map(str, paths))}")
        print(f"{result}\n\n{saved_in}")


def _play(
    given: argparse.Namespace,
    policies: list[str],
    tracks: list[str] | None,
    name: str | None,
    episodes: int | None,
) -> "BenchmarkResult":
    from dispatch_gym.suite import benchmark

    return benchmark(
        policies, tracks, name=name, episodes=episodes, workers=given.workers, progress=True
    )


def _check(given: argparse.Namespace) -> None:
    from dispatch_gym.suite.catalogue import track_names
    from dispatch_gym.suite.result import read_result

    claimed = read_result(given.check)
    policies = given.policy or claimed["policies"]
    if not policies:
        raise InputError(
            f"{given.check} was made from Python, so it does not name its policy. Add --policy, "
            "or call benchmark(make_policy).differences(path)."
        )
    tracks = track_names(given.track or claimed["tracks"])
    if absent := [track for track in tracks if track not in claimed["tracks"]]:
        raise InputError(f"{given.check} has no {absent[0]} track. Leave that --track out.")
    found = _play(given, policies, tracks, None, claimed["episodes"]).differences(given.check)
    if given.json:
        print(export.as_json({"tracks": tracks, "differences": found}), end="")
    elif found:
        print("\n".join(map(export.wrapped, found[:SHOWN_DIFFERENCES])))
    else:
        print(export.paragraph(f"Every figure in {given.check} holds for: {', '.join(tracks)}."))
    if found:
        raise InputError(
            f"This run does not bear out {export.counted(len(found), 'figure')} in {given.check}. "
            "Check that the policy is the same one."
        )


def _list(given: argparse.Namespace) -> None:
    from dispatch_gym.suite.catalogue import TRACKS, tasks, track_names
    from dispatch_gym.suite.references import references

    listed = {
        track: [
            {
                **task._asdict(),
                "seeds": [task.seeds[0], task.seeds[-1]],
                **references(track)[task.name].as_dict(),
            }
            for task in tasks(track)
        ]
        for track in track_names(given.track)
    }
    if given.json:
        print(export.as_json(listed), end="")
        return
    sections = []
    for track, entries in listed.items():
        rows = [["task", "shift", "arguments", "best tuned rule", "its mean"]]
        for entry in entries:
            arguments = " ".join(
                f"{key}={'[...]' if len(str(value)) > 48 else str(value).replace(',', ', ')}"
                for key, value in entry["env_kwargs"].items()
            )
            mean = f"{entry['rule_mean']:.5g}"
            rows.append([entry["name"], entry["shift"] or "", arguments, entry["rule"], mean])
        sentence = f"The {track} track has {len(entries)} tasks in {TRACKS[track].env_id}."
        sections.append(export.finding(sentence, rows, text_columns=4))
    remark = "Tasks with a shift are for testing only. --json gives every argument in full."
    print("\n\n".join([*sections, remark]))


def _tune(given: argparse.Namespace) -> None:
    from dispatch_gym.suite.catalogue import TRACKS, track_names
    from dispatch_gym.suite.references import references, tuned_rules

    tracks = dict.fromkeys(TRACKS[name].rules_from or name for name in track_names(given.track))
    rows = [
        {
            "track": track,
            "task": task.name,
            "found": rule,
            "stored": references(track)[task.name][0],
        }
        for track in tracks
        for task, rule in tuned_rules(track, given.workers, progress=True)
    ]
    same = sum(row["found"] == row["stored"] for row in rows)
    if given.json:
        print(export.as_json({"same": same, "tasks": rows}), end="")
        return
    sentence = f"Tuning finds the stored rule in {same} of {len(rows)} tasks."
    cells = [
        [
            row["track"],
            row["task"],
            row["found"],
            "" if row["found"] == row["stored"] else row["stored"],
        ]
        for row in rows
    ]
    header = ["track", "task", "best tuned rule", "stored, if another"]
    print(export.finding(sentence, [header, *cells], text_columns=4))
