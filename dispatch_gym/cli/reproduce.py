"""Run a paper's experiments, draw its figures, and set its claims beside our values."""

import argparse
import importlib

from dispatch_gym.cli import options
from dispatch_gym.core import validation
from dispatch_gym.io import export, files

PAPERS = (
    "lee2011_preparedness",
    "lee2012_centrality",
    "wex2011_rescue",
    "wilson2013_health",
    "wilson2014_routing",
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "name", metavar="NAME", help=f"{', '.join(PAPERS)}, or a short form such as lee2011"
    )
    parser.add_argument(
        "--quick", action="store_true", help="fewer and shorter runs, whose values are rough"
    )
    options.add_sweeping(parser)
    options.add_json(parser)


def run(given: argparse.Namespace) -> None:
    from dispatch_gym.experiments.papers import claims
    from dispatch_gym.plots import save_figure

    short_names = {paper.partition("_")[0]: paper for paper in PAPERS}
    name = validation.one_of(
        "paper", short_names.get(given.name, given.name.replace("-", "_")), PAPERS
    )
    paper = importlib.import_module(f"dispatch_gym.experiments.papers.{name}")
    folder = given.out or options.RUNS / f"{name}{'-quick' * given.quick}"
    with options.resumable():
        study = paper.run(given.quick, folder, given.workers, given.ray, given.force)
    files.write(folder / "summary.csv", study.summary_csv(), overwrite=True)
    for title, figure in paper.figures(study):
        save_figure(figure, folder / f"{title}.png", overwrite=True)
    judged = list(paper.claims(study))
    files.write(folder / "claims.md", f"{claims.as_markdown(judged)}\n", overwrite=True)
    if given.json:
        print(
            export.as_json({"folder": folder, "claims": [claim._asdict() for claim in judged]}),
            end="",
        )
        return
    print(f"{claims.as_text(judged)}\n")
    if given.quick:
        print("These are quick runs: the values are rough.")
    print(f"The figures and summary.csv are in {folder}")
