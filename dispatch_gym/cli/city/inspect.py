"""Say what is understood of a call log."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING, Any

from dispatch_gym.cli import options
from dispatch_gym.cli.city.log_options import add_reading, flag, reading_of

if TYPE_CHECKING:
    from dispatch_gym.city.logs.call_log import CallLog

SHOWN = 8


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("logs", nargs="+", type=Path, metavar="LOG", help="CSV files or workbooks")
    options.add_json(parser)
    add_reading(parser)


def run(given: argparse.Namespace) -> None:
    from dispatch_gym.city.logs.call_log import read_log
    from dispatch_gym.io.export import as_json

    found = summary(read_log(given.logs, reading_of(given)))
    print(as_json(found).rstrip() if given.json else _as_text(found))


def summary(log: "CallLog") -> dict[str, Any]:
    import numpy as np

    from dispatch_gym.io.timezones import iso

    calls, places = log.calls, log.calls["place"]
    reached = calls["on_scene"][np.isfinite(calls["on_scene"])]
    median, p90 = np.quantile(reached, [0.5, 0.9]).round(2) if len(reached) else (None, None)
    labels = {"type": False, "priority": False, "unit_type": True}
    return {
        "rows": log.rows,
        "calls": len(calls),
        "dropped": log.dropped,
        "first": iso(calls[0]["local"], calls[0]["offset"]),
        "last": iso(calls[-1]["local"], calls[-1]["offset"]),
        "bbox": np.concatenate([places.min(axis=0), places.max(axis=0)]).round(6).tolist(),
        "response": {"calls": len(reached), "median": median, "p90": p90},
        "columns": log.roles,
        "values": {
            name: log.tally(name, rows) for name, rows in labels.items() if name in log.roles
        },
        "notes": log.notes,
    }


def counts(found: dict[str, Any]) -> str:
    lines = [
        f"{found['rows']:,} rows, {found['calls']:,} calls, {found['first']} to {found['last']}"
    ]
    return "\n".join(
        lines + [f"{count:>9,} rows: {why}" for why, count in found["dropped"].items()]
    )


def _as_text(found: dict[str, Any]) -> str:
    from dispatch_gym.io import export

    columns = [(flag(role), name) for role, name in found["columns"].items()]
    facts = ["West, south, east, north: " + ", ".join(f"{edge:.4f}" for edge in found["bbox"])]
    if found["response"]["calls"]:
        response = "{calls:,} calls reached: median {median:.1f} min, 90% within {p90:.1f}"
        facts.append(response.format(**found["response"]))
    for role, tally in found["values"].items():
        common = ", ".join(f"{name!r} {count:,}" for name, count in list(tally.items())[:SHOWN])
        more = f", and {len(tally) - SHOWN:,} more" * (len(tally) > SHOWN)
        facts.append(f"{found['columns'][role]}: {common}{more}")
    if len(found["values"].get("unit_type", ())) > 1:
        name = found["columns"]["unit_type"]
        facts.append(f'To keep only ambulances, add --where "{name}=..."')
    table = export.table([("read as", "column"), *columns], 2)
    return "\n\n".join([counts(found), table, "\n".join(facts + found["notes"])])
