"""Run a paper's experiments, draw its figures, and set its claims beside our values."""

import argparse
import importlib
from pathlib import Path

from dispatch_gym.cli import options
from dispatch_gym.core import validation
from dispatch_gym.core.validation import InputError
from dispatch_gym.io import export, files
from dispatch_gym.io.saved import RESULT_FORMAT

PAPERS = (
    "lee2011_preparedness",
    "lee2012_centrality",
    "wex2011_rescue",
    "wilson2013_health",
    "wilson2014_routing",
)
ON_ROADS = "wilson2014_routing"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "name", metavar="NAME", help=f"{', '.join(PAPERS)}, or a short form such as lee2011"
    )
    parser.add_argument(
        "--quick", action="store_true", help="fewer and shorter runs, whose values are rough"
    )
    parser.add_argument(
        "--readings",
        action="store_true",
        help="also try other readings of what the paper leaves open, which takes longer",
    )
    parser.add_argument(
        "--roads",
        type=Path,
        metavar="FILE",
        help="for wilson2014: a road file, in place of the generated streets",
    )
    options.add_sweeping(parser)
    options.add_json(parser)


def run(given: argparse.Namespace) -> None:
    from dispatch_gym.experiments.papers import claims, readings
    from dispatch_gym.experiments.papers.options import RunOptions
    from dispatch_gym.plots import save_figure

    short_names = {paper.partition("_")[0]: paper for paper in PAPERS}
    name = validation.one_of(
        "paper", short_names.get(given.name, given.name.replace("-", "_")), PAPERS
    )
    paper = importlib.import_module(f"dispatch_gym.experiments.papers.{name}")
    if given.roads and name != ON_ROADS:
        raise InputError(f"Only {ON_ROADS} is run on a road file. Leave --roads out.")
    if given.readings and not hasattr(paper, "readings"):
        raise InputError(f"No other reading of {name} is built. Leave --readings out.")
    suffix = "-roads" * bool(given.roads) + "-quick" * given.quick
    folder = given.out or options.RUNS / f"{name}{suffix}"
    how = RunOptions(folder, given.quick, given.workers, given.ray, given.force, given.roads)
    with options.resumable():
        study = paper.run(how)
    files.write(folder / "summary.csv", study.summary_csv(), overwrite=True)
    for title, figure in paper.figures(study):
        save_figure(figure, folder / f"{title}.png", overwrite=True)
    judged = list(paper.claims(study))
    files.write(folder / "claims.md", f"{claims.as_markdown(judged)}\n", overwrite=True)
    found = {"folder": folder, "claims": [claim._asdict() for claim in judged]}
    tables = [claims.as_text(judged)]
    if given.readings:
        with options.resumable():
            others = list(paper.readings(study, how))
        rows = found["readings"] = readings.as_rows(others)
        marked = ({**row, "format": RESULT_FORMAT} for row in rows)
        files.write(folder / "readings.csv", export.as_csv(marked), overwrite=True)
        page = readings.as_markdown(judged, others)
        files.write(folder / "readings.md", f"{page}\n", overwrite=True)
        tables.append(readings.as_text(judged, others))
    if given.json:
        print(export.as_json(found), end="")
        return
    print(*tables, sep="\n\n", end="\n\n")
    if given.quick:
        print("These are quick runs: the values are rough.")
    print(f"The figures and tables are in {folder}")
