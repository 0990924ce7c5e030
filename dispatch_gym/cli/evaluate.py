"""Compare policies on the same episodes."""

import argparse

from dispatch_gym.cli import options
from dispatch_gym.core.settings import parse_settings
from dispatch_gym.io import export, files
from dispatch_gym.io.plugins import run_plugins
from dispatch_gym.registry import make_problem


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("env", metavar="ID", help="an environment, such as AmbulanceGrid-v0")
    options.add_comparison_input(
        parser, "a baseline or an agent's folder; may be repeated (default: the papers' main rules)"
    )
    parser.add_argument("--reference", help="the policy to subtract (default: the first)")
    parser.add_argument(
        "--within",
        action="append",
        type=float,
        metavar="MINUTES",
        help="report the share of calls reached so soon; may be repeated (default: 5)",
    )
    parser.add_argument(
        "--out",
        action="append",
        default=[],
        metavar="FILE",
        help="save the rows (.csv), everything (.json) or a plot (.png, .svg, .pdf); repeatable",
    )
    options.add_comparison_output(parser)


def run(given: argparse.Namespace) -> None:
    from dispatch_gym.evaluation import evaluate
    from dispatch_gym.evaluation.result import SUFFIXES

    run_plugins(given.plugin)
    env_kwargs = parse_settings(given.set)
    if given.within:
        env_kwargs["within"] = given.within
    options.check_report(given)
    for path in given.out:
        files.check_destination(path, SUFFIXES, given.force)
    policies = given.policy or make_problem(given.env, env_kwargs).default_baselines()
    if given.reference and given.reference not in policies:
        policies = [given.reference, *policies]
    result = evaluate(
        given.env,
        policies,
        given.episodes,
        given.seed,
        env_kwargs,
        reference=given.reference,
        workers=given.workers,
        progress=True,
    )
    for path in dict.fromkeys(given.out):
        result.save(path, given.force)
    if given.report:
        result.save_report(given.report, given.force, result.answer())
    print(export.as_json(result.as_dict()).rstrip() if given.json else result)
