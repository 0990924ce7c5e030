"""What is believed of the response, as text."""

from typing import Any

import numpy as np

from dispatch_gym.casualty.tasks import NO_CREW, NO_TASK
from dispatch_gym.io import export


def as_text(episode: Any) -> str:
    scenario, seen = episode.scenario, episode.observe()
    health, waiting = seen["health"].reshape(-1, 4), seen["next_task"] < NO_TASK
    rows = [["site", "awaiting transport", "believed T1", "T2", "T3", "dead", "crews there or due"]]
    for site, name in enumerate(scenario.names[: scenario.sites]):
        there = waiting & (scenario.site == site)
        states = (f"{count:.1f}" for count in health[there].sum(axis=0))
        rows.append(
            [name, str(there.sum()), *states, str(np.count_nonzero(seen["crew_place"] == site))]
        )
    beds = zip(scenario.names[scenario.sites :], seen["hospital_room"], strict=False)
    decision = "The response is over."
    if episode.crew != NO_CREW:
        decision = f"Crew {scenario.crew_names[episode.crew]} is free. Which task?"
    room = ", ".join(f"{name} {count}" for name, count in beds)
    return f"{episode.chart().title}\n{decision}\n\n{export.table(rows)}\n\nRoom: {room}\n"
