"""Let a tabular learner pick rules on the job, while the scenario changes unannounced."""

import argparse
from typing import TYPE_CHECKING, Any

from dispatch_gym.cli import options
from dispatch_gym.core.settings import parse_settings
from dispatch_gym.io import export, files
from dispatch_gym.io.plugins import run_plugins

if TYPE_CHECKING:
    from dispatch_gym.experiments.adaptation import Adaptation

EXAMPLE_ID = "AmbulancePreparednessRule-v0"
EXAMPLE = {
    "pattern": "cornered",
    "units": 10,
    "calls": 150_000,
    "changes": [{"after": 50_000, "pattern": "centered"}, {"after": 100_000}],
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--env",
        metavar="ID",
        help="a Rule id; --set changes=... says how it changes "
        f"(default: {EXAMPLE_ID}, 10 units, cornered, then centered, then cornered)",
    )
    options.add_settings(parser)
    parser.add_argument("--runs", type=int, default=32, help="independent learners (default: 32)")
    parser.add_argument("--seed", type=int, default=0, help="of the first run (default: 0)")
    parser.add_argument("--step-size", type=float, help="higher adapts sooner (default: 0.002)")
    parser.add_argument("--exploration", type=float, help="chance of any rule (default: 0.2)")
    parser.add_argument("--trace", type=float, help="calls that a choice answers for (default: 6)")
    options.add_folder(parser)
    options.add_plugins(parser)
    options.add_json(parser)


def run(given: argparse.Namespace) -> None:
    from dispatch_gym.agents.learners.tabular import Settings
    from dispatch_gym.experiments.adaptation import adapt
    from dispatch_gym.io.export import as_json
    from dispatch_gym.io.saved import FORMAT
    from dispatch_gym.plots import adaptation, save_figure

    run_plugins(given.plugin)
    env_id = given.env or EXAMPLE_ID
    env_kwargs = {**({} if given.env else EXAMPLE), **parse_settings(given.set)}
    flags = {key: getattr(given, key) for key in Settings._fields}
    settings = Settings(**{key: value for key, value in flags.items() if value is not None})
    folder = options.new_folder(given.out, "online")
    found = adapt(env_id, env_kwargs, given.runs, given.seed, settings)
    report: dict[str, Any] = {
        "format": FORMAT,
        "env_id": env_id,
        "env_kwargs": env_kwargs,
        "seed": given.seed,
        "settings": settings._asdict(),
        "best_rule_by_phase": [found.rules[rule] for rule in found.best],
        "percent_change": {name: change._asdict() for name, change in found.changes().items()},
        "adaptation": [switch._asdict() for switch in found.switches()],
        "table": _table_rows(found),
    }
    files.write(folder / "online.json", as_json(report))
    files.write(folder / "table.csv", export.as_csv(report["table"]))
    save_figure(adaptation.draw(found), folder / "online.png", overwrite=False)
    if given.json:
        print(as_json({"folder": folder, **report}), end="")
    else:
        print(f"{_as_text(found)}\n\nThe plot and these tables are in {folder}")


def _table_rows(found: "Adaptation") -> list[dict[str, Any]]:
    rows, columns = found.axes
    return [
        {rows.title: row, columns.title: column, **dict(zip(found.rules, costs, strict=True))}
        for row, line in zip(rows.labels, found.table.round(2).tolist(), strict=True)
        for column, costs in zip(columns.labels, line, strict=True)
    ]


def _as_text(found: "Adaptation") -> str:
    table = _table_rows(found)
    cells = [[v if isinstance(v, str) else f"{v:.2f}" for v in row.values()] for row in table]
    changes = [[name, change.text(1, unit="%")] for name, change in found.changes().items()]
    switches = [
        f"From {old} to {new}: "
        + ("the phase ended first." if calls is None else f"it adapts in {calls:,} calls.")
        for old, new, calls in found.switches()
    ]
    parts = [
        "The table at the end: each rule's minutes over the best in that case, mean of the runs",
        export.table([list(table[0]), *cells], 2),
        export.table([["against", "the learner's mean response, with a 95% interval"], *changes]),
        f"The best rule by phase: {', '.join(found.rules[rule] for rule in found.best)}.",
        "\n".join(switches) or "No change makes another rule the best.",
    ]
    return "\n\n".join(parts)
