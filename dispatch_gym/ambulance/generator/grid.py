"""The square grid of Lee's papers, from an environment's arguments."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from dispatch_gym.ambulance.generator import patterns
from dispatch_gym.ambulance.generator.changes import read_changes
from dispatch_gym.ambulance.generator.priorities import read_priorities
from dispatch_gym.ambulance.generator.trace import load_trace
from dispatch_gym.ambulance.scenario import MAX_CALLS, MAX_UNITS, Phase, Scenario
from dispatch_gym.core import validation
from dispatch_gym.core.types import Array
from dispatch_gym.core.validation import InputError

ARGUMENTS = {
    "size": f"zones along a side, up to {patterns.MAX_SIZE}; a matrix in `pattern` sets this too",
    "call_rate": "calls a minute, over all zones",
    "load": "sets `call_rate` to suit the fleet and the map: at about 1, no unit is idle for long",
    "pattern": (
        f"where calls arise: {', '.join(patterns.NAMES)}, random:seed=N, "
        "or weights in a matrix or file"
    ),
    "units": f"ambulances, up to {MAX_UNITS:,}; a list of start zones sets this too",
    "start": "where units start: random, first (zones 0, 1, 2, ...), or a list of zones",
    "service_mean": "mean minutes on scene, which are exponentially distributed",
    "hospital_prob": "chance that the patient is driven to the hospital at the centre",
    "calls": f"calls in an episode, up to {MAX_CALLS:,}",
    "trace": "calls to replay: a file or dict with the columns time, zone, service, transport",
    "changes": "changes of pattern, call_rate or units during an episode, scheduled or random",
    "priorities": "each priority's share of the calls, the most urgent first",
    "targets": "each priority's response-time target, in minutes",
}
CENTRALITY_PAPER = {
    "size": patterns.DEFAULT_SIZE,
    "call_rate": 1,
    "load": None,
    "pattern": "uniform",
    "units": 3,
    "start": "random",
    "service_mean": 0.5,
    "hospital_prob": 0.4,
    "calls": 12_500,
    "trace": None,
    "changes": None,
    "priorities": None,
    "targets": None,
}
PREPAREDNESS_PAPER = {
    **CENTRALITY_PAPER,
    "units": 6,
    "start": "first",
    "service_mean": 1,
    "hospital_prob": 0,
    "calls": 1_000,
}


def grid_scenario(defaults: Mapping[str, Any], given: Mapping[str, Any]) -> Scenario:
    """Check the given arguments, fill in the defaults, and build the scenario."""
    arguments = {**defaults, **given}
    size = None
    if "size" in given:
        size = validation.whole_number("size", given["size"], 1, patterns.MAX_SIZE)
    demand = patterns.demand_grid(arguments["pattern"], size)
    size, zones = len(demand), demand.size

    start = defaults["start"] if arguments["start"] is None else arguments["start"]
    if "units" not in given and isinstance(start, list | tuple | np.ndarray):
        arguments["units"] = len(start)
    units = validation.whole_number("units", arguments["units"], 1, MAX_UNITS)
    calls = validation.whole_number("calls", arguments["calls"], 1, MAX_CALLS)
    trace = None if arguments["trace"] is None else load_trace(arguments["trace"], zones)

    call_rate = validation.number("call_rate", arguments["call_rate"], 0.001, 1_000_000)
    priorities, source = read_priorities(arguments["priorities"], arguments["targets"])
    row, column = np.divmod(np.arange(zones), size)
    scenario = Scenario(
        travel=(abs(row[:, None] - row) + abs(column[:, None] - column)).astype(float),
        demand=demand.ravel(),
        call_rate=call_rate,
        units=units,
        start=_start_zones(start, units, zones),
        service_mean=validation.number("service_mean", arguments["service_mean"], 0, 10_000),
        hospital_prob=validation.number("hospital_prob", arguments["hospital_prob"], 0, 1),
        hospitals=np.array([patterns.centre(size)]),
        calls=calls if trace is None else len(trace),
        trace=trace,
        priorities=priorities,
        source=source,
    )
    if arguments["load"] is not None:
        if "call_rate" in given:
            raise InputError("load sets call_rate. Leave one of them out.")
        scenario = replace(scenario, call_rate=_call_rate_at(arguments["load"], scenario))
    if arguments["changes"] is not None:
        if trace is not None:
            raise InputError("changes apply to drawn calls. Leave out either changes or trace.")
        first = Phase(scenario.demand, scenario.call_rate, units)
        scenario = replace(scenario, changes=read_changes(arguments["changes"], first, size))
    return scenario


def _call_rate_at(load: Any, scenario: Scenario) -> float:
    load = validation.number("load", load, 0.001, 100)
    if scenario.minutes_a_call == 0:
        raise InputError("Calls take no time here, so there is no load. Set call_rate instead.")
    return load * scenario.units / scenario.minutes_a_call


def _start_zones(start: Any, units: int, zones: int) -> Array | None:
    if isinstance(start, str):
        validation.one_of("start", start, ("random", "first"))
        return None if start == "random" else np.arange(units) % zones
    if not isinstance(start, list | tuple | np.ndarray) or len(start) != units:
        raise InputError(
            f"start must be random, first, or a list with a zone for each of the {units} units, "
            f"not {start!r}."
        )
    return np.array(
        [validation.whole_number("A zone in start", zone, 0, zones - 1) for zone in start]
    )
